"""Readers for the files that users bring. None of them imports JAX.

The names load on first use, so that reading a scenario's text does not import pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments.inputs.layout import read_layout
    from experiments.inputs.records import (
        LayoutRecord,
        PowerCurveRecord,
        RotorRecord,
        SeriesRecord,
        SetpointRecord,
        WindRecord,
    )
    from experiments.inputs.rotor import read_power_curve, read_rotor_table
    from experiments.inputs.setpoints import read_setpoints
    from experiments.inputs.signals import read_frequency, read_signal
    from experiments.inputs.table import Table, read_table
    from experiments.inputs.wind import read_wind

__all__ = [
    "LayoutRecord",
    "PowerCurveRecord",
    "RotorRecord",
    "SeriesRecord",
    "SetpointRecord",
    "Table",
    "WindRecord",
    "read_frequency",
    "read_layout",
    "read_power_curve",
    "read_rotor_table",
    "read_setpoints",
    "read_signal",
    "read_table",
    "read_wind",
]

_MODULES = ("records", "table", "wind", "layout", "setpoints", "signals", "rotor")


def __getattr__(name: str) -> Any:
    if name in __all__:
        for module_name in _MODULES:
            module = import_module(f"{__name__}.{module_name}")
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
