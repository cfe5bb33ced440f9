import jax
import numpy as np
import pytest
from scipy.optimize import brentq

from dispatch import View, share_active, share_reactive

CASES, TURBINES = 400, 12


def view_of(**fields):
    return View(**(dict.fromkeys(View._fields) | fields))


@pytest.fixture(scope="module")
def cases():
    """Farms with becalmed, stopped and absent turbines, and orders from none to too much."""
    rng = np.random.default_rng(0)
    shape = (CASES, TURBINES)
    rated = rng.uniform(0.5, 3, shape) * (rng.random(shape) > 0.1)
    online = (rng.random(shape) < rng.uniform(-0.1, 1.5, (CASES, 1))) & (rated > 0)
    view = view_of(
        rated_mw=rated,
        online=online,
        available_mw=rated * online * rng.uniform(-0.2, 1.2, shape).clip(0, 1),
        q_capability_mvar=online * rng.uniform(0.2, 1, shape),
    )
    totals = rated.sum(axis=1) * (rng.uniform(-0.1, 1.05, CASES).clip(0) ** 2)
    return totals, view, rng.lognormal(0, 2, shape) * (rng.random(shape) > 0.1)


active = jax.jit(jax.vmap(share_active))


@pytest.mark.parametrize("weighted", [False, True])
def test_shares_add_up_and_keep_within_limits(cases, weighted):
    totals, view, weights = cases
    shares = np.asarray(active(totals, view, weights if weighted else None))
    expected = np.minimum(totals, view.rated_mw.sum(axis=1))
    np.testing.assert_allclose(shares.sum(axis=1), expected, atol=1e-9)
    assert np.all((shares >= -1e-12) & (shares <= view.rated_mw + 1e-12))
    reachable = totals <= view.available_mw.sum(axis=1)
    assert 50 < reachable.sum() < CASES - 50
    assert np.all(shares[reachable] <= view.available_mw[reachable] + 1e-12)
    assert np.all(shares[~reachable] >= view.available_mw[~reachable] - 1e-12)


def test_shares_do_not_depend_on_the_order_of_turbines(cases):
    totals, view, weights = cases
    order = np.random.default_rng(1).permutation(TURBINES)
    shuffled = jax.tree.map(lambda values: values[:, order], (view, weights))
    np.testing.assert_allclose(
        active(totals, *shuffled), active(totals, view, weights)[:, order], atol=1e-12
    )


def test_equal_shares_are_close_to_exact_water_filling():
    available = np.random.default_rng(2).uniform(0.1, 1.5, 80)
    view = view_of(rated_mw=np.full(80, 1.5), online=np.ones(80, bool), available_mw=available)
    totals = np.linspace(0.05, 0.99, 30) * available.sum()
    shares = jax.jit(jax.vmap(lambda total: share_active(total, view, np.ones(80))))(totals)
    for total, found in zip(totals, shares, strict=True):
        level = brentq(lambda x, total=total: np.minimum(x, available).sum() - total, 0, 2)
        np.testing.assert_allclose(found, np.minimum(level, available), atol=0.01 * 1.5)


def test_reactive_shares_use_the_same_part_of_each_capability(cases):
    totals, view, _ = cases
    totals = totals - 5
    shares = np.asarray(jax.jit(jax.vmap(share_reactive))(totals, view))
    capability = view.q_capability_mvar.sum(axis=1)
    np.testing.assert_allclose(shares.sum(axis=1), totals.clip(-capability, capability), atol=1e-9)
    np.testing.assert_allclose(
        shares * capability[:, None], view.q_capability_mvar * shares.sum(axis=1)[:, None]
    )


def test_gradients_are_finite_and_the_sum_follows_the_order(cases):
    totals, view, weights = cases

    def delivered(total, available, weights, view):
        return share_active(total, view._replace(available_mw=available), weights).sum()

    gradients = jax.jit(jax.vmap(jax.grad(delivered, (0, 1, 2))))(
        totals, view.available_mw, weights, view
    )
    assert all(np.isfinite(gradient).all() for gradient in gradients)
    inside = (totals > 0) & (totals < view.rated_mw.sum(axis=1))
    np.testing.assert_allclose(gradients[0][inside], 1.0, atol=1e-6)
