"""The undisturbed wind at every rotor: generated from a key, or driven by a measured series."""

from farm.wind.field import FixedWind, WindField, WindSource
from farm.wind.generated import GeneratedWind
from farm.wind.measured import MeasuredWind
from farm.wind.turbulence import Turbulence

__all__ = ["FixedWind", "GeneratedWind", "MeasuredWind", "Turbulence", "WindField", "WindSource"]
