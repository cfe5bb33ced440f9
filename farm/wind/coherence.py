"""Random phases that are alike at turbines which stand close together.

Lay a grid of random size, offset and rotation over the farm, and give each cell a random phase.
The coherence of two points is then the chance that they share a cell. With the sides of a cell
drawn from a gamma distribution of shape 2, that chance is exp(−|Δx| − |Δy|) along the grid's axes,
and its mean over rotations is within 0.003 of exp(−distance) once distances are scaled by π/4.

So no N by N matrix is factorised, and a turbine's wind depends on where it stands, not on its
place in a list. Random plane waves would do as much, but they resonate with a regular layout and
put lines into the spectrum of the farm's power.
"""

import jax.numpy as jnp
from jax import Array

from farm.wind.phasor import unit_phasor


def coherent_turns(
    seed: Array, along: Array, across: Array, along_rate: Array, across_rate: Array
) -> Array:
    """[N, M] phases in turns, for [N, 1] positions and [M] rates of decay with distance.

    The mean of exp(2πi Δphase) is exp(−√((along_rate Δalong)² + (across_rate Δacross)²)).
    """
    bits = [_random_bits(seed, stream, along_rate.size) for stream in range(8)]
    rotation, *draws = (_uniform(row, along.dtype) for row in bits[1:])
    cosine, sine = unit_phasor(rotation)
    along_rate, across_rate = along_rate[None], across_rate[None]

    def cell(by_along: Array, by_across: Array, offset: Array, *sides: Array) -> Array:
        side = -4 / jnp.pi * jnp.log(sides[0] * sides[1])
        place = along * (by_along / side) + across * (by_across / side) + offset
        return jnp.floor(place).astype(jnp.int32).astype(jnp.uint32)

    row = cell(cosine * along_rate, sine * across_rate, *draws[:3])
    column = cell(-sine * along_rate, cosine * across_rate, *draws[3:])
    return _uniform(_scrambled(_scrambled(bits[0] + row) + column), along.dtype)


def independent_turns(seed: Array, sites: Array, waves: int) -> Array:
    """[N, waves] independent phases in turns, one row for each distinct integer in `sites`."""
    bits = _random_bits(seed, 8, waves)
    return _uniform(_scrambled(bits + sites.astype(jnp.uint32)[:, None]), jnp.result_type(float))


def _random_bits(seed: Array, stream: int, count: int) -> Array:
    """[1, count] bits from a seed of two words. JAX's own take far longer to compile and run."""
    counter = jnp.arange(count, dtype=jnp.uint32)[None] * 16 + stream
    return _scrambled(_scrambled(counter + seed[0]) ^ seed[1])


def _uniform(bits: Array, dtype: jnp.dtype) -> Array:
    """Strictly between 0 and 1, and the same number in float32 as in float64."""
    return ((bits >> 9).astype(jnp.int32).astype(dtype) + 0.5) * 2.0**-23


def _scrambled(bits: Array) -> Array:
    """The finaliser of Austin Appleby's MurmurHash3: close integers give unrelated ones."""
    bits = (bits ^ (bits >> 16)) * jnp.uint32(0x85EBCA6B)
    bits = (bits ^ (bits >> 13)) * jnp.uint32(0xC2B2AE35)
    return bits ^ (bits >> 16)
