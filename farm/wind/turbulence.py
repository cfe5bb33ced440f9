"""Kaimal turbulence that is coherent between turbines, at a cost linear in their number.

Each frequency is one plane wave over the farm, with a random phase and a random wave vector. The
mean of exp(i k·r) over wave vectors k is the coherence at a separation r, so drawing k from the
Fourier transform of the wanted coherence gives that coherence exactly, without factorising an
N by N matrix. For an exponential coherence that distribution is a bivariate Cauchy. The result
depends on where a turbine stands, and not on its place in the layout's list.
"""

import math
from collections.abc import Callable
from typing import Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from scipy.fft import next_fast_len

from farm.layout import Layout, wind_frame
from farm.wind.phasor import unit_phasor
from farm.wind.spectra import (
    CALM_MS,
    TEN_MINUTES_S,
    kaimal,
    kaimal_length_m,
    kaimal_share_above,
    rotor_admittance,
)

# The inverse FFT is periodic, so its period exceeds the run by this much. What wraps round after
# a longer crossing of the farm has no coherence left.
_MARGIN_S = 600.0

# Wake-added turbulence loses its coherence within this share of a rotor diameter.
_WAKE_COHERENCE_D = 0.25

Gain = Callable[[Array], Array]


class Turbulence(eqx.Module):
    """Makes series of unit strength for every turbine; build it with `Turbulence.over`."""

    positions_m: ArrayLike
    rotor_diameter_m: ArrayLike
    length_m: ArrayLike
    decay_along: ArrayLike
    decay_across_s_per_m: ArrayLike
    rotor_averaging: bool = eqx.field(static=True)
    interval_s: float = eqx.field(static=True)
    samples: int = eqx.field(static=True)

    @classmethod
    def over(
        cls,
        layout: Layout,
        *,
        duration_s: float,
        interval_s: float,
        rotor_diameter_m: float,
        hub_height_m: float = 80.0,
        rotor_averaging: bool = True,
        decay_along: float = 4.0,
        decay_across_s_per_m: float = 0.5,
    ) -> Self:
        """Turbulence at the turbines of a layout, sampled from 0 to at least `duration_s`."""
        return cls(
            layout.centred_m(),
            rotor_diameter_m,
            kaimal_length_m(hub_height_m),
            decay_along,
            decay_across_s_per_m,
            rotor_averaging,
            interval_s,
            samples=math.ceil(duration_s / interval_s - 1e-9) + 1,
        )

    @property
    def turbines(self) -> int:
        return np.shape(self.positions_m)[0]

    @property
    def time_s(self) -> np.ndarray:
        return np.arange(self.samples) * self.interval_s

    def generate(
        self,
        key: Array,
        speed_ms: ArrayLike,
        direction_deg: ArrayLike,
        *,
        window_s: float | None = None,
        gain: Gain | None = None,
    ) -> tuple[Array, Array]:
        """The ambient turbulence, and independent turbulence for wakes to add; both [T, N].

        Speed and direction are scalars, or series in which the direction is unwrapped. At a
        point, the expected variance about the mean of `window_s` is 1. By default that window is
        the run, or ten minutes if the run is shorter. After that scaling, `gain` multiplies the
        ambient spectrum.
        """
        duration_s = (self.samples - 1) * self.interval_s
        if jnp.ndim(speed_ms) == 0 or duration_s <= TEN_MINUTES_S:
            window_s = window_s or max(duration_s, TEN_MINUTES_S)
            means = jnp.mean(jnp.asarray(speed_ms)), jnp.mean(jnp.asarray(direction_deg))
            return self._stationary(key, *means, self.samples, window_s, gain)
        series = jnp.asarray(speed_ms), jnp.asarray(direction_deg)
        return self._changing(key, *series, window_s or TEN_MINUTES_S, gain)

    def _changing(
        self, key: Array, speed_ms: Array, direction_deg: Array, window_s: float, gain: Gain | None
    ) -> tuple[Array, Array]:
        """Fade between stationary pieces, each made for the mean wind of its own time."""
        hop = round(TEN_MINUTES_S / self.interval_s)
        pieces = -(-(self.samples - 1) // hop) + 1
        # Sine windows that overlap by half keep the variance of independent pieces.
        fade = jnp.sin(jnp.pi * jnp.arange(2 * hop) / (2 * hop))

        def piece(index: Array) -> tuple[Array, Array]:
            sample = (index - 1) * hop + jnp.arange(2 * hop)
            weight = fade**2 * (sample >= 0) * (sample < self.samples)
            inside = jnp.clip(sample, 0, self.samples - 1)
            speed, direction = (
                jnp.sum(weight * series[inside]) / jnp.sum(weight)
                for series in (speed_ms, direction_deg)
            )
            piece_key = jax.random.fold_in(key, index)
            return self._stationary(piece_key, speed, direction, 2 * hop, window_s, gain)

        def joined(parts: Array) -> Array:
            faded = parts * fade[:, None]
            rising = jnp.concatenate([faded[1:, :hop], jnp.zeros_like(faded[:1, :hop])])
            return (faded[:, hop:] + rising).reshape(-1, self.turbines)[: self.samples]

        ambient, added = jax.lax.map(piece, jnp.arange(pieces))
        return joined(ambient), joined(added)

    def _stationary(
        self,
        key: Array,
        speed_ms: Array,
        direction_deg: Array,
        samples: int,
        window_s: float,
        gain: Gain | None,
    ) -> tuple[Array, Array]:
        speed_ms = jnp.maximum(speed_ms, CALM_MS)
        length = 2 * next_fast_len(math.ceil((samples + _MARGIN_S / self.interval_s) / 2), True)
        period_s = length * self.interval_s
        frequency_hz = jnp.arange(1, length // 2) / period_s
        variance = self._variances(frequency_hz, period_s, speed_ms, window_s)

        def series(amplitude: Array, turns: Array) -> Array:
            cosine, sine = unit_phasor(turns)
            scale = amplitude[None] * (length / math.sqrt(2))
            spectrum = jnp.pad(jax.lax.complex(scale * cosine, scale * sine), ((0, 0), (1, 1)))
            return jnp.fft.irfft(spectrum, length)[:, :samples].T

        east_m, north_m = jnp.asarray(self.positions_m).T[:, :, None]
        along_m, across_m = wind_frame(east_m, north_m, direction_deg)
        ambient_key, added_key = jax.random.split(key)

        phase, along, across = _random_waves(ambient_key, frequency_hz)
        along_per_m = (self.decay_along * along - 1) * frequency_hz / speed_ms  # −1: travel time
        across_per_m = self.decay_across_s_per_m * across * frequency_hz
        ambient = series(
            jnp.sqrt(variance if gain is None else variance * gain(frequency_hz)),
            phase + along_m * along_per_m[None] + across_m * across_per_m[None],
        )
        if self.turbines == 1:
            return ambient, jnp.zeros_like(ambient)

        phase, east, north = _random_waves(added_key, frequency_hz)
        coherence_m = _WAKE_COHERENCE_D * self.rotor_diameter_m
        turns = phase + (east_m / coherence_m) * east[None] + (north_m / coherence_m) * north[None]
        return ambient, series(jnp.sqrt(variance), turns)

    def _variances(
        self, frequency_hz: Array, period_s: float, speed_ms: Array, window_s: float
    ) -> Array:
        """The variance of each wave, scaled so that a point shows 1 within the window."""
        time_scale_s = self.length_m / speed_ms
        variance = kaimal(frequency_hz, time_scale_s) / period_s
        turns = frequency_hz * (window_s / 2)
        in_window_mean = (unit_phasor(turns)[1] / (2 * jnp.pi * turns)) ** 2
        unresolved = kaimal_share_above(0.5 / self.interval_s, time_scale_s)
        variance /= jnp.sum(variance * (1 - in_window_mean)) + unresolved
        if self.rotor_averaging:
            variance *= rotor_admittance(
                frequency_hz, speed_ms, self.rotor_diameter_m, self.length_m
            )
        return variance


def _random_waves(key: Array, like: Array) -> tuple[Array, Array, Array]:
    """Phases [1, M] and wave vectors k, both in turns, with E exp(2πi k·r) = exp(−|r|)."""
    # Drawn in float32 at either precision, so that one seed gives one wind.
    phase, bearing, quantile = jax.random.uniform(key, (like.size, 3), jnp.float32).T.astype(
        like.dtype
    )
    radius = jnp.sqrt(quantile * (2 - quantile)) / (1 - quantile) / (2 * jnp.pi)
    cosine, sine = unit_phasor(bearing)
    return phase[None], radius * cosine, radius * sine
