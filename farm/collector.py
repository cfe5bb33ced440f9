"""Load flow of the collector network: radial cables, one transformer and the grid.

Voltages are per unit and powers in MW and Mvar, so impedances are per unit on 1 MVA.
"""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import Array, lax

# The transformer and the grid, where nearly all the voltage drops, are solved exactly. The
# sweeps only settle the cables, and each gains a factor of about thirty.
_SWEEPS = 3
# Keeps the root and its gradient finite beyond voltage collapse.
_SMALLEST_DISCRIMINANT = 1e-6


class Flows(NamedTuple):
    """At the connection point, the grid side of the transformer, unless named otherwise."""

    p_mw: Array
    q_mvar: Array
    voltage_pu: Array
    loss_mw: Array
    turbine_voltage_pu: Array


class Collector(eqx.Module):
    """N turbines on feeders of at most K. `farm.collector_cables.connect` builds one."""

    peers: Array
    """[N, K]: the turbines on the same feeder, padded."""
    shared_r: Array
    """[N, K]: resistance of the cables that carry both a turbine's and its peer's current."""
    shared_x: Array
    charging_mvar: Array
    """[N]: the cables' reactive power at 1 pu, half of each at either end."""
    substation_charging_mvar: float
    transformer_r: float
    transformer_x: float
    grid_r: float
    grid_x: float
    grid_voltage_pu: float

    def solve(self, p_mw: Array, q_mvar: Array) -> Flows:
        """The steady flows for these injections. The substation's voltage has angle zero."""
        conjugate_power = lax.complex(p_mw, -q_mvar)
        shared = lax.complex(self.shared_r, self.shared_x)
        transformer = _complex(self.transformer_r, self.transformer_x, like=p_mw)

        def currents(voltage: Array) -> Array:
            injected = conjugate_power * voltage / _squared(voltage).astype(voltage.dtype)
            return injected - 1j * self.charging_mvar.astype(voltage.dtype) * voltage

        def export(current: Array, bus_pu: Array) -> Array:
            """The power that enters the transformer."""
            total = current.sum()
            charging_mvar = self.substation_charging_mvar * bus_pu**2
            return lax.complex(bus_pu * total.real, charging_mvar - bus_pu * total.imag)

        bus_pu = jnp.asarray(self.grid_voltage_pu, p_mw.dtype)
        voltage = jnp.full_like(conjugate_power, bus_pu)
        current = currents(voltage)
        for _ in range(_SWEEPS):
            bus_pu = self._bus_voltage_pu(export(current, bus_pu))
            rise = (shared * current.at[self.peers].get(mode="promise_in_bounds")).sum(axis=1)
            voltage = bus_pu.astype(rise.dtype) + rise
            current = currents(voltage)

        sent = export(current, bus_pu)
        bus = bus_pu.astype(sent.dtype)
        line_current = jnp.conj(sent) / bus
        connection = bus - transformer * line_current
        delivered = connection * jnp.conj(line_current)
        return Flows(
            p_mw=delivered.real,
            q_mvar=delivered.imag,
            voltage_pu=jnp.sqrt(_squared(connection)),
            loss_mw=p_mw.sum() - delivered.real,
            turbine_voltage_pu=jnp.sqrt(_squared(voltage)),
        )

    def _bus_voltage_pu(self, sent: Array) -> Array:
        """The upper root of the two-bus equation V⁴ − (E² + 2(RP + XQ)) V² + |Z S|² = 0."""
        r, x = self.transformer_r + self.grid_r, self.transformer_x + self.grid_x
        half_sum = self.grid_voltage_pu**2 / 2 + r * sent.real + x * sent.imag
        discriminant = half_sum**2 - (r**2 + x**2) * _squared(sent)
        squared = half_sum + jnp.sqrt(jnp.maximum(discriminant, _SMALLEST_DISCRIMINANT))
        return jnp.sqrt(jnp.maximum(squared, _SMALLEST_DISCRIMINANT))


def _complex(real: float, imaginary: float, like: Array) -> Array:
    return lax.complex(jnp.asarray(real, like.dtype), jnp.asarray(imaginary, like.dtype))


def _squared(phasor: Array) -> Array:
    return phasor.real**2 + phasor.imag**2
