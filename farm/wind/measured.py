"""Wind driven by a measured series. `farm.wind.records` prepares it."""

from dataclasses import replace
from typing import Any, NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from farm.wind.advection import delayed, travel_lags
from farm.wind.field import WindField, WindSource
from farm.wind.turbulence import Turbulence

# Neighbours share what passes a Gaussian filter of this width: half the power at a period of
# 230 s, about where the coherence of turbines 7 diameters apart fades.
SHARING_S = 30.0


def shared_gain(frequency_hz: Any) -> Any:
    """The amplitude of the slow part of a series, which all turbines share, over the whole."""
    return np.e ** (-2 * (np.pi * SHARING_S * frequency_hz) ** 2)


def own_power(frequency_hz: Any) -> Any:
    """The share of the spectrum that each turbine has for itself."""
    return 1 - shared_gain(frequency_hz) ** 2


class Blocks(NamedTuple):
    """The spans of time over which a file gives means."""

    number: ArrayLike
    """[T]: the block of each sample."""
    phase: ArrayLike
    """[T]: how far the middle of each sample is through its block, from 0 to 1."""
    size: ArrayLike
    """[B]: samples in each block, counting those after the end of the run."""

    def without_means(self, series: Array) -> Array:
        """Take each block's mean out of [T, N] series, without a jump between blocks."""
        index, phase = jnp.asarray(self.number), jnp.asarray(self.phase)[:, None]
        size = jnp.asarray(self.size)[:, None]

        def means(values: Array) -> Array:
            return jax.ops.segment_sum(values, index, len(size), indices_are_sorted=True) / size

        inside = means(series)
        padded = jnp.pad(inside, ((1, 1), (0, 0)), mode="edge")
        edges = (padded[:-1] + padded[1:]) / 2
        start, end = edges[:-1], edges[1:]
        # A line from edge to edge, and a parabola of mean 1 to make up the rest.
        rest = (inside - (start + end) / 2) / (1 + 0.5 / size**2)
        line = start[index] + phase * (end - start)[index]
        return series - line - 6 * phase * (1 - phase) * rest[index]


class MeasuredWind(WindSource):
    """A series on the run's time grid, and the turbulence to add to it."""

    turbulence: Turbulence
    series_ms: ArrayLike
    """[T], carried downwind through the farm; or [T, N], used where it is."""
    mean_speed_ms: ArrayLike
    """[T]: the slow part of the series."""
    direction_deg: ArrayLike
    """[T], not wrapped."""
    turbulence_intensity: ArrayLike
    """[T]: of the series and the added turbulence together."""
    added_std_ms: ArrayLike
    """[T]: strength of the added turbulence, before its slow part is taken out."""
    shakes: ArrayLike = 1.0
    """1 if wakes may add turbulence, else 0."""
    blocks: Blocks | None = None
    """If given, the added turbulence has no mean in each block; else it has no slow part."""
    window_s: float | None = eqx.field(static=True, default=None)
    """The time over which `added_std_ms` is a standard deviation."""
    includes_wakes: bool = eqx.field(static=True, default=False)
    """Whether the series were measured in the wakes, so that none are to be added."""

    @property
    def interval_s(self) -> float:
        return self.turbulence.interval_s

    def with_conditions(
        self,
        speed_ms: ArrayLike | None = None,
        direction_deg: ArrayLike | None = None,
        turbulence_intensity: ArrayLike | None = None,
    ) -> Self:
        """A copy scaled and turned to have these means.

        An intensity scales the added turbulence, and leaves the measured series as it is.
        """
        wind = self
        if speed_ms is not None:
            ratio = speed_ms / jnp.maximum(jnp.mean(jnp.asarray(self.mean_speed_ms)), 1e-6)
            wind = replace(
                wind,
                series_ms=ratio * wind.series_ms,
                mean_speed_ms=ratio * wind.mean_speed_ms,
                added_std_ms=ratio * wind.added_std_ms,
            )
        if direction_deg is not None:
            old_deg = jnp.asarray(self.direction_deg)
            wind = replace(wind, direction_deg=old_deg - jnp.mean(old_deg) + direction_deg)
        if turbulence_intensity is not None:
            old = jnp.asarray(self.turbulence_intensity)
            ratio = turbulence_intensity / jnp.maximum(jnp.mean(old), 1e-6)
            wind = replace(
                wind, turbulence_intensity=ratio * old, added_std_ms=ratio * wind.added_std_ms
            )
        return wind

    def generate(self, key: Array) -> WindField:
        series_ms, mean_ms = jnp.asarray(self.series_ms), jnp.asarray(self.mean_speed_ms)
        direction_deg, std_ms = jnp.asarray(self.direction_deg), jnp.asarray(self.added_std_ms)
        if series_ms.ndim == 1:
            lags = travel_lags(self.turbulence.positions_m, mean_ms, direction_deg, self.interval_s)
            series_ms, std_ms = delayed(series_ms, lags), delayed(std_ms, lags)
        else:
            std_ms = std_ms[:, None]

        gain = own_power if self.blocks is None else None
        ambient, added = self.turbulence.generate(
            key, mean_ms, direction_deg, window_s=self.window_s, gain=gain
        )
        fill_ms = std_ms * ambient
        if self.blocks is not None:
            fill_ms = self.blocks.without_means(fill_ms)
        return WindField(
            speed_ms=jnp.maximum(series_ms + fill_ms, 0),
            unit_turbulence=added * self.shakes,
            mean_speed_ms=mean_ms,
            direction_deg=direction_deg % 360,
            turbulence_intensity=jnp.asarray(self.turbulence_intensity),
        )
