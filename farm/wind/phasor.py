"""Sines that XLA vectorises. On a CPU its own are called one number at a time."""

import math

import jax
import jax.numpy as jnp
from jax import Array


def unit_phasor(turns: Array) -> tuple[Array, Array]:
    """Cosine and sine of 2π · turns, within 1e-12 in float64."""
    quarter = (turns - jax.lax.round(turns, jax.lax.RoundingMethod.TO_NEAREST_EVEN)) * (math.pi / 2)
    square = quarter * quarter
    cosine = sine = jnp.ones_like(square)
    for order in range(14, 0, -2):  # Taylor series, by Horner's rule
        cosine = 1 - square * cosine * (1 / (order * (order - 1)))
        sine = 1 - square * sine * (1 / (order * (order + 1)))
    sine *= quarter
    for _ in range(2):
        cosine, sine = (cosine - sine) * (cosine + sine), 2 * sine * cosine
    return cosine, sine
