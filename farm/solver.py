"""The classical Runge-Kutta method, as a diffrax solver."""

from functools import partial
from typing import Any, ClassVar

import diffrax
import jax
import jax.numpy as jnp

STABILITY_LIMIT = 2.78
"""The largest product of step and decay rate at which the method is stable."""

# For each stage: how far ahead it lies, and the weight of the stage before it in the result.
_STAGES = ((0.0, 0.0), (1 / 2, 1 / 6), (1 / 2, 1 / 3), (1.0, 1 / 3))


class RungeKutta4(diffrax.AbstractSolver):
    """Fixed steps. The stages are a loop, so the vector field is compiled only once."""

    term_structure: ClassVar = diffrax.AbstractTerm
    interpolation_cls: ClassVar = diffrax.LocalLinearInterpolation

    def order(self, terms: Any) -> int:
        return 4

    def init(self, terms: Any, t0: Any, t1: Any, y0: Any, args: Any) -> None:
        return None

    def func(self, terms: Any, t0: Any, y0: Any, args: Any) -> Any:
        return terms.vf(t0, y0, args)

    def step(
        self, terms: Any, t0: Any, t1: Any, y0: Any, args: Any, solver_state: None, made_jump: Any
    ) -> tuple[Any, None, dict[str, Any], None, Any]:
        span = t1 - t0

        # For the backward pass, a stage is cheaper to repeat than to store.
        @partial(jax.checkpoint, prevent_cse=False)
        def stage(carry: tuple[Any, Any], shares: jax.Array) -> tuple[tuple[Any, Any], None]:
            (rates, total), (ahead, weight) = carry, shares * span
            new_rates = terms.vf(t0 + ahead, _moved(y0, ahead, rates), args)
            return (new_rates, _moved(total, weight, rates)), None

        at_rest = jax.tree.map(jnp.zeros_like, y0)
        (rates, total), _ = jax.lax.scan(stage, (at_rest, y0), jnp.asarray(_STAGES))
        y1 = _moved(total, span / 6, rates)
        return y1, None, {"y0": y0, "y1": y1}, None, diffrax.RESULTS.successful


def _moved(state: Any, time: jax.Array, rates: Any) -> Any:
    return jax.tree.map(lambda value, rate: value + time * rate, state, rates)
