import jax.numpy as jnp
import pytest

from turbine import FormulaSurface, FunctionSurface
from turbine.surface_checks import broken_assumptions, find_peak


def sound(ratio, pitch_deg):
    return 0.1 * ratio * jnp.exp(-((ratio / 10) ** 2) - pitch_deg / 20)


def test_peak_of_the_printed_formula():
    assert find_peak(FormulaSurface(), 0, 15) == pytest.approx((0.48, 8.1, 0), abs=1e-3)


@pytest.mark.parametrize(
    ("cp", "broken", "place"),
    [
        (sound, [], ""),
        (lambda r, b: jnp.minimum(sound(r, b), 0.06 * r * jnp.exp(-b / 20)), ["A1"], "λ = 7.15"),
        (lambda r, b: sound(r, jnp.abs(b - 7.3)), ["A1"], "pitch of 7.3°"),
        (lambda r, b: sound(r, b) + 0.01, ["A2", "A4"], "λ → 0"),
        (lambda r, b: sound(r, b) * (r - 1) / (r + 1), ["A3"], "not positive"),
        (lambda r, b: sound(r, b) * (1 + jnp.sqrt(r)), ["A4"], "slope of Cp/λ"),
    ],
)
def test_each_assumption_is_reported_with_its_place(cp, broken, place):
    found = broken_assumptions(FunctionSurface(cp), 0, 30)
    assert list(found) == broken
    assert all(place in text for text in found.values())


def test_the_printed_formula_meets_its_assumptions_only_near_fine_pitch():
    # With pitch, the fit has Cp ≠ 0 at λ = 0.
    assert not broken_assumptions(FormulaSurface(), 0, 0)
    assert list(broken_assumptions(FormulaSurface(), 0, 30)) == ["A2", "A4"]
