"""A feasible set whose points are few enough to be listed."""

import functools

import numpy as np

from cuckoopt._inputs.numbers import Floats
from cuckoopt._problem.known.system import System

# Bounds the memory: targets times points.
_MOST_DISTANCES = 2_000_000


class FiniteSet:
    """Any continuous values of its points follow from those on the grids."""

    def __init__(self, system: System, points: Floats) -> None:
        self._system = system
        self.points = points

    def nearest(self, targets: Floats) -> Floats:
        scaled, rows = self._scaled_points, []
        halves = np.vecdot(scaled, scaled) / 2
        parts = len(targets) * len(scaled) // _MOST_DISTANCES + 1
        for part in np.array_split(self._scaled(targets), parts):
            rows.append((halves - part @ scaled.T).argmin(axis=1))
        nearest: Floats = self.points[np.concatenate(rows)]
        return nearest

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Each point is as likely as any other, but for the density 1/x of a log parameter."""
        return self.points[rng.choice(len(self.points), count, p=self._chances)]

    def completed(self, points: Floats) -> Floats:
        """With the continuous values that go with their values on the grids, if any do."""
        if not self._system.continuous.any():
            return points
        found = zip(points[:, self._system.grid] + 0.0, points, strict=True)
        rows = [self._by_grid_values.get(key.tobytes(), point) for key, point in found]
        return np.reshape(rows, points.shape)

    def _scaled(self, points: Floats) -> Floats:
        """As shares of the ranges, or of their logarithms."""
        system, log = self._system, self._system.log
        scaled = (points - system.origin) / np.where(system.width > 0, system.width, np.inf)
        least, most = system.least[log], system.most[log]
        scaled[:, log] = np.log(points[:, log].clip(least, most) / least) / np.log(most / least)
        return scaled

    @functools.cached_property
    def _scaled_points(self) -> Floats:
        return self._scaled(self.points)

    @functools.cached_property
    def _chances(self) -> Floats:
        logs = np.log(self.points[:, self._system.log]).sum(axis=1)
        weights: Floats = np.exp(logs.min() - logs)
        return weights / float(weights.sum())

    @functools.cached_property
    def _by_grid_values(self) -> dict[bytes, Floats]:
        return {point[self._system.grid].tobytes(): point for point in self.points}
