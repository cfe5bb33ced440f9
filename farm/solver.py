"""The classical Runge-Kutta method, as a diffrax solver."""

from typing import Any, ClassVar

import diffrax
import jax
import jax.numpy as jnp

STABILITY_LIMIT = 2.78
"""The largest product of step and decay rate at which the method is stable."""

# For each stage: its time, its share in the next stage's state, and its share in the result.
_STAGES = ((0.0, 1 / 2, 1 / 6), (1 / 2, 1 / 2, 1 / 3), (1 / 2, 1.0, 1 / 3), (1.0, 0.0, 1 / 6))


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

        def stage(carry: tuple[Any, Any], shares: jax.Array) -> tuple[tuple[Any, Any], None]:
            (guess, total), (when, ahead, weight) = carry, shares * span
            rates = terms.vf(t0 + when, guess, args)
            guess = jax.tree.map(lambda y, rate: y + ahead * rate, y0, rates)
            return (guess, jax.tree.map(lambda y, rate: y + weight * rate, total, rates)), None

        (_, y1), _ = jax.lax.scan(stage, (y0, y0), jnp.asarray(_STAGES))
        return y1, None, {"y0": y0, "y1": y1}, None, diffrax.RESULTS.successful
