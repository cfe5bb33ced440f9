"""Turbines taken out of service on a schedule."""

import equinox as eqx
from jax import Array


class Outages(eqx.Module):
    """K outages of some of N turbines, from period `first` up to but excluding period `last`."""

    turbines: Array
    """[K, N] bool."""
    first: Array
    last: Array
    announced: Array
    """[K] bool: false for a trip, which the plant controller has to discover."""

    def at(self, index: Array) -> tuple[Array, Array]:
        """Which turbines are out, and which of them the plant controller has been told of."""
        out = self.turbines & ((self.first <= index) & (index < self.last))[:, None]
        return out.any(axis=0), (out & self.announced[:, None]).any(axis=0)
