import diffrax
import jax.numpy as jnp
import numpy as np

from farm.solver import RungeKutta4


def test_fourth_order_convergence_within_diffeqsolve():
    term = diffrax.ODETerm(lambda t, y, _: jnp.cos(t) * y)
    errors = [
        diffrax.diffeqsolve(term, RungeKutta4(), 0.0, 2.0, jnp.asarray(step), 1.0).ys[0]
        - np.exp(np.sin(2.0))
        for step in (0.05, 0.025)
    ]
    assert 3.8 < np.log2(errors[0] / errors[1]) < 4.2
