"""Integral action on one of the farm's totals, without wind-up."""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import Array


class Loop(NamedTuple):
    """One total at one instant, in MW or Mvar."""

    reference: Array
    due: Array
    """What the running turbines were meant to give when `measured` was taken."""
    measured: Array
    loss: Array
    """What the collector takes between the turbines and `measured`."""
    limits: tuple[Array, Array]
    """The smallest and largest command worth integrating towards."""
    reachable: tuple[Array, Array]
    """The range that the turbines are believed to deliver."""
    tolerance: Array
    """The error up to which the reference counts as met."""


class IntegratorState(NamedTuple):
    correction: Array
    correction_when_met: Array
    expected: Array
    command: Array


class Integrator(eqx.Module):
    """Adds a correction to the reference until the measured total equals it.

    The reference and the losses are fed forward, so the error is taken against the response
    that this should bring about. Otherwise each step and each trip would be answered twice.

    What the wind allows is not known exactly, so on a shortfall the correction grows well
    beyond the estimate. When the farm then exceeds its reference, the correction drops at once
    to the value that it had while the reference was met with ease.
    """

    gain_per_s: float
    response_time_s: float
    """Time constant with which the turbines follow their set-points."""
    period_s: float = eqx.field(static=True)

    def start(self, loop: Loop) -> IntegratorState:
        zero = jnp.zeros_like(loop.reference)
        return IntegratorState(zero, zero, loop.measured, loop.reference + loop.loss)

    def step(self, state: IntegratorState, loop: Loop) -> IntegratorState:
        lowest, highest = loop.limits
        approach = -jnp.expm1(-self.period_s / self.response_time_s)
        expected = state.expected + approach * (loop.due - state.expected)
        # Being ahead of the expected response is no error.
        expected = jnp.clip(
            expected, jnp.minimum(loop.due, loop.measured), jnp.maximum(loop.due, loop.measured)
        )

        excess = loop.measured - loop.reference
        # Nor is a shortfall against a reference that has since been withdrawn.
        error = jnp.clip(
            expected - loop.measured, jnp.minimum(-excess, 0.0), jnp.maximum(-excess, 0.0)
        )

        forward = loop.reference + loop.loss
        rate = self.gain_per_s * self.period_s
        correction = jnp.clip(
            state.correction + rate * error,
            jnp.minimum(state.correction, lowest - forward),
            jnp.maximum(state.correction, highest - forward),
        )

        when_met = state.correction_when_met
        at_top, at_bottom = state.command >= loop.reachable[1], state.command <= loop.reachable[0]
        wound_up = at_top & (excess > loop.tolerance)
        wound_down = at_bottom & (excess < -loop.tolerance)
        correction = jnp.where(wound_up, jnp.minimum(correction, when_met), correction)
        correction = jnp.where(wound_down, jnp.maximum(correction, when_met), correction)
        remembered = when_met + jnp.minimum(rate, 1.0) * (correction - when_met)
        met_with_ease = (jnp.abs(excess) <= loop.tolerance) & ~at_top & ~at_bottom
        when_met = jnp.where(met_with_ease, remembered, when_met)
        return IntegratorState(correction, when_met, expected, forward + correction)
