"""Gustline's Python interface: load or build a scenario, run it, and get a dataset.

Names are imported when they are first used, so that the command starts without JAX.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments.assembly.model import assemble
    from experiments.assembly.turbine import make_turbine
    from experiments.comparison import compare
    from experiments.errors import InputError, RunError
    from experiments.montecarlo.study import monte_carlo
    from experiments.outputs import load_results, save_run
    from experiments.plugins import register_plugin
    from experiments.scenario import Scenario, load_scenario
    from experiments.scores import summarise
    from experiments.simulation import run
    from experiments.tuning.outputs import save_tuning
    from experiments.tuning.study import tune
    from experiments.validation import validate

_HOMES = {
    "InputError": "errors",
    "RunError": "errors",
    "Scenario": "scenario",
    "assemble": "assembly.model",
    "compare": "comparison",
    "load_results": "outputs",
    "load_scenario": "scenario",
    "make_turbine": "assembly.turbine",
    "monte_carlo": "montecarlo.study",
    "register_plugin": "plugins",
    "run": "simulation",
    "save_run": "outputs",
    "save_tuning": "tuning.outputs",
    "summarise": "scores",
    "tune": "tuning.study",
    "validate": "validation",
}

__all__ = [
    "InputError",
    "RunError",
    "Scenario",
    "assemble",
    "compare",
    "load_results",
    "load_scenario",
    "make_turbine",
    "monte_carlo",
    "register_plugin",
    "run",
    "save_run",
    "save_tuning",
    "summarise",
    "tune",
    "validate",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
