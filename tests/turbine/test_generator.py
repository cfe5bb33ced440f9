from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

from turbine import Generator
from turbine.control.polar_angle import Weights, best_reactive_current_pu, steady_power_slopes
from turbine.generator import DQ, Power

STEADY_POINTS = Path(__file__).parents[1] / "reference" / "steady_points.csv"


def random_generator(rng):
    lm = rng.uniform(2, 4)
    return Generator(
        rs=rng.uniform(0.003, 0.03),
        rr=rng.uniform(0.003, 0.03),
        ls=lm + rng.uniform(0.05, 0.3),
        lr=lm + rng.uniform(0.05, 0.3),
        lm=lm,
        omega_s=rng.uniform(0.8, 1.2),
        stator_voltage_pu=rng.uniform(0.8, 1.2),
    )


def test_steady_points_match_the_reference():
    points = {name: jnp.asarray(column) for name, column in pd.read_csv(STEADY_POINTS).items()}
    torque, omega = points["torque_pu"], points["omega_pu"]
    setpoint = Power(points["p_set_pu"], points["q_set_pu"])
    iqs = best_reactive_current_pu(Generator(), Weights(10.0, 1.0, 0.0), torque, omega, setpoint)
    power = Generator().steady_power(torque, iqs, omega)
    for name, actual in {"iqs_pu": iqs, **power._asdict()}.items():
        np.testing.assert_allclose(actual, points[name], rtol=0, atol=1e-4, err_msg=name)


@pytest.mark.parametrize("seed", range(5))
def test_any_machine_rests_at_its_steady_state_and_balances_its_power(seed):
    rng = np.random.default_rng(seed)
    generator = random_generator(rng)
    torque, iqs, omega = rng.uniform([-0.5, -0.6, 0.3], [1.5, 0.6, 1.8], (20, 3)).T
    flux = generator.steady_flux(generator.steady_stator_current(torque, iqs))
    voltage = generator.holding_voltage(flux, omega)
    stator, rotor = generator.currents(flux)

    np.testing.assert_allclose(generator.flux_rates(flux, voltage, omega), 0, atol=1e-12)
    np.testing.assert_allclose(generator.torque_pu(flux), torque, atol=1e-12)
    losses = generator.rs * stator.squared + generator.rr * rotor.squared
    power = generator.power(flux, voltage)
    np.testing.assert_allclose(power.p_pu, torque * omega - losses, atol=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_closed_form_slopes_equal_autodiff(seed):
    generator = random_generator(np.random.default_rng(seed))
    torque, omega, iqs = 0.6, 0.7, jnp.asarray(0.25)

    def power(iqs):
        return jnp.stack(generator.steady_power(torque, iqs, omega))

    stator = generator.steady_stator_current(torque, iqs)
    expected = [power(iqs), jax.jacfwd(power)(iqs), jax.jacfwd(jax.jacfwd(power))(iqs)]
    actual = steady_power_slopes(generator, torque, omega, stator)
    np.testing.assert_allclose(actual, expected, atol=1e-10)


def test_rotor_voltage_is_reported_in_the_frame_of_the_stator_voltage():
    on_q_axis = Generator(stator_voltage_angle_rad=np.pi / 2)
    np.testing.assert_allclose(on_q_axis.in_user_frame(DQ(1.0, 2.0)), (-2.0, 1.0))
