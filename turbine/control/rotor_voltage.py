"""Part 1: feedback linearisation and pole placement for the fluxes."""

import numpy as np
from jax import Array
from numpy.typing import NDArray

from turbine.generator import DQ, Flux, Generator
from turbine.sheet import PRINTED_FLUX_GAIN, DataSheet, FluxGain

PRINTED_POLES = (-10, -15, -20 + 5j, -20 - 5j)
FASTEST_POLE_PER_S = max(abs(pole) for pole in PRINTED_POLES)
ROTOR_INPUT_MATRIX = np.eye(4)[:, 2:]


def linearising_voltage(sheet: DataSheet, omega_pu: Array, flux: Flux, target: Flux) -> DQ:
    """The rotor voltage under which d(φ)/dt = (A − BK)(φ − φ*), at any speed."""
    generator = sheet.generator
    errors = [actual - wanted for actual, wanted in zip(flux, target, strict=True)]
    pull_d, pull_q = (
        sum(gain * error for gain, error in zip(row, errors, strict=True))
        for row in sheet.flux_gain
    )
    rotor_flux = generator.rotor_flux(flux)
    at_standstill = generator.holding_voltage(target, 0.0)
    return DQ(
        omega_pu * rotor_flux.q - pull_d + at_standstill.d,
        -omega_pu * rotor_flux.d - pull_q + at_standstill.q,
    )


def flux_matrix(generator: Generator) -> NDArray[np.float64]:
    """The paper's A."""
    inductance = np.kron(
        np.array([[generator.ls, generator.lm], [generator.lm, generator.lr]]), np.eye(2)
    )
    resistance = np.diag(np.repeat(np.array([generator.rs, generator.rr]), 2))
    turning = float(generator.omega_s) * np.kron(np.eye(2), np.array([[0, 1], [-1, 0]]))
    return turning - resistance @ np.linalg.inv(inductance)


def place_flux_poles(generator: Generator) -> FluxGain:
    """The gain K that gives this generator the printed poles.

    Many gains do, each with its own transient. Under this one the stator flux obeys the same
    equation as in the printed machine, so that machine gets the printed K.
    """
    printed, own = flux_matrix(Generator()), flux_matrix(generator)
    # From the four fluxes to the stator flux and its rate.
    from_printed, from_own = (np.vstack([np.eye(2, 4), matrix[:2]]) for matrix in (printed, own))
    change = np.linalg.solve(from_own, from_printed)
    closed = printed - ROTOR_INPUT_MATRIX @ np.array(PRINTED_FLUX_GAIN)
    gain = ROTOR_INPUT_MATRIX.T @ (own - change @ closed @ np.linalg.inv(change))
    return tuple(gain[0].tolist()), tuple(gain[1].tolist())
