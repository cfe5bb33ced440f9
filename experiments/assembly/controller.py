"""From the `[controller]` section to a controller."""

import dataclasses
from typing import Any

import numpy as np

from experiments.errors import InputError
from experiments.plugins import find_plugin
from experiments.scenario.controller import ControllerSection
from turbine import Controller, PaperController, Turbine

_BUILT_IN = {"paper": PaperController}
_NOT_GAINS = {"name", "initial_speed_pu", "options"}


def build_controller(
    section: ControllerSection, turbine: Turbine, turbines: int, notes: list[str]
) -> Controller:
    kind = find_plugin("controller", section.name, _BUILT_IN)
    if not (isinstance(kind, type) and issubclass(kind, Controller)):
        raise InputError(f'The controller "{section.name}" must derive from turbine.Controller.')
    fields = {field.name for field in dataclasses.fields(kind)}
    given = section.model_dump(exclude=_NOT_GAINS, exclude_none=True)
    if unused := [name for name in given if name not in fields]:
        keys = ", ".join(f"controller.{name}" for name in unused)
        notes.append(f'The controller "{section.name}" does not use {keys}.')
    gains = {name: value for name, value in given.items() if name in fields} | section.options
    try:
        return kind(**{name: _leaf(name, value, turbines) for name, value in gains.items()})
    except (TypeError, ValueError) as error:
        raise InputError(
            f'The gains do not suit the controller "{section.name}": {error}'
        ) from None


def _leaf(name: str, value: Any, turbines: int) -> Any:
    if not isinstance(value, tuple):
        return value
    if len(value) != turbines:
        raise ValueError(
            f"{name} has {len(value)} entries. Give one number, or one for each of the "
            f"{turbines} turbines in the layout's order."
        )
    return np.array(value)
