"""Part 3, the known half: the reactive current, or polar angle θ, that minimises f1."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from turbine.generator import DQ, Generator, Power
from turbine.numerics import Scalar, at_least, clip
from turbine.storing import once_in_gradients

# A second minimum lies at several pu of current. It burns surplus power in the windings.
MAX_REACTIVE_CURRENT_PU = 0.6
# Where f1 is flat or concave, the step runs downhill to the bound.
LEAST_CURVATURE = 1e-3
NEWTON_STEPS_TO_CONVERGE = 8


class Weights(NamedTuple):
    """The matrix of the performance measure U."""

    p: Scalar
    q: Scalar
    pq: Scalar

    def product(self, left: Power, right: Power) -> Array:
        return left.p_pu * (self.p * right.p_pu + self.pq * right.q_pu) + left.q_pu * (
            self.pq * right.p_pu + self.q * right.q_pu
        )

    def cost(self, power: Power, setpoint: Power) -> Array:
        """U."""
        error = Power(power.p_pu - setpoint.p_pu, power.q_pu - setpoint.q_pu)
        return 0.5 * self.product(error, error)


def newton_step(
    generator: Generator,
    weights: Weights,
    torque_pu: Array,
    omega_pu: Array,
    setpoint: Power,
    stator: DQ,
) -> Array:
    """A better guess at the minimiser of f1 than the iqs of this point on the torque's circle."""
    power, slope, bend = steady_power_slopes(generator, torque_pu, omega_pu, stator)
    error = Power(power.p_pu - setpoint.p_pu, power.q_pu - setpoint.q_pu)
    curvature = weights.product(slope, slope) + weights.product(bend, error)
    step = weights.product(slope, error) / at_least(curvature, LEAST_CURVATURE * weights.q)
    iqs_pu = stator.q - once_in_gradients(step)
    return clip(iqs_pu, -MAX_REACTIVE_CURRENT_PU, MAX_REACTIVE_CURRENT_PU)


def best_reactive_current_pu(
    generator: Generator, weights: Weights, torque_pu: Array, omega_pu: Array, setpoint: Power
) -> Array:
    """The local minimiser of f1 near iqs = 0."""

    def improved(_: int, iqs_pu: Array) -> Array:
        stator = generator.steady_stator_current(torque_pu, iqs_pu)
        return newton_step(generator, weights, torque_pu, omega_pu, setpoint, stator)

    return jax.lax.fori_loop(0, NEWTON_STEPS_TO_CONVERGE, improved, jnp.zeros_like(torque_pu))


def steady_power_slopes(
    generator: Generator, torque_pu: Array, omega_pu: Array, stator: DQ
) -> tuple[Power, Power, Power]:
    """Steady P and Q, and their first two derivatives in iqs at constant torque.

    Both are linear in ids, iqs and |is|², and along the torque's circle d|is|² = 2c d(ids).
    """
    g = generator
    flux, resistive, centre = g.no_load_flux_pu, g.rs / g.omega_s, g.circle_centre_pu
    slip, per_lm2 = g.omega_s - omega_pu, 1 / g.lm**2

    def linear_part(ids: Array, iqs: Scalar, stator_squared: Array, constant: Scalar) -> Power:
        rotor_squared = (
            (resistive**2 + g.ls**2) * per_lm2 * stator_squared
            - 2 * flux * resistive * per_lm2 * ids
            + 2 * flux * g.ls * per_lm2 * iqs
            + constant
        )
        rotor_energy = g.lr * rotor_squared - g.ls * stator_squared - flux * iqs
        return Power(
            -g.rs * stator_squared - g.rr * rotor_squared,
            g.stator_voltage_pu * iqs - slip * rotor_energy,
        )

    per_distance = 1 / (centre - stator.d)
    ids_slope = stator.q * per_distance
    ids_bend = (1 + ids_slope * ids_slope) * per_distance
    minus_losses, q_pu = linear_part(*stator, stator.squared, flux**2 * per_lm2)
    slopes = (
        Power(torque_pu * omega_pu + minus_losses, q_pu),
        linear_part(ids_slope, 1.0, 2 * centre * ids_slope, 0.0),
        linear_part(ids_bend, 0.0, 2 * centre * ids_bend, 0.0),
    )
    return once_in_gradients(slopes)
