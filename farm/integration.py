"""The continuous part of a tick: every connected turbine is integrated to the next one."""

from typing import Any

import diffrax
import jax
import jax.numpy as jnp
from jax import Array

from farm.model import FarmModel, each_turbine
from farm.solver import RungeKutta4
from farm.surroundings import Window
from turbine.closed_loop import ClosedLoop, Inputs, State
from turbine.numerics import select
from turbine.storing import once


def integrate_tick(
    model: FarmModel, turbines: State, memory: Any, online: Array, inputs: Inputs, window: Window
) -> State:
    """Set-points and the controllers' memory are held; the window is linear between samples."""
    loop, interval_s, step_s = (
        model.loop_at(inputs.now.sample_s),
        model.wind.interval_s,
        model.step_s,
    )
    steps_per_sample = model.clock.steps_in(interval_s)

    def vector_field(since_step_s: Any, state: State, args: tuple[Array, Window, Window]) -> State:
        step_start_s, at_start, slope = args
        wind_ms, errors = jax.tree.map(lambda a, b: a + since_step_s * b, at_start, slope)
        now = inputs.now._replace(since_sample_s=step_start_s + since_step_s)
        rates = each_turbine(
            ClosedLoop.rates, loop, state, memory, Inputs(now, wind_ms, inputs.setpoint, errors)
        )
        return once(select(online, rates, jax.tree.map(jnp.zeros_like, rates)))

    term, solver = diffrax.ODETerm(vector_field), RungeKutta4()

    def step(state: State, index: Array) -> tuple[State, None]:
        sample, within = index // steps_per_sample, index % steps_per_sample
        slope = jax.tree.map(lambda w: (w[sample + 1] - w[sample]) * (1 / interval_s), window)
        at_start = jax.tree.map(lambda w, b: w[sample] + within * step_s * b, window, slope)
        args = (index * step_s, at_start, slope)
        state, *_ = solver.step(term, 0.0, step_s, state, args, None, made_jump=False)
        return each_turbine(ClosedLoop.within_stops, loop, state), None

    steps = steps_per_sample * (len(window.wind_ms) - 1)
    return jax.lax.scan(step, turbines, jnp.arange(steps, dtype=jnp.int32))[0]
