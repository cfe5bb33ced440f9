"""Try a wake model's parts once, so that a mistake is not found deep inside the kernel."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from farm.wakes.parts import WakeModel


def check_model(model: WakeModel) -> None:
    """Raise ValueError unless every part can be traced and returns an array of the right shape."""
    pairs, scalar = (2, 3), ()
    _check(
        model.deficit,
        "deficit(x_d, y_d, z_d, ct, intensity)",
        [pairs, pairs, scalar, pairs, pairs],
        pairs,
    )
    if model.added_turbulence is not None:
        usage = "added_turbulence(x_d, ct, ambient_intensity)"
        _check(model.added_turbulence, usage, [pairs, pairs, scalar], pairs)
    _check(model.combination, "combination(deficits)", [pairs], pairs[1:])


def _check(
    part: Callable[..., Any], usage: str, shapes: list[tuple[int, ...]], wanted: tuple[int, ...]
) -> None:
    arguments = [jax.ShapeDtypeStruct(shape, jnp.result_type(float)) for shape in shapes]
    try:
        result = jax.eval_shape(lambda *values: part(*values), *arguments)
    except Exception as error:
        reason = str(error).partition("\n")[0]
        raise ValueError(
            f"The wake part failed when called as {usage}: {type(error).__name__}: {reason} "
            "(A part must be written with jax.numpy, and use jnp.where in place of if.)"
        ) from error
    if getattr(result, "shape", None) != wanted:
        raise ValueError(
            f"The wake part {usage} must turn arguments of shape {shapes[0]} into one array of "
            f"shape {wanted}, but returned {getattr(result, 'shape', type(result).__name__)}."
        )
