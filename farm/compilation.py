"""Making XLA compile a time loop well for a CPU, without any global setting.

XLA runs a loop as a list of small kernels, and starting one takes longer than its work. It can
also compile a call as one native function, which it does unasked only for tiny loops.
"""

from collections.abc import Callable
from typing import Any

import jax
from jax.experimental.xla_metadata import set_xla_metadata
from jax.extend.core import Jaxpr, jaxprs_in_params

CPU_COMPILER_OPTIONS = {"xla_cpu_prefer_vector_width": 512}
"""For `jax.jit(..., compiler_options=...)`. A CPU with narrower vectors uses its widest."""

# Operations that XLA hands to its runtime, and so cannot place within one function.
_RUNTIME_PRIMITIVES = (
    *("scatter", "sort", "top_k", "approx_top_k", "fft", "conv_", "dot_general", "ffi_call"),
    *("cholesky", "lu", "qr", "geqrf", "eig", "svd", "schur", "triangular_solve", "tridiagonal"),
    *("custom_linear_solve", "debug_", "pure_callback", "io_callback", "random_", "threefry"),
)


def as_one_function(function: Callable[..., Any], *arguments: Any) -> Any:
    """`function(*arguments)`, compiled as one native function where its operations allow."""
    call = jax.jit(function)
    result = call(*arguments)
    if _needs_runtime(call.trace(*arguments).jaxpr.jaxpr):
        return result
    return set_xla_metadata(result, xla_cpu_small_call="true", inlineable="false")


def _needs_runtime(jaxpr: Jaxpr) -> bool:
    return any(
        equation.primitive.name.startswith(_RUNTIME_PRIMITIVES)
        or any(_needs_runtime(inner) for inner in jaxprs_in_params(equation.params))
        for equation in jaxpr.eqns
    )
