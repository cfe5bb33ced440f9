"""Which turbines can matter to each other, for every wind direction. Built once, in NumPy."""

from typing import NamedTuple

import numpy as np
from jax.typing import ArrayLike
from numpy.typing import NDArray
from scipy.spatial import KDTree

SECTORS = 180

# Sources are sought among this many nearest turbines for each one that is kept. By default that
# reaches 80 diameters in a 7-diameter grid.
_CANDIDATES_PER_SOURCE = 50


class Neighbours(NamedTuple):
    """[sector, source, turbine] tables. Sector s is centred on s · 360° / SECTORS."""

    source: ArrayLike
    east_d: ArrayLike
    """The turbine's position as seen from the source, in rotor diameters."""
    north_d: ArrayLike


def usual_sources(positions_d: NDArray[np.float64]) -> int:
    """Enough sources to keep the error of the cut under 1 %; dense farms need more."""
    spacing_d = np.median(KDTree(positions_d).query(positions_d, k=2)[0][:, 1])
    return int(np.clip(np.round(8 * (7 / max(spacing_d, 1)) ** 1.3), 8, 48))


def find_neighbours(positions_d: NDArray[np.float64], sources: int) -> Neighbours:
    """For each sector and turbine, the `sources` others whose wakes could be strongest there."""
    count = len(positions_d)
    sources = min(sources, count - 1)
    # Ties are settled by position, so that the order of the layout's rows does not matter.
    order = np.lexsort(positions_d.T)
    points = positions_d[order]
    wanted = min(sources * _CANDIDATES_PER_SOURCE + 1, count)
    candidates = KDTree(points).query(points, k=wanted)[1][:, 1:]
    east_d, north_d = (points[:, None] - points[candidates]).astype(np.float32).transpose(2, 0, 1)

    index = np.empty((SECTORS, sources, count), np.int32)
    for sector in range(SECTORS):
        weakness = _weakness(east_d, north_d, 2 * np.pi * sector / SECTORS)
        strongest = np.argpartition(weakness, sources - 1, axis=1)[:, :sources]
        index[sector][:, order] = order[np.take_along_axis(candidates, strongest, axis=1)].T
    east, north = positions_d.T
    return Neighbours(index, east - east[index], north - north[index])


def _weakness(
    east_d: NDArray[np.float32], north_d: NDArray[np.float32], direction_rad: float
) -> NDArray[np.float32]:
    """Minus the logarithm of a generic wake's deficit, at its worst within the sector."""
    sine, cosine = float(np.sin(direction_rad)), float(np.cos(direction_rad))
    along_d = -sine * east_d - cosine * north_d
    across_d = np.abs(cosine * east_d - sine * north_d)
    half_sector = np.pi / SECTORS
    downwind_d = np.maximum(along_d, 0)
    miss_d = np.maximum(across_d - half_sector * downwind_d - 0.25, 0)
    width_d = 0.35 + 0.04 * downwind_d
    upwind = along_d < -half_sector * across_d
    return 0.5 * (miss_d / width_d) ** 2 + 2 * np.log(width_d) + np.float32(1e9) * upwind
