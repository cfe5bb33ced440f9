"""The plant controller's imperfect view: anemometers, a delay line and the data sheets."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array, lax

from dispatch.signals import Ratings

# A turbine whose base power equals its rating can still run at this power factor.
_RATED_POWER_FACTOR = 0.9


def _mix(word: Array) -> Array:
    """Scramble 32 bits, with the constants of MurmurHash3's finaliser."""
    word = (word ^ (word >> 16)) * jnp.uint32(0x85EBCA6B)
    word = (word ^ (word >> 13)) * jnp.uint32(0xC2B2AE35)
    return word ^ (word >> 16)


def _unit_noise(streams: Array, counter: Array, like: Array) -> Array:
    """Nearly normal draws of unit variance, one a stream: the sum of a hash's four bytes.

    `jax.random` would put a nested loop into every dispatch step.
    """
    word = _mix(streams ^ _mix(counter.astype(jnp.uint32)))
    total = (word & 255) + ((word >> 8) & 255) + ((word >> 16) & 255) + (word >> 24)
    return (total.astype(like.dtype) - 510.0) / ((256**2 - 1) / 3) ** 0.5


class AnemometerState(NamedTuple):
    streams: Array
    calibration: Array
    reading_ms: Array


class Anemometers(eqx.Module):
    """Nacelle anemometers. Errors are shares of the wind speed, and follow `identities`."""

    identities: Array
    """[N] int32: a number that stays with a turbine wherever it stands in the layout."""
    bias: float = 0.0
    bias_spread: float = 0.0
    noise: float | None = None
    """`None` leaves the noise out of the compiled program."""
    smoothing: float = 1.0
    """The part of the gap to a new sample that the reading closes in one period."""

    def start(self, key: Array, wind_ms: Array) -> AnemometerState:
        streams = _mix(self.identities.astype(jnp.uint32) ^ jax.random.bits(key, (), jnp.uint32))
        own_bias = self.bias_spread * _unit_noise(streams, jnp.uint32(0), wind_ms)
        calibration = 1.0 + self.bias + own_bias
        return AnemometerState(streams, calibration, calibration * wind_ms)

    def step(self, state: AnemometerState, index: Array, wind_ms: Array) -> AnemometerState:
        sample_ms = state.calibration * wind_ms
        if self.noise is not None:
            sample_ms *= 1.0 + self.noise * _unit_noise(state.streams, index + 1, wind_ms)
        reading_ms = state.reading_ms + self.smoothing * (sample_ms - state.reading_ms)
        return state._replace(reading_ms=jnp.maximum(reading_ms, 0.0))


def fill_delay_line(sample: Any, periods: int) -> Any:
    """A delay line that has seen nothing but `sample`."""
    return jax.tree.map(lambda leaf: jnp.broadcast_to(leaf, (periods, *leaf.shape)), sample)


def pass_through_delay_line(line: Any, index: Array, sample: Any) -> tuple[Any, Any]:
    """Store `sample`, and return the line with the sample that it displaces."""
    periods = len(jax.tree.leaves(line)[0])
    if periods == 0:
        return line, sample
    slot = index % periods
    oldest = jax.tree.map(lambda past: lax.dynamic_index_in_dim(past, slot, keepdims=False), line)
    line = jax.tree.map(
        lambda past, new: lax.dynamic_update_index_in_dim(past, new, slot, 0), line, sample
    )
    return line, oldest


def curve_power_mw(ratings: Ratings, wind_ms: Array) -> Array:
    """Each turbine's power on its data sheet's curve."""
    last = len(ratings.curve_wind_ms) - 1
    position = jnp.clip(wind_ms / ratings.curve_wind_ms[1], 0.0, last)
    below = jnp.clip(position.astype(jnp.int32), 0, last - 1)
    lower, upper = (
        jnp.take_along_axis(ratings.curve_power_mw, at[:, None], axis=1, mode="clip")[:, 0]
        for at in (below, below + 1)
    )
    power_mw = lower + (position - below.astype(position.dtype)) * (upper - lower)
    return jnp.clip(power_mw, 0.0, ratings.rated_mw)


def reactive_capability_mvar(ratings: Ratings, p_mw: Array) -> Array:
    """What the apparent-power circle leaves beside `p_mw`, up to the data sheet's limit."""
    apparent_mva = jnp.maximum(ratings.base_mva, ratings.rated_mw / _RATED_POWER_FACTOR)
    active_squared = jnp.minimum(p_mw**2, ratings.rated_mw**2)
    return jnp.minimum(jnp.sqrt(apparent_mva**2 - active_squared), ratings.q_limit_mvar)
