import jax
import numpy as np
import pytest

from turbine import TableSurface
from turbine.surface_checks import broken_assumptions, sample

RATIOS, PITCHES = np.arange(2, 14.1, 0.5), np.arange(-2, 25.1, 1.0)


def true_cp(ratio, pitch_deg):
    return 0.1 * ratio * np.exp(-((ratio / 10) ** 2) - (pitch_deg / 15) ** 2)


def table(ratios=RATIOS, pitches=PITCHES):
    cp = true_cp(ratios[:, None], pitches)
    return ratios, pitches, cp, 1.7 * cp


@pytest.fixture(scope="module")
def surface():
    return TableSurface.from_table(*table())


def test_it_passes_through_the_table(surface):
    _, _, cp, ct = table()
    points = [axis.ravel() for axis in np.meshgrid(RATIOS, PITCHES, indexing="ij")]
    np.testing.assert_allclose(sample(surface, *points).cp, cp.ravel(), atol=1e-12)
    np.testing.assert_allclose(jax.jit(jax.vmap(surface.ct))(*points), ct.ravel(), atol=1e-12)


def test_values_and_slopes_between_the_points_are_the_function_s(surface):
    ratio, pitch = np.random.default_rng(0).uniform([4, 0], [12, 22], (500, 2)).T
    cp = true_cp(ratio, pitch)
    found = sample(surface, ratio, pitch)
    np.testing.assert_allclose(found.cp, cp, atol=2e-5)
    np.testing.assert_allclose(found.ratio_slope, cp * (1 / ratio - ratio / 50), atol=2e-4)
    np.testing.assert_allclose(found.pitch_slope, cp * -2 * pitch / 225, atol=2e-4)


def test_its_continuation_meets_the_paper_s_assumptions_up_to_feather(surface):
    assert broken_assumptions(surface, -2, 90) == {}


def test_a_feathered_rotor_brakes_and_calm_wind_is_finite(surface):
    assert (sample(surface, np.linspace(2, 30, 50), 90.0).cp < 0).all()
    assert np.isfinite(sample(surface, [1e-9, 1e9], [-50.0, 200.0])).all()


def test_uneven_axes_and_a_row_at_standstill():
    ratios = np.array([0, 1, 2, 3, 4, 5, 6, 6.5, 7, 7.5, 8, 10, 12, 14])
    pitches = np.array([0.0, 1, 2, 4, 7, 10, 15, 20])
    uneven = TableSurface.from_table(*table(ratios, pitches))
    assert sample(uneven, 9.0, 5.0).cp == pytest.approx(true_cp(9.0, 5.0), abs=5e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (table(pitches=np.radians(PITCHES)), "must be in degrees"),
        (table(ratios=RATIOS[::-1]), "rising order"),
        (table(ratios=RATIOS[:2]), "three or more"),
        ((RATIOS, PITCHES, table()[2].T, table()[3].T), "a row for each"),
        ((RATIOS, PITCHES, np.nan * table()[2], table()[3]), "not finite"),
    ],
)
def test_bad_tables_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        TableSurface.from_table(*arguments)
