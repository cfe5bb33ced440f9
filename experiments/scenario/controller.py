"""The `[controller]` section."""

from typing import Annotated, TypeAlias

from pydantic import Field

from experiments.scenario.section import Section

CONTROLLER_NAMES = ("paper", "swift", "standard")

_Positive: TypeAlias = Annotated[float, Field(gt=0)]
Gain: TypeAlias = _Positive | tuple[_Positive, ...] | None


class ControllerSection(Section):
    """Each turbine's controller.

    A gain is one number, or a list with one for each turbine. A controller passes over the gains
    of the others, so that one scenario can compare them.
    """

    name: str = "paper"
    """`paper`, `swift`, `standard`, or the name of a plug-in."""
    initial_speed_pu: float | None = Field(None, ge=0.05, le=3)
    """Speed at the start, with pitch at its least. By default both suit the wind and set-point."""
    seeking: bool | None = None
    """False stops the search for the optimum: `paper` then keeps its speed reference."""
    alpha: Gain = None
    """`paper`: α, the gain on the logarithm of the speed error; 5 by default."""
    h: Gain = None
    """`paper`: the gain of the torque estimator; 16 by default."""
    epsilon1: Gain = None
    """`paper`: ε1, the largest step of the speed reference, in pu; 0.025 by default."""
    epsilon2: Gain = None
    """`paper`: ε2, the slope of U at which that step is reached; 2 by default."""
    epsilon3: Gain = None
    """`paper`: ε3, the pitch rate in °/s for each pu above rated power; 2.7 by default."""
    weight_p: Gain = None
    """`paper`: the weight of the active power's error in U; 10 by default."""
    weight_q: Gain = None
    """`paper`: the weight of the reactive power's error; 1 by default."""
    weight_pq: float | tuple[float, ...] | None = None
    """`paper`: the weight of their product; 0 by default."""
    theta_lag_s: Gain = None
    """`paper`: the time constant with which θ follows its minimiser; 2 s by default."""
    average_s: int | None = Field(None, ge=1)
    """`paper`: T0, over which U is averaged; 1 s by default."""
    hold_s: int | None = Field(None, ge=1)
    """`paper`: T1, for which the speed reference is held; 4 s by default."""
    ramp_s: int | None = Field(None, ge=1)
    """`paper`: T2, over which it moves; 6 s by default."""
    options: dict[str, bool | int | float | str | tuple[float, ...]] = Field(default_factory=dict)
    """Keyword arguments for a plug-in controller."""
