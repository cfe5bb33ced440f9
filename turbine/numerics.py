"""Arithmetic that keeps gradients finite and loops vectorised."""

import math
from typing import Any, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

Scalar: TypeAlias = Array | float
Tree = TypeVar("Tree")

# Terms of the series in `log_ratio` that reach the rounding error of each float width.
_SERIES_TERMS = {32: 5, 64: 11}


def safe_sqrt(value: Scalar) -> Array:
    """The root of the positive part, with a zero slope at and below zero."""
    positive = value > 0
    return jnp.where(positive, jnp.sqrt(jnp.where(positive, value, 1.0)), 0.0)


def at_least(value: Scalar, floor: Scalar) -> Array:
    """`jnp.maximum`, but at a tie the slope is that of `value`, not half of each."""
    return jnp.where(value < floor, floor, value)


def at_most(value: Scalar, ceiling: Scalar) -> Array:
    return jnp.where(value > ceiling, ceiling, value)


def clip(value: Scalar, floor: Scalar, ceiling: Scalar) -> Array:
    return at_most(at_least(value, floor), ceiling)


def select(condition: Any, if_true: Tree, if_false: Tree) -> Tree:
    """`jnp.where` over two pytrees."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), if_true, if_false)


@jax.custom_jvp
def log_ratio(top: Array, bottom: Array) -> Array:
    """ln(top / bottom) of positive, normal numbers of one type, to rounding error.

    XLA's own float64 logarithm is a scalar library call on CPU, which stops the loop around it
    from being vectorised.
    """
    kind = jnp.finfo(top.dtype)
    integer = jnp.dtype(f"int{kind.bits}")
    top_bits, bottom_bits = (jax.lax.bitcast_convert_type(x, integer) for x in (top, bottom))
    # The bits of a float are nearly its base-2 logarithm, so this leaves a ratio near 1.
    doublings = (top_bits - bottom_bits + (1 << (kind.nmant - 1))) >> kind.nmant
    scaled = jax.lax.bitcast_convert_type(top_bits - (doublings << kind.nmant), top.dtype)
    ratio = (scaled - bottom) / (scaled + bottom)
    series = jnp.zeros_like(ratio)
    for term in reversed(range(_SERIES_TERMS[kind.bits])):
        series = series * (ratio * ratio) + 2 / (2 * term + 1)
    return series * ratio + doublings.astype(top.dtype) * math.log(2)


log_ratio.defjvps(
    lambda tangent, _, top, bottom: tangent / top, lambda tangent, _, top, bottom: -tangent / bottom
)


def log(value: Array) -> Array:
    return log_ratio(value, jnp.ones_like(value))
