"""The `[turbine]` section."""

from typing import Literal

from experiments.scenario.section import Section


class TurbineSection(Section):
    """The machines that stand in the farm."""

    preset: Literal["dfig-1.5mw", "paper"] = "dfig-1.5mw"
    """`dfig-1.5mw` has real air and protection; `paper` is as printed, with neither."""
