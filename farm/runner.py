"""One run from the host: compiled once, advanced in pieces, and stopped if it diverges."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from farm import kernel
from farm.compilation import CPU_COMPILER_OPTIONS, as_one_function
from farm.model import FarmModel
from farm.state import FarmState
from farm.surroundings import Surroundings
from farm.trace import Trace

# About a tenth of a second of work: often enough for a progress bar and for Ctrl-C.
_STEPS_PER_PIECE = 1_000_000
# Results are copied out piece by piece, on another core, while the next piece runs.
_SAMPLES_PER_PIECE = 40_000


class Outcome(NamedTuple):
    trace: Trace
    """NumPy arrays. If the run diverged, the series are not whole."""
    compile_s: float
    simulate_s: float


_begin = jax.jit(kernel.begin, compiler_options=CPU_COMPILER_OPTIONS)


@partial(jax.jit, static_argnames="outputs", compiler_options=CPU_COMPILER_OPTIONS)
def _advance(
    model: FarmModel, surroundings: Surroundings, state: FarmState, outputs: int
) -> tuple[tuple[FarmState, kernel.Series], Array]:
    return as_one_function(partial(kernel.advance, outputs=outputs), model, surroundings, state)


def run_model(
    model: FarmModel, key: Array, progress: Callable[[float], None] | None = None
) -> Outcome:
    """What `simulate` computes. `progress` is called with the share that is done."""
    total = model.clock.outputs
    turbine_steps = model.turbines * model.clock.duration_s / model.step_s
    pieces = max(turbine_steps / _STEPS_PER_PIECE, model.turbines * total / _SAMPLES_PER_PIECE)
    piece = math.ceil(total / math.ceil(pieces))
    model = jax.device_put(model)

    started = time.perf_counter()
    lowered = _begin.lower(model, key)
    with ThreadPoolExecutor(1) as other_core:
        compiling = other_core.submit(lowered.compile)
        advance = _advance.lower(model, *lowered.out_info, outputs=piece).compile()
    begin, compiled = compiling.result(), time.perf_counter()

    surroundings, state = begin(model, key)
    series: kernel.Series = {}
    pending, _ = advance(model, surroundings, state)
    for first in range(0, total, piece):
        state, part = pending
        if first + piece < total:
            pending, _ = advance(model, surroundings, state)
        series = series or jax.tree.map(lambda a: np.zeros((total, *a.shape[1:]), a.dtype), part)
        for whole, values in zip(jax.tree.leaves(series), jax.tree.leaves(part), strict=True):
            whole[first : first + piece] = np.asarray(values)[: total - first]
        if np.isfinite(np.asarray(state.diverged_at_s)).any():
            break
        if progress is not None:
            progress(min((first + piece) / total, 1.0))
    trace = jax.tree.map(np.asarray, kernel.as_trace(state, series))
    return Outcome(trace, compiled - started, time.perf_counter() - compiled)
