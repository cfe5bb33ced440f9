"""What a run gives back."""

from typing import NamedTuple

from jax import Array


class Trace(NamedTuple):
    """Instantaneous values over [time, turbine] or [time], and last some totals over [turbine]."""

    time_s: Array
    p_mw: Array
    q_mvar: Array
    p_set_mw: Array
    q_set_mvar: Array
    wind_ms: Array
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
    available_mw: Array
    online: Array
    voltage_pu: Array | None
    farm_p_mw: Array
    farm_q_mvar: Array
    farm_p_ref_mw: Array
    farm_q_ref_mvar: Array
    farm_available_mw: Array
    farm_estimated_available_mw: Array
    farm_regulation_mw: Array
    farm_voltage_pu: Array
    farm_loss_mw: Array
    p_unmet: Array
    q_unmet: Array
    free_wind_ms: Array
    direction_deg: Array
    trips: Array
    shutdowns: Array
    diverged_at_s: Array
    """Infinite for a turbine that did not diverge. Unless all are, the rest means nothing."""
