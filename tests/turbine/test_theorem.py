import dataclasses

import numpy as np
import pytest

from turbine import PRESETS, FormulaSurface, FunctionSurface, PlantErrors
from turbine.theorem import SlopeBounds, clearly_suffices, slope_bounds

PAPER = PRESETS["paper"]


def with_rotor(turbine, **changes):
    return dataclasses.replace(turbine, rotor=dataclasses.replace(turbine.rotor, **changes))


@pytest.mark.parametrize(
    ("lower", "upper", "least_h"), [(-1, 2, 2), (-3, 1, 1), (-9, 1, 100 / 64), (-8, 1e-12, 1)]
)
def test_least_h_is_the_printed_condition(lower, upper, least_h):
    assert SlopeBounds(lower, upper).least_h == pytest.approx(least_h)


@pytest.mark.parametrize("bounds", [SlopeBounds(-1, 2), SlopeBounds(-9, 1), SlopeBounds(-50, 0.1)])
def test_least_h_is_where_the_lyapunov_function_stops_falling(bounds):
    """J dV/dt = −c x² + (c − γ) x e − (h − γ) e²; x = α ln(ω/ω_rd), e = g − ĝ, γ = ∂g/∂ω."""
    c, slopes = bounds.lyapunov_weight, np.linspace(*bounds, 101)

    def falls(h):
        return np.all(4 * c * (h - slopes) > (c - slopes) ** 2)

    assert falls(1.001 * bounds.least_h)
    assert not falls(0.999 * bounds.least_h)


def test_bounds_match_finite_differences_of_the_printed_g():
    omega, wind = np.meshgrid(np.linspace(0.3, 1.5, 2000), np.linspace(8, 14, 25), indexing="ij")
    ratio = 8.1 * (omega / 1.2) / (wind / 12)
    inverse = 1 / ratio - 0.035
    cp = 0.5176 * (116 * inverse - 5) * np.exp(-21 * inverse) + 0.0068 * ratio
    g = 0.657 * (cp / 0.48) * (wind / 12) ** 3 / omega - 0.01 * omega
    slopes = np.gradient(g, omega[:, 0], axis=0)

    bounds = slope_bounds(PAPER, (8, 14), speed_pu=(0.3, 1.5), pitch_deg=(0, 0))
    assert bounds == pytest.approx((slopes.min(), slopes.max()), rel=0.01)


def test_bounds_for_a_surface_with_a_known_slope():
    turbine = with_rotor(PAPER, surface=FunctionSurface(lambda r, _: r * (0.1 - 0.005 * r)))
    # Tm = 0.657 / 0.48 (V / 12)³ (0.1 − 0.005 λ) λ / ω, with λ = 81 ω / V.
    steepest = -0.005 * 0.657 / 0.48 / 12**3 * 81**2 * 20 - 0.01
    assert slope_bounds(turbine, (5, 20)).lower == pytest.approx(steepest)


def test_the_worst_turbine_of_a_farm_decides():
    farm = with_rotor(PAPER, errors=PlantErrors(cp=np.array([0.0, 0.3])))
    worst = with_rotor(PAPER, errors=PlantErrors(cp=0.3))
    assert slope_bounds(farm, (0, 15)) == pytest.approx(slope_bounds(worst, (0, 15)))


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("wind_ms", [4, 10, 25])
def test_the_shortcut_never_passes_an_h_that_the_theorem_refuses(preset, wind_ms):
    turbine = PRESETS[preset]
    assert not clearly_suffices(turbine, slope_bounds(turbine, (0, wind_ms)).least_h, wind_ms)


def test_the_shortcut_is_only_for_the_printed_surface():
    turbine = PRESETS["dfig-1.5mw"]
    assert clearly_suffices(turbine, 16, 12)
    assert not clearly_suffices(with_rotor(turbine, surface=FormulaSurface(c1=0.6)), 16, 12)
