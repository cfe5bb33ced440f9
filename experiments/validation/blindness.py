"""The untouched controller on rotors that are not what their data sheet says."""

import dataclasses
import itertools
from typing import NamedTuple

import numpy as np
import xarray as xr

from experiments.validation.bench import (
    DOWN_S,
    HOUR_S,
    UP_S,
    Bench,
    Case,
    in_per_unit,
    rated_wind_ms,
)
from experiments.validation.checks import Check, rms
from experiments.validation.experiment import ACCURATE_SHARE
from turbine import PlantErrors

LARGEST_ERROR = 0.3
# With the most air and Cp the turbine stays below rated power.
_SHARE_OF_RATED_WIND = 0.75
# Of the power that is truly available.
_ORDER_SHARE = 0.5
_SETTLED_S = 400


class Blindness(NamedTuple):
    runs: dict[str, list[xr.Dataset]]
    """In per unit, under "nominal", "constant" and "drifting"."""
    checks: list[Check]


def steady_case(bench: Bench, power_scale: float = 1.0) -> Case:
    """`power_scale` is how much more the rotor captures than the nominal one."""
    wind_ms = _SHARE_OF_RATED_WIND * rated_wind_ms(bench.turbine)
    order_pu = _ORDER_SHARE * power_scale * _SHARE_OF_RATED_WIND**3 * bench.rated_pu
    orders = ((0, bench.rated_pu), (DOWN_S, order_pu), (UP_S, bench.rated_pu))
    return Case(np.zeros(1), np.array([wind_ms]), orders, 0.8 * bench.best_speed_pu(wind_ms))


def check_blindness(bench: Bench) -> Blindness:
    alone = np.vstack([np.eye(4), -np.eye(4)])
    together = [(*signs, 0) for signs in itertools.product((-1, 1), repeat=3)]
    cases, none = LARGEST_ERROR * np.vstack([alone, together]), np.zeros(4)
    plans = {
        "nominal": [(none, none)],
        "constant": [(errors, none) for errors in cases],
        "drifting": [(none, errors) for errors in cases],
    }
    runs = {kind: [run_with_errors(bench, *plan) for plan in rows] for kind, rows in plans.items()}
    subjects = {
        "nominal": "In steady wind it finds the optimum",
        "constant": f"It does so with air, friction and Cp off by 30 % (worst of {len(cases)})",
        "drifting": f"It does so while they drift that far in the hour (worst of {len(cases)})",
    }
    # Half the error of a turbine that ignores the order, as in the experiment.
    in_part = round(0.5 * (1 - _ORDER_SHARE) * _SHARE_OF_RATED_WIND**3, 3)
    checks = []
    for kind, claim in subjects.items():
        checks += [
            Check(
                f"blindness.{kind}_capture",
                claim,
                min(map(capture, runs[kind])),
                *("of available", "≥", 0.95, 0.9),
                remark="U includes the rotor's stored energy, so the search circles below the "
                "optimum; more so in thin air and at high speed.",
            ),
            Check(
                f"blindness.{kind}_regulation",
                "… and regulates (RMS error)",
                max(regulation_error_pu(run) for run in runs[kind]) / bench.rated_pu,
                *("of rated", "≤", ACCURATE_SHARE, in_part),
                remark="The search slows down as the error shrinks, so it lags behind a drift.",
            ),
        ]
    return Blindness(runs, checks)


def run_with_errors(bench: Bench, errors: np.ndarray, drift_per_hour: np.ndarray) -> xr.Dataset:
    """The steady hour, in per unit. Both arrays are in the order of `PlantErrors`."""
    rotor = dataclasses.replace(
        bench.turbine.rotor,
        errors=PlantErrors(*errors.tolist()),
        drift_per_s=PlantErrors(*(drift_per_hour / HOUR_S).tolist()),
    )
    turbine = dataclasses.replace(bench.turbine, rotor=rotor)
    late = rotor.at(UP_S).errors
    case = steady_case(bench, float((1 + late.air_density) * (1 + late.cp)))
    return in_per_unit(bench.run(case, turbine=turbine), turbine)


def capture(run: xr.Dataset) -> float:
    """The worse of the two spells at full power, each at its end."""
    spells = (run.sel(time=slice(end_s - _SETTLED_S, end_s)) for end_s in (DOWN_S, HOUR_S))
    return min(float(spell["p_pu"].sum() / spell["available_pu"].sum()) for spell in spells)


def regulation_error_pu(run: xr.Dataset) -> float:
    spell = run.sel(time=slice(UP_S - _SETTLED_S, UP_S - 1))
    return rms(spell["p_pu"] - spell["p_set_pu"])
