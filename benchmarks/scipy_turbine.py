"""The `paper` turbine and controller for SciPy's `solve_ivp`, as a researcher would write them.

It uses NumPy matrices, and the well-conditioned form of the law, which is kinder to a solver than
the printed one. The wind is given, and the set-point is constant.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

Floats = NDArray[np.float64]

RS, RR, LS, LR, LM, J, FRICTION = 0.00706, 0.005, 3.071, 3.056, 2.9, 10.08, 0.01
ALPHA, H, EPSILON1, EPSILON2, EPSILON3, THETA_LAG_S = 5.0, 16.0, 0.025, 2.0, 2.7, 2.0
HOLD_S, RAMP_S = 4, 6
WEIGHTS = np.array([10.0, 1.0])
K = np.array([[12277, -4493.8, 32.7, -6.3], [-1615.4, 12117, -0.4, 32.2]])
INDUCTANCE = np.kron([[LS, LM], [LM, LR]], np.eye(2))
PER_FLUX = np.linalg.inv(INDUCTANCE)
A = np.kron(np.eye(2), [[0, 1], [-1, 0]]) - np.diag([RS, RS, RR, RR]) @ PER_FLUX
PROBES = np.array([-1e-3, 0.0, 1e-3])


def steady_flux(torque: float, iqs: Floats) -> Floats:
    centre, excess = 1 / (2 * RS), torque / RS - iqs**2
    ids = -excess / (centre + np.sqrt(centre**2 + excess))
    idr, iqr = (-RS * iqs - LS * ids) / LM, (RS * ids - 1 - LS * iqs) / LM
    return INDUCTANCE @ np.array([ids, iqs, idr, iqr])


def holding_voltage(flux: Floats, omega: float) -> Floats:
    return omega * np.array([flux[3], -flux[2]]) - A[2:] @ flux


def power(flux: Floats, voltage: Floats) -> Floats:
    (ids, iqs, idr, iqr), (vdr, vqr) = PER_FLUX @ flux, voltage
    return np.array([-ids - vdr * idr - vqr * iqr, iqs - vqr * idr + vdr * iqr])


class Run:
    """The state is the four fluxes, ω, z, β, iqs* and the integral of U."""

    def __init__(self, time_s: Floats, wind_ms: Floats, setpoint: Floats, omega: float) -> None:
        self.time_s, self.wind_ms, self.setpoint, self.omega = time_s, wind_ms, setpoint, omega

    def solve(self, duration_s: int, method: str, tolerance: float) -> Floats:
        """P at each whole second. The solver starts again at each step of the search."""
        torque, iqs = self.driving_torque(0.0, self.omega, 0.0), 0.0
        for _ in range(8):
            iqs = self.better_iqs(torque, iqs, self.omega)
        flux = steady_flux(torque, np.array(iqs))
        state = np.array([*flux, self.omega, torque - H * self.omega, 0, iqs, 0])
        ramp, end_s, last_cost = (0, self.omega, 0.0), HOLD_S, None
        p_pu = [self.electrics(0, state, ramp)[0][0]]
        while (start_s := ramp[0]) < duration_s:
            seconds = np.arange(start_s + 1, end_s + 1)
            states = solve_ivp(
                *(self.rates, (start_s, end_s), state, method, seconds),
                args=(ramp,),
                rtol=tolerance,
                atol=tolerance,
            ).y.T
            p_pu += [self.electrics(*at, ramp)[0][0] for at in zip(seconds, states, strict=True)]
            state, cost, step = states[-1], states[-1, 8] - states[-2, 8], EPSILON1
            state[6], state[8] = max(state[6], 0), 0
            if last_cost is not None:
                step *= -np.clip((cost - last_cost) / ramp[2] / EPSILON2, -1, 1)
            ramp = (end_s, ramp[1] + ramp[2], math.copysign(max(abs(step), 1e-4), step))
            end_s, last_cost = end_s + HOLD_S + RAMP_S, cost
        return np.array(p_pu[: duration_s + 1])

    def rates(self, time_s: float, state: Floats, ramp: tuple[int, float, float]) -> Floats:
        flux, omega, pitch, iqs = state[:4], state[4], max(state[6], 0), state[7]
        output, voltage, demand, omega_ref = self.electrics(time_s, state, ramp)
        current = PER_FLUX @ flux
        torque = flux[1] * current[0] - flux[0] * current[1]
        pitch_rate = EPSILON3 * (output[0] - 1)
        return np.array(
            [
                *(A @ flux + [1, 0, voltage[0] - omega * flux[3], voltage[1] + omega * flux[2]]),
                (self.driving_torque(time_s, omega, pitch) - torque) / J,
                H / J * (demand - state[5] - H * omega),
                pitch_rate if pitch > 0 else max(pitch_rate, 0),
                (self.better_iqs(demand, iqs, omega_ref) - iqs) / THETA_LAG_S,
                0.5 * WEIGHTS @ (output - self.setpoint) ** 2,
            ]
        )

    def electrics(
        self, time_s: float, state: Floats, ramp: tuple[int, float, float]
    ) -> tuple[Floats, Floats, float, float]:
        (start_s, held, step), flux, omega = ramp, state[:4], state[4]
        omega_ref = held + step * math.sin(math.pi / 2 * min((time_s - start_s) / RAMP_S, 1)) ** 2
        demand = state[5] + H * omega + ALPHA * math.log(omega / omega_ref)
        target = steady_flux(demand, state[7])
        voltage = omega * np.array([flux[3], -flux[2]]) - K @ (flux - target) - A[2:] @ target
        return power(flux, voltage), voltage, demand, omega_ref

    def better_iqs(self, torque: float, iqs: float, omega: float) -> float:
        """One Newton step on f1."""
        flux = steady_flux(torque, iqs + PROBES)
        errors = power(flux, holding_voltage(flux, omega)) - self.setpoint[:, None]
        left, middle, right = 0.5 * WEIGHTS @ errors**2
        curvature = max((left - 2 * middle + right) / PROBES[2] ** 2, 1e-3)
        return min(max(iqs - (right - left) / (2 * PROBES[2]) / curvature, -0.6), 0.6)

    def driving_torque(self, time_s: float, omega: float, pitch: float) -> float:
        wind = np.interp(time_s, self.time_s, self.wind_ms)
        ratio = 81 * omega / wind
        inverse = 1 / (ratio + 0.08 * pitch) - 0.035 / (pitch**3 + 1)
        cp = 0.5176 * (116 * inverse - 0.4 * pitch - 5) * math.exp(-21 * inverse) + 0.0068 * ratio
        return 0.657 * cp / 0.48 * (wind / 12) ** 3 / omega - FRICTION * omega
