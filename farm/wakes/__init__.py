"""Wakes that follow each turbine's thrust, take time to travel, and turn with the wind."""

from farm.wakes.dynamics import Inflow, WakeEffect, Wakes, WakeState
from farm.wakes.parts import (
    AddedTurbulence,
    Combination,
    CrespoHernandez,
    Deficit,
    Gauss,
    Jensen,
    LinearSum,
    RootSumSquare,
    WakeModel,
)

__all__ = [
    "AddedTurbulence",
    "Combination",
    "CrespoHernandez",
    "Deficit",
    "Gauss",
    "Inflow",
    "Jensen",
    "LinearSum",
    "RootSumSquare",
    "WakeEffect",
    "WakeModel",
    "WakeState",
    "Wakes",
]
