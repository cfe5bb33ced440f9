"""What to simulate: a checked, immutable description, loaded from TOML or built in Python."""

from experiments.scenario.loading import load_scenario
from experiments.scenario.scenario import Scenario, demonstration
from experiments.scenario.writing import scenario_to_toml

__all__ = ["Scenario", "demonstration", "load_scenario", "scenario_to_toml"]
