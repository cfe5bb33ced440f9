"""Arithmetic that keeps gradients finite and loops vectorised."""

import math
from typing import Any, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

Scalar: TypeAlias = Array | float
Tree = TypeVar("Tree")

# Terms of the series in `log` that reach the rounding error of each float width.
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
def log(value: Array) -> Array:
    """The natural logarithm of a positive, normal number, to rounding error.

    XLA's own float64 logarithm is a scalar library call on CPU, which stops the loop around it
    from being vectorised.
    """
    kind = jnp.finfo(value.dtype)
    integer = jnp.dtype(f"int{kind.bits}")
    bits = jax.lax.bitcast_convert_type(value, integer)
    root_half = jax.lax.bitcast_convert_type(jnp.asarray(math.sqrt(0.5), value.dtype), integer)
    exponent = (bits - root_half) >> kind.nmant
    mantissa = jax.lax.bitcast_convert_type(bits - (exponent << kind.nmant), value.dtype)
    ratio = (mantissa - 1) / (mantissa + 1)
    series = jnp.zeros_like(ratio)
    for term in reversed(range(_SERIES_TERMS[kind.bits])):
        series = series * (ratio * ratio) + 2 / (2 * term + 1)
    return series * ratio + exponent.astype(value.dtype) * math.log(2)


log.defjvps(lambda tangent, _, value: tangent / value)
