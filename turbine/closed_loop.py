"""One turbine under its controller: the vector field, and what can be observed of it."""

from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from turbine.control.interface import Controller, Demand, Feedback, Instant, View
from turbine.generator import DQ, Flux, Power
from turbine.model import SensorErrors, Turbine
from turbine.numerics import clip, safe_sqrt
from turbine.storing import once, once_in_gradients


class State(NamedTuple):
    """What the solver integrates."""

    omega_pu: Array
    pitch_deg: Array
    flux: Flux | None
    """None with quasi-steady electrics."""
    control: Any


class Inputs(NamedTuple):
    now: Instant
    wind_ms: Array
    setpoint: Power
    sensor_errors: SensorErrors | None = None


class Electrics(NamedTuple):
    demand: Demand
    demanded_current_pu: DQ
    flux: Flux
    rotor_voltage: DQ
    power: Power
    torque_pu: Array


class Observation(NamedTuple):
    """True values. A turbine that is not connected has no power, voltage, current or thrust."""

    p_mw: Array
    q_mvar: Array
    omega_pu: Array
    omega_ref_pu: Array
    pitch_deg: Array
    cp: Array
    ct: Array
    thrust_kn: Array
    torque_pu: Array
    vdr_pu: Array
    vqr_pu: Array
    rotor_current_pu: Array


class ClosedLoop(eqx.Module):
    turbine: Turbine
    controller: Controller
    dynamic: bool = eqx.field(static=True, default=True)
    """Whether the fluxes are states, or sit at their equilibrium."""

    def rates(self, state: State, memory: Any, inputs: Inputs) -> State:
        """The time derivative of the state of a connected turbine."""
        sheet, view = self.turbine.sheet, self.view(state, inputs)
        electrics = self.electrics(state, memory, inputs)
        control_rates, pitch_rate = self.controller.rates(
            state.control, memory, view, self._feedback(electrics, inputs)
        )
        driving_pu = self.turbine.rotor.net_torque_pu(
            sheet, state.omega_pu, view.pitch_deg, inputs.wind_ms
        )
        flux_rates = None
        if self.dynamic:
            flux_rates = sheet.generator.flux_rates(
                electrics.flux, electrics.rotor_voltage, state.omega_pu
            )
        return State(
            omega_pu=(driving_pu - electrics.torque_pu) * (1 / sheet.inertia_s),
            pitch_deg=clip(pitch_rate, -sheet.max_pitch_rate_deg_s, sheet.max_pitch_rate_deg_s),
            flux=flux_rates,
            control=control_rates,
        )

    def within_stops(self, state: State) -> State:
        """Pitch is held at its stops by projection, which keeps a step continuous in the gains."""
        sheet = self.turbine.sheet
        return state._replace(
            pitch_deg=clip(state.pitch_deg, sheet.min_pitch_deg, sheet.max_pitch_deg)
        )

    def view(self, state: State, inputs: Inputs) -> View:
        omega_pu = state.omega_pu
        if inputs.sensor_errors is not None:
            omega_pu += inputs.sensor_errors.omega_pu
        pitch_deg = self.within_stops(state).pitch_deg
        return View(self.turbine.sheet, inputs.now, inputs.setpoint, omega_pu, pitch_deg)

    def electrics(self, state: State, memory: Any, inputs: Inputs) -> Electrics:
        generator, view = self.turbine.sheet.generator, self.view(state, inputs)
        demand = self.controller.demand(state.control, memory, view)
        demand = demand._replace(torque_pu=once(demand.torque_pu))
        current = generator.steady_stator_current(demand.torque_pu, demand.reactive_current_pu)
        current = current._replace(d=once_in_gradients(current.d))
        target = generator.steady_flux(current)
        if state.flux is None:
            flux, torque_pu = target, demand.torque_pu
            voltage = generator.holding_voltage(flux, state.omega_pu)
        else:
            flux, torque_pu = state.flux, generator.torque_pu(state.flux)
            measured = self._measured(flux, inputs)
            voltage = once(self.controller.rotor_voltage(view, measured, target))
        power = once_in_gradients(generator.power(flux, voltage))
        return Electrics(demand, current, flux, voltage, power, torque_pu)

    def observe(self, state: State, memory: Any, inputs: Inputs, online: Array) -> Observation:
        sheet, rotor = self.turbine.sheet, self.turbine.rotor
        electrics = self.electrics(state, memory, inputs)
        voltage = sheet.generator.in_user_frame(electrics.rotor_voltage)
        operating_point = (sheet, state.omega_pu, state.pitch_deg, inputs.wind_ms)
        ct = rotor.ct(*operating_point)

        def if_online(value: Array) -> Array:
            return jnp.where(online, value, 0.0)

        return Observation(
            p_mw=if_online(electrics.power.p_pu * sheet.base_mva),
            q_mvar=if_online(electrics.power.q_pu * sheet.base_mva),
            omega_pu=state.omega_pu,
            omega_ref_pu=electrics.demand.omega_ref_pu,
            pitch_deg=state.pitch_deg,
            cp=if_online(rotor.cp(*operating_point)),
            ct=if_online(ct),
            thrust_kn=if_online(1e-3 * ct * rotor.wind_force_n(sheet, inputs.wind_ms)),
            torque_pu=if_online(electrics.torque_pu),
            vdr_pu=if_online(voltage.d),
            vqr_pu=if_online(voltage.q),
            rotor_current_pu=if_online(
                safe_sqrt(sheet.generator.currents(electrics.flux).rotor.squared)
            ),
        )

    def _measured(self, flux: Flux, inputs: Inputs) -> Flux:
        """The fluxes as worked out from the measured currents, with errors in the stator's."""
        if inputs.sensor_errors is None:
            return flux
        generator, errors = self.turbine.sheet.generator, inputs.sensor_errors
        return Flux(
            flux.ds + generator.ls * errors.d_current_pu,
            flux.qs + generator.ls * errors.q_current_pu,
            flux.dr + generator.lm * errors.d_current_pu,
            flux.qr + generator.lm * errors.q_current_pu,
        )

    def _feedback(self, electrics: Electrics, inputs: Inputs) -> Feedback:
        power, torque_pu, errors = electrics.power, electrics.torque_pu, inputs.sensor_errors
        if errors is not None:
            power = Power(power.p_pu + errors.power_pu, power.q_pu + errors.reactive_power_pu)
            measured = self._measured(electrics.flux, inputs)
            torque_pu = self.turbine.sheet.generator.torque_pu(measured)
        return Feedback(electrics.demand, power, torque_pu, electrics.demanded_current_pu)
