"""What the wakes of several sources do to a rotor."""

from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from farm.wakes.parts import WakeModel
from turbine.numerics import log

# FLORIS's 3 by 3 points, a quarter of a diameter apart. The lowest row mirrors the highest.
_ACROSS_D = (-0.25, 0.0, 0.25)
_UP_D = (0.0, 0.25)
_WEIGHTS = (1 / 9, 2 / 9)

_NEAREST_D = 1e-3
_CT_RANGE = (1e-4, 0.9999)

# As in FLORIS, a point is in a wake if it loses 0.05 m/s and is within 2 diameters of the axis.
# The first edge is a ramp, not a step, so that gradients see it.
_WAKED_MS = (0.04, 0.06)
_WAKED_ACROSS_D = 2.0


class WakeEffect(NamedTuple):
    """What wakes do at each rotor."""

    deficit: Array
    """[N]: the share of the free stream that is lost."""
    extra_intensity: Array
    """[N]: √(local intensity² − ambient intensity²)."""


def rotor_effect(
    model: WakeModel,
    x_d: Array,
    y_d: Array,
    ct: Array,
    intensity: Array,
    speed_ms: Array,
    ambient_intensity: Array,
) -> WakeEffect:
    """The effect of [source, turbine] wakes, given each source's thrust and local intensity."""
    # The faintest wakes fade to nothing, so that a stopped turbine casts none.
    presence = jnp.where(x_d > _NEAREST_D, jnp.clip(ct / _CT_RANGE[0], 0, 1), 0)
    x_d, ct = jnp.maximum(x_d, _NEAREST_D), jnp.clip(ct, *_CT_RANGE)

    across_d = jnp.asarray(_ACROSS_D, x_d.dtype)[None, None, :, None]
    up_d = jnp.asarray(_UP_D, x_d.dtype)[None, :, None, None]
    x, y, thrust, mixing, present = (a[:, None, None] for a in (x_d, y_d, ct, intensity, presence))
    deficits = present * model.deficit(x, y + across_d, up_d, thrust, mixing)
    cubes = _rotor_mean(jnp.maximum(1 - model.combination(deficits), 1e-4) ** 3)
    # The cubic mean is the uniform wind of the same power.
    deficit = 1 - jnp.exp(log(cubes) / 3)

    if model.added_turbulence is None:
        return WakeEffect(deficit, jnp.zeros_like(deficit))
    waked = jnp.clip((deficits * speed_ms - _WAKED_MS[0]) / (_WAKED_MS[1] - _WAKED_MS[0]), 0, 1)
    added = model.added_turbulence(x_d, ct, ambient_intensity)
    # Spread over the points before the mean, which lets XLA vectorise the part's own loop.
    added = _rotor_mean(waked * added[:, None, None])
    return WakeEffect(deficit, reduce(jnp.maximum, jnp.where(abs(y_d) < _WAKED_ACROSS_D, added, 0)))


def _rotor_mean(values: Array) -> Array:
    """Reduce [..., up, across, turbine] to [..., turbine]."""
    rows = (
        weight * reduce(jnp.add, (values[..., up, across, :] for across in range(len(_ACROSS_D))))
        for up, weight in enumerate(_WEIGHTS)
    )
    return reduce(jnp.add, rows)
