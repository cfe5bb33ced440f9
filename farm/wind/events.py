"""Steps, ramps and gusts, as series over time."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from farm.wind.spectra import normal_turbulence, scale_parameter_m

Floats = NDArray[np.float64]

# The one-year extreme wind of turbine class I: 0.8 · 1.4 · 50 m/s.
_ONE_YEAR_EXTREME_MS = 56.0


def changes_from(
    start: float,
    changes: Iterable[tuple[float, float, float]],
    time_s: Floats,
    *,
    angle: bool = False,
) -> Floats:
    """How far a quantity is from `start`, given (start time, ramp time, new value) in order.

    An angle, in degrees, turns the short way round, and the result is not wrapped.
    """
    total = np.zeros_like(time_s)
    for begin_s, ramp_s, value in changes:
        change = (value - start + 180) % 360 - 180 if angle else value - start
        progress = (time_s - begin_s) / ramp_s if ramp_s > 0 else 1.0 * (time_s >= begin_s - 1e-9)
        total += change * np.clip(progress, 0.0, 1.0)
        start = value
    return total


def operating_gust(since_start_s: Floats, amplitude_ms: float, duration_s: float) -> Floats:
    """The extreme operating gust of IEC 61400-1, edition 3, to add to the mean speed."""
    phase = np.pi * np.clip(since_start_s / duration_s, 0, 1)
    return -0.37 * amplitude_ms * np.sin(3 * phase) * (1 - np.cos(2 * phase))


def operating_gust_amplitude_ms(
    speed_ms: float, iec_class: str, rotor_diameter_m: float, hub_height_m: float
) -> float:
    """The standard's V_gust for a turbine of class I."""
    slope, offset_ms = normal_turbulence(iec_class)
    size = 1 + 0.1 * rotor_diameter_m / scale_parameter_m(hub_height_m)
    usual_ms = 3.3 * (slope * speed_ms + offset_ms) / size
    return max(min(usual_ms, 1.35 * (_ONE_YEAR_EXTREME_MS - speed_ms)), 0.0)
