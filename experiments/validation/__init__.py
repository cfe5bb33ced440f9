"""Checks that this is the published controller, on the paper's turbine or on your own."""

from experiments.validation.checks import Check
from experiments.validation.study import Validation, validate

__all__ = ["Check", "Validation", "validate"]
