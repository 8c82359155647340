"""The measured points that a run's models rest on."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._algorithms.excesses import complete, usable, violation
from cuckoopt.engines._algorithms.sqp.failures import walled
from cuckoopt.engines._algorithms.sqp.models import Models, fit
from cuckoopt.engines._algorithms.sqp.region import Region
from cuckoopt.engines._algorithms.sqp.subproblem import Subproblem

# Caps on the points. More make steadier models, which are less local and slower.
_POINTS_PER_TERM, _SPARE_POINTS = 1.3, 4
_MANY_POINTS, _MIN_PER_DIMENSION, _MAX_PER_DIMENSION = 150, 3, 6
_FAILURE_MEMORY = 4  # times D + 2 points; longer knows an edge better, and keeps a false one
_NOISY_RANGE = 2.5  # in radii


@dataclass
class Sample:
    """Points of the unit cube with their outputs. Those that are new come first."""

    points: Floats
    outputs: Floats
    # The latest points, with NaN in the place of those that did not fail.
    failed: Floats

    def add(self, points: Floats, outputs: Floats) -> None:
        rows = usable(outputs)
        failed = np.where(rows[:, None], np.nan, points)
        self.failed = np.vstack([failed, self.failed])[: _FAILURE_MEMORY * (points.shape[1] + 2)]
        self.points = np.vstack([points[rows], self.points])
        self.outputs = np.vstack([outputs[rows], self.outputs])

    def keep(self, rows: NDArray[np.bool_ | np.intp]) -> None:
        self.points, self.outputs = self.points[rows], self.outputs[rows]

    def as_full_as(self, output: Floats) -> Floats:
        """The points that tell as much as one with this output does."""
        return self.points[complete(self.outputs) | ~complete(output)]

    def walled(self, problem: Subproblem) -> Subproblem:
        """With a wall before the failed points, unless they may just have broken a constraint."""
        failed = self.failed[~np.isnan(self.failed[:, 0])]
        at_limit = (problem.models.constants[1:] > -1).any()
        if not len(failed) or (at_limit and not violation(self.outputs).any()):
            return problem
        region = walled(problem.region, failed, self.points)
        return problem if region is problem.region else replace(problem, region=region)

    def models(self, region: Region, hessian: Floats, noisy: bool) -> Models:
        """Fit the points nearest to the region's centre, and drop the others."""
        n = region.dimension
        many = np.clip(_MANY_POINTS, _MIN_PER_DIMENSION * n, _MAX_PER_DIMENSION * n)
        room = int(min(_POINTS_PER_TERM * (n + 1) * (n + 2) / 2, many)) + _SPARE_POINTS
        distances = np.linalg.norm(region.steps(self.points), axis=1)
        if noisy:  # the latest within range, as the nearest would soon hide the slopes
            room = max(room, min(int(np.sum(distances <= _NOISY_RANGE)), _MANY_POINTS))
            distances = np.maximum(distances, _NOISY_RANGE)
        self.keep(distances.argsort(kind="stable")[:room])
        hessian = region.axes.T @ hessian @ region.axes
        return fit(region.steps(self.points), self.outputs, region.axes, hessian, noisy)
