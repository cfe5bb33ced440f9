"""A whole run as one pure function."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from farm.integration import integrate_tick
from farm.model import FarmModel, each_turbine
from farm.start import start_farm
from farm.state import FarmState, Reading, read_farm, turbine_inputs
from farm.surroundings import Surroundings, draw_surroundings, inflow_at, window_at, with_spare_tick
from farm.trace import Trace
from farm.wakes import Inflow
from farm.wakes.dynamics import RECALLED
from turbine import Protection, Turbine
from turbine.closed_loop import Inputs
from turbine.numerics import select
from turbine.supervisor import supervise

Series = dict[str, Array | None]

# No machine gives this many times its base power; a run that does has left the model.
_ABSURD_POWER_PU = 100.0


def simulate(model: FarmModel, key: Array) -> Trace:
    """One run. `jax.jit`, `jax.vmap` and `jax.grad` accept it.

    It computes in float64 within `jax.enable_x64()`, and else in float32. It cannot raise an error
    when a run diverges, so look at `Trace.diverged_at_s`.
    """
    surroundings, state = begin(model, key)
    return as_trace(*advance(model, surroundings, state, model.clock.outputs))


def begin(model: FarmModel, key: Array) -> tuple[Surroundings, FarmState]:
    model = jax.tree.map(jnp.asarray, model)
    surroundings = with_spare_tick(model, draw_surroundings(model, key))
    return surroundings, start_farm(model, surroundings, key)


def advance(
    model: FarmModel, surroundings: Surroundings, state: FarmState, outputs: int
) -> tuple[FarmState, Series]:
    """Run on for this many output samples. Those past the end of the run mean nothing."""
    model = jax.tree.map(jnp.asarray, model)
    ticks = model.clock.ticks_in(model.clock.output_interval_s)
    tick = jax.checkpoint(
        lambda state, _: _tick(model, surroundings, state),
        prevent_cse=False,
        policy=jax.checkpoint_policies.save_only_these_names(RECALLED),
    )

    def output(state: FarmState, _: None) -> tuple[FarmState, Series]:
        state, series = jax.lax.scan(tick, state, length=ticks)
        return state, jax.tree.map(lambda values: values[0], series)

    return jax.lax.scan(tick if ticks == 1 else output, state, length=outputs)


def as_trace(state: FarmState, series: Series) -> Trace:
    totals = (state.status.trips, state.status.shutdowns, state.diverged_at_s)
    fields: dict[str, Any] = series | dict(zip(Trace._fields[-3:], totals, strict=True))
    return Trace(**fields)


def _tick(
    model: FarmModel, surroundings: Surroundings, state: FarmState
) -> tuple[FarmState, Series]:
    """Measure, dispatch, record, protect, sample, and integrate to the next tick."""
    time_s = state.tick * model.clock.tick_s
    inflow = inflow_at(model, surroundings.wind, state.tick)

    def inputs_for(state: FarmState, window: Any) -> Inputs:
        return turbine_inputs(model, time_s, window, state.orders.p_set_mw, state.orders.q_set_mvar)

    inputs = inputs_for(state, window_at(model, surroundings, state.tick, state.effects))
    reading = read_farm(model, state.turbines, state.memory, state.status.online, inputs, inflow)
    state = _dispatch(model, state, time_s, reading)
    series = _record(model, state, time_s, reading, inflow)
    state = _update_wakes(model, state, reading.turbines.ct, inflow)
    state = _protect(model, state, time_s, reading)

    window = window_at(model, surroundings, state.tick, state.effects)
    inputs, online = inputs_for(state, window), state.status.online
    turbines, memory = each_turbine(
        supervise, model.loop_at(time_s), state.turbines, state.memory, state.status, inputs
    )
    turbines = integrate_tick(model, turbines, memory, online, inputs, window)
    state = state._replace(tick=state.tick + 1, turbines=turbines, memory=memory)
    return _end_wake_period(model, state), series


def _every(
    model: FarmModel, period_s: float, tick: Array, update: Callable[[Any], Any], value: Any
) -> Any:
    ticks = model.clock.ticks_in(period_s)
    if ticks == 1:
        return update(value)
    return jax.lax.cond(tick % ticks == 0, update, lambda unchanged: unchanged, value)


def _dispatch(model: FarmModel, state: FarmState, time_s: Array, reading: Reading) -> FarmState:
    plant, orders = _every(
        model,
        model.plant.period_s,
        state.tick,
        lambda held: model.plant.step(held[0], time_s, reading.telemetry),
        (state.plant, state.orders),
    )
    return state._replace(plant=plant, orders=orders)


def _update_wakes(model: FarmModel, state: FarmState, ct: Array, inflow: Inflow) -> FarmState:
    if model.wakes is None or state.effects is None:
        return state
    step = partial(model.wakes.step, ct=ct, inflow=inflow)
    wakes = _every(model, model.wakes.period_s, state.tick, step, state.wakes)
    return state._replace(wakes=wakes, effects=(state.effects[0], model.wakes.effect(wakes)))


def _end_wake_period(model: FarmModel, state: FarmState) -> FarmState:
    if model.wakes is None or state.effects is None:
        return state
    ends = state.tick % model.clock.ticks_in(model.wakes.period_s) == 0
    old, new = state.effects
    return state._replace(effects=(select(ends, new, old), new))


def _protect(model: FarmModel, state: FarmState, time_s: Array, reading: Reading) -> FarmState:
    """Trip and restart turbines, and note those that have left the model."""
    seen, running = reading.turbines, state.tick <= model.clock.last_tick
    status = each_turbine(
        partial(Protection.step, period_s=model.clock.tick_s),
        model.turbine.protection,
        state.status,
        state.orders.enabled,
        reading.telemetry.wind_ms,
        seen.omega_pu,
        seen.rotor_current_pu,
    )
    status = select(running, status, state.status)
    size_pu = (jnp.abs(seen.p_mw) + jnp.abs(seen.q_mvar)) / model.turbine.sheet.base_mva
    sane = (size_pu < _ABSURD_POWER_PU) & jnp.isfinite(seen.omega_pu + seen.pitch_deg)
    diverged = running & (~sane | (status.online & (seen.omega_pu <= 0)))
    diverged_at_s = jnp.minimum(state.diverged_at_s, jnp.where(diverged, time_s, jnp.inf))
    return state._replace(status=status, diverged_at_s=diverged_at_s)


def _record(
    model: FarmModel, state: FarmState, time_s: Array, reading: Reading, inflow: Inflow
) -> Series:
    orders, flows, wind_ms = state.orders, reading.flows, reading.telemetry.wind_ms
    ideal_pu = each_turbine(Turbine.available_power_pu, model.turbine.at(time_s), wind_ms)
    could_run = state.status.wind_permits & orders.in_service
    available_mw = jnp.where(could_run, ideal_pu * model.turbine.sheet.base_mva, 0.0)
    return reading.turbines._asdict() | {
        "time_s": time_s,
        "p_set_mw": orders.p_set_mw,
        "q_set_mvar": orders.q_set_mvar,
        "wind_ms": wind_ms,
        "available_mw": available_mw,
        "online": state.status.online,
        "voltage_pu": None if model.collector is None else flows.turbine_voltage_pu,
        "farm_p_mw": flows.p_mw,
        "farm_q_mvar": flows.q_mvar,
        "farm_p_ref_mw": orders.p_ref_mw,
        "farm_q_ref_mvar": orders.q_ref_mvar,
        "farm_available_mw": available_mw.sum(),
        "farm_estimated_available_mw": orders.estimated_available_mw,
        "farm_regulation_mw": orders.regulation_mw,
        "farm_voltage_pu": flows.voltage_pu,
        "farm_loss_mw": flows.loss_mw,
        "p_unmet": orders.p_unmet,
        "q_unmet": orders.q_unmet,
        "free_wind_ms": jnp.asarray(inflow.speed_ms),
        "direction_deg": jnp.asarray(inflow.direction_deg),
    }
