"""What a wind source gives to the kernel."""

import abc
from typing import Any, NamedTuple, Self

import equinox as eqx
from jax import Array
from jax.typing import ArrayLike


class WindField(NamedTuple):
    """Wind without wakes. Sample k is at k times the source's interval, and linear in between."""

    speed_ms: Array
    """[T, N]: the free stream at each rotor; never negative."""
    unit_turbulence: Array
    """[T, N]: independent turbulence of unit strength at a point, for wakes to scale and add."""
    mean_speed_ms: Array
    """[T]: at the upwind edge of the farm."""
    direction_deg: Array
    """[T]: where the wind comes from, in [0, 360)."""
    turbulence_intensity: Array
    """[T]: ambient, at a point."""


class WindSource(eqx.Module):
    """Makes the wind of one run."""

    @property
    @abc.abstractmethod
    def interval_s(self) -> float:
        """The time between two samples."""

    @abc.abstractmethod
    def generate(self, key: Array) -> WindField:
        """The wind for one random key. A pure function."""

    @abc.abstractmethod
    def with_conditions(
        self,
        speed_ms: ArrayLike | None = None,
        direction_deg: ArrayLike | None = None,
        turbulence_intensity: ArrayLike | None = None,
    ) -> Self:
        """A copy with other mean conditions, which may be traced."""


class FixedWind(WindSource):
    """The same wind for every key."""

    field: WindField
    spacing_s: float = eqx.field(static=True)

    @property
    def interval_s(self) -> float:
        return self.spacing_s

    def generate(self, key: Array) -> WindField:
        return self.field

    def with_conditions(self, *arguments: Any, **conditions: Any) -> Self:
        raise TypeError("fixed wind has no mean conditions to change")
