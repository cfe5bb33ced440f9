"""Part 3, the unknown half: the search for the speed reference ω_rd that minimises U."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from turbine.control.interface import Instant
from turbine.numerics import Scalar, at_least, clip, select
from turbine.sheet import DataSheet

# The next step divides by this one.
SMALLEST_STEP_PU = 1e-4


class Search(NamedTuple):
    """The sampled memory of the search."""

    ramp_from_pu: Array
    step_pu: Array
    """Zero until the first step is taken."""
    last_cost: Array


class Seeking(NamedTuple):
    """Hold ω_rd, average U at the end of the hold, ramp by one step, and repeat."""

    epsilon1: Scalar
    epsilon2: Scalar
    average_s: Scalar
    hold_s: Scalar
    ramp_s: Scalar

    def omega_ref_pu(self, search: Search, now: Instant) -> Array:
        progress = (self._since_ramp_start_s(now) + now.since_sample_s) / self.ramp_s
        share = 0.5 - 0.5 * jnp.cos(jnp.pi * clip(progress, 0.0, 1.0))
        return search.ramp_from_pu + search.step_pu * share

    def update(
        self, search: Search, cost_integral: Array, sheet: DataSheet, now: Instant
    ) -> tuple[Search, Array]:
        """The search after this sample, and the integral of U to carry on with."""
        since_s, margin_s = self._since_ramp_start_s(now), 0.5 * now.sample_period_s
        stepped = self._next_step(search, cost_integral / self.average_s, sheet)
        averaging = since_s > self.hold_s + self.ramp_s - self.average_s + margin_s
        return (
            select(since_s < margin_s, stepped, search),
            jnp.where(averaging, cost_integral, 0.0),
        )

    def _since_ramp_start_s(self, now: Instant) -> Array:
        # The margin keeps a rounded sample time on the right side of the cycle's end.
        margin_s = 0.5 * now.sample_period_s
        cycle_s = self.hold_s + self.ramp_s
        return jnp.mod(now.sample_s - self.hold_s + margin_s, cycle_s) - margin_s

    def _next_step(self, search: Search, cost: Array, sheet: DataSheet) -> Search:
        first = search.step_pu == 0
        slope = (cost - search.last_cost) / jnp.where(first, 1.0, search.step_pu)
        step = self.epsilon1 * jnp.where(first, 1.0, -clip(slope / self.epsilon2, -1.0, 1.0))
        step = jnp.where(step < 0, -1.0, 1.0) * at_least(jnp.abs(step), SMALLEST_STEP_PU)
        held_pu = search.ramp_from_pu + search.step_pu
        leaves_range = jnp.where(
            step > 0, held_pu + step > sheet.max_speed_pu, held_pu + step < sheet.min_speed_pu
        )
        return Search(held_pu, jnp.where(leaves_range, -step, step), cost)
