"""Part 4: pitch keeps the power from exceeding its rating."""

from jax import Array

from turbine.numerics import Scalar
from turbine.sheet import DataSheet


def pitch_rate_deg_s(sheet: DataSheet, epsilon3: Scalar, p_pu: Array) -> Array:
    """The actuator adds the stops at either end, and the rate limit."""
    return epsilon3 * (p_pu - sheet.rated_power_pu)
