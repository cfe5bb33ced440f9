"""Wakes in time: each rotor meets the thrust that its sources had one travel time ago."""

import math
from typing import NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.ad_checkpoint import checkpoint_name
from jax.typing import ArrayLike

from farm.layout import Layout, wind_frame
from farm.wakes.neighbours import SECTORS, Neighbours, find_neighbours, usual_sources
from farm.wakes.parts import WakeModel
from farm.wakes.rotor import WakeEffect, rotor_effect
from turbine.numerics import safe_sqrt

RECALLED = "recalled wakes"
"""A gradient that keeps the values of this name need not keep the whole history at each step."""

# The history is long enough to cross the farm at this speed, unless `max_delay_s` is shorter.
_SLOWEST_MS = 2.0

# A wake depends on its source's intensity, which depends weakly on the wakes further upwind.
_SETTLING_PASSES = 3


class Inflow(NamedTuple):
    """The undisturbed mean wind; scalars."""

    speed_ms: ArrayLike
    direction_deg: ArrayLike
    turbulence_intensity: ArrayLike


class WakeState(NamedTuple):
    """What the wakes remember."""

    history: tuple[Array, Array]
    """[slot, turbine] rings of past thrust coefficients and of past local intensities."""
    newest: Array
    """The slot that was written last."""
    inflow: Inflow
    """The wind that the wakes have adjusted to."""
    effect: WakeEffect


class Wakes(eqx.Module):
    """The wakes of one farm; build it with `Wakes.over`."""

    model: WakeModel
    neighbours: Neighbours
    rotor_diameter_m: ArrayLike
    travel_speed_ratio: ArrayLike
    turning_lag_s: ArrayLike
    ambient_intensity: ArrayLike | None
    period_s: float = eqx.field(static=True)
    slots: int = eqx.field(static=True)

    @classmethod
    def over(
        cls,
        layout: Layout,
        rotor_diameter_m: float,
        model: WakeModel | None = None,
        *,
        period_s: float = 3.0,
        sources: int | None = None,
        travel_speed_ratio: float = 1.0,
        max_delay_s: float = 600.0,
        turning_lag_s: float = 60.0,
        ambient_intensity: float | None = None,
    ) -> Self:
        """Wakes among two or more turbines, for wind from any direction."""
        if len(layout) < 2:
            raise ValueError("wakes need at least two turbines")
        positions_d = layout.centred_m() / rotor_diameter_m
        longest_s = min(layout.extent_m() / (_SLOWEST_MS * travel_speed_ratio), max_delay_s)
        # A plain function is no array: this wrapping makes it part of the tree's structure.
        model = jax.tree.map(
            lambda leaf: jax.tree_util.Partial(leaf) if callable(leaf) else leaf,
            WakeModel() if model is None else model,
        )
        return cls(
            model,
            find_neighbours(positions_d, sources or usual_sources(positions_d)),
            rotor_diameter_m,
            travel_speed_ratio,
            turning_lag_s,
            ambient_intensity,
            period_s,
            slots=math.ceil(longest_s / period_s) + 1,
        )

    def settle(self, ct: Array, inflow: Inflow) -> WakeState:
        """Developed wakes for a thrust and a wind that have always been the same."""
        ct, inflow = jnp.asarray(ct, float), self._as_felt(inflow)
        source, x_d, y_d = self._geometry(inflow.direction_deg)

        def improved(_: int, effect: WakeEffect) -> WakeEffect:
            intensity = _local_intensity(effect, inflow)
            return self._effect(x_d, y_d, ct[source], intensity[source], inflow)

        unwaked = WakeEffect(jnp.zeros_like(ct), jnp.zeros_like(ct))
        effect = jax.lax.fori_loop(0, _SETTLING_PASSES, improved, unwaked)
        shape = (self.slots, len(ct))
        history = (
            jnp.broadcast_to(ct, shape),
            jnp.broadcast_to(_local_intensity(effect, inflow), shape),
        )
        return WakeState(history, jnp.zeros((), jnp.int32), inflow, effect)

    def effect(self, state: WakeState) -> WakeEffect:
        """The effect as last computed."""
        return state.effect

    def step(self, state: WakeState, ct: Array, inflow: Inflow) -> WakeState:
        """Record the thrust of time t, and compute the effect at t + `period_s`."""
        newest = jnp.where(state.newest + 1 < self.slots, state.newest + 1, 0)
        history = jax.tree.map(
            lambda ring, now: jax.lax.dynamic_update_index_in_dim(ring, now, newest, 0),
            state.history,
            (ct, _local_intensity(state.effect, state.inflow)),
        )
        inflow = self._followed(state.inflow, self._as_felt(inflow))

        source, x_d, y_d = self._geometry(inflow.direction_deg)
        travel_ms = self.travel_speed_ratio * jnp.maximum(inflow.speed_ms, 0.1)
        periods = x_d * (self.rotor_diameter_m / (travel_ms * self.period_s))
        ct_then, intensity_then = (
            self._recalled(ring, newest, source, periods - 1) for ring in history
        )
        effect = self._effect(x_d, y_d, ct_then, intensity_then, inflow)
        return WakeState(history, newest, inflow, effect)

    def _recalled(self, ring: Array, newest: Array, source: Array, age: Array) -> Array:
        """The sources' records from `age` periods before the newest, linear between slots."""
        age = jnp.clip(age, 0, self.slots - 2)
        whole = jax.lax.stop_gradient(jnp.floor(age))

        def read(slot: Array) -> Array:
            slot = jnp.where(slot < 0, slot + self.slots, slot)
            places = ring.ravel().at[slot * ring.shape[1] + source]
            records = places.get(mode="promise_in_bounds", wrap_negative_indices=False)
            return checkpoint_name(records, RECALLED)

        slot = newest - whole.astype(jnp.int32)
        newer = read(slot)
        return newer + (age - whole) * (read(slot - 1) - newer)

    def _as_felt(self, inflow: Inflow) -> Inflow:
        if self.ambient_intensity is not None:
            inflow = inflow._replace(turbulence_intensity=self.ambient_intensity)
        return Inflow(*(jnp.asarray(value, float) for value in inflow))

    def _followed(self, old: Inflow, new: Inflow) -> Inflow:
        """One period of a first-order lag; the direction takes the short way round."""
        share = 1 - jnp.exp(-self.period_s / jnp.maximum(self.turning_lag_s, 1e-3))
        change = Inflow(*(jnp.subtract(a, b) for a, b in zip(new, old, strict=True)))
        turn_deg = change.direction_deg - 360 * jnp.round(change.direction_deg / 360)
        change = change._replace(direction_deg=turn_deg)
        return Inflow(*(a + share * b for a, b in zip(old, change, strict=True)))

    def _geometry(self, direction_deg: ArrayLike) -> tuple[Array, Array, Array]:
        """[source, turbine]: who the sources are, and the distances downwind and across."""
        sector = jnp.round(jnp.multiply(direction_deg, SECTORS / 360)).astype(jnp.int32) % SECTORS
        source, east_d, north_d = (jnp.asarray(table)[sector] for table in self.neighbours)
        return source, *wind_frame(east_d, north_d, direction_deg)

    def _effect(
        self, x_d: Array, y_d: Array, ct: Array, intensity: Array, inflow: Inflow
    ) -> WakeEffect:
        speed_ms, _, ambient = (jnp.asarray(value) for value in inflow)
        return rotor_effect(self.model, x_d, y_d, ct, intensity, speed_ms, ambient)


def _local_intensity(effect: WakeEffect, inflow: Inflow) -> Array:
    return safe_sqrt(jnp.square(inflow.turbulence_intensity) + effect.extra_intensity**2)
