"""From the `[turbine]` section to a turbine."""

from experiments.scenario.turbine import TurbineSection
from turbine import PRESETS, Turbine


def build_turbine(section: TurbineSection, notes: list[str]) -> Turbine:
    return PRESETS[section.preset]
