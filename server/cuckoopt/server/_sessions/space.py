"""A space: the user's parameters on one side, and the engine's box on the other."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from cuckoopt._inputs.errors import InvalidInput
from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._framework.search import MAX_DIMENSION
from cuckoopt.server._sessions.parameter import Parameter


def check_parameters(parameters: list[Parameter]) -> None:
    if not 1 <= len(parameters) <= MAX_DIMENSION:
        raise InvalidInput(
            f"space: expected 1 to {MAX_DIMENSION:,} parameters, got {len(parameters):,}"
        )
    names = set()
    for index, parameter in enumerate(parameters):
        parameter.check(index)
        if bool(parameter.name) != bool(parameters[0].name):
            raise InvalidInput(f"{parameter.title(index)}: name all parameters, or none")
        if parameter.name and parameter.name in names:
            raise InvalidInput(f"{parameter.title(index)}: the name stands twice; rename one")
        names.add(parameter.name)


class Space:
    """Converts points between the user's coordinates and the engine's.

    The engine sees a plain continuous or integer parameter as it is, a log one as its logarithm,
    and a stepped or categorical one as an index.
    """

    def __init__(self, parameters: list[Parameter]) -> None:
        self.parameters = parameters
        self.dimension = len(parameters)
        self._low = np.array([each.low for each in parameters])
        self._high = np.array([each.high for each in parameters])
        self._stride = np.array([each.stride or 0.0 for each in parameters])
        self._log = np.flatnonzero([each.log for each in parameters])
        self._stepped = np.flatnonzero([each.step is not None for each in parameters])
        self._whole = np.flatnonzero([each.kind != "continuous" for each in parameters])
        self._scale = np.array([parameters[index].decimal_scale for index in self._stepped])
        self._counts = [each.count for each in parameters]
        self.kinds = [_engine_kind(each) for each in parameters]
        self.bounds = np.array([_engine_bounds(each) for each in parameters])

    @functools.cached_property
    def size(self) -> int | None:
        """How many points there are; None if a parameter is a continuum."""
        counts = [count for count in self._counts if count is not None]
        return math.prod(counts) if len(counts) == self.dimension else None

    def decode(self, engine_points: Floats) -> Floats:
        log, stepped, whole = self._log, self._stepped, self._whole
        if not len(log) and not len(stepped):
            return engine_points
        points = engine_points.copy()
        # exp(log(x)) is not always x, and the ends of a range must be reachable.
        logs = points[:, log]
        ends = [logs <= self.bounds[log, 0], logs >= self.bounds[log, 1]]
        points[:, log] = np.select(ends, [self._low[log], self._high[log]], np.exp(logs))
        points[:, stepped] = self._grid_values(points[:, stepped])
        points[:, whole] = points[:, whole].round()
        return self._clipped(points)

    def encode(self, points: Floats) -> Floats:
        log, stepped = self._log, self._stepped
        encoded = points.copy()
        encoded[:, log] = np.log(points[:, log])
        encoded[:, stepped] = self._grid_indices(points)[:, stepped].round()
        np.clip(encoded, self.bounds[:, 0], self.bounds[:, 1], out=encoded)
        return encoded

    def checked(self, points: Floats, field: str) -> Floats:
        """A user's own points, with a value like 0.1 + 0.2 put exactly on its grid."""
        if points.shape[1] != self.dimension:
            given = points.shape[1]
            column = min(given, self.dimension - 1)
            problem = "none for" if given < self.dimension else "more after"
            raise InvalidInput(
                f"{field}: expected {self.dimension} coordinate(s), got {given}, with {problem} "
                f"{self.parameters[column].title(column)}"
            )
        with np.errstate(all="ignore"):
            indices = self._grid_indices(points)
            off_grid = (self._stride > 0) & (np.abs(indices - indices.round()) > self._slack())
            snapped = points.copy()
            snapped[:, self._stepped] = self._grid_values(indices[:, self._stepped].round())
        margin = 1e-9 * self._stride
        wrong = off_grid | ~((snapped >= self._low - margin) & (snapped <= self._high + margin))
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            parameter = self.parameters[column]
            raise InvalidInput(
                f"{field}[{row}], {parameter.title(column)}: expected "
                f"{parameter.describe_values()}, got {points[row, column]:.15g}"
            )
        return self._clipped(snapped)

    def uniform(self, count: int, rng: np.random.Generator) -> Floats:
        discrete = np.array(self.kinds) != "continuous"
        low, high = self.bounds.T
        draws = rng.uniform(low, high + discrete, (count, self.dimension))
        return self.decode(np.where(discrete, np.floor(draws), draws).clip(low, high))

    def listed(self, numbers: NDArray[np.int64]) -> Floats:
        """The points that have these numbers when a finite space is counted through."""
        indices = np.empty((len(numbers), self.dimension))
        for column, count in enumerate(self._counts):
            numbers, indices[:, column] = np.divmod(numbers, count or 1)
        points: Floats = self._low + indices * self._stride
        points[:, self._stepped] = self._grid_values(indices[:, self._stepped])
        return self._clipped(points)

    def _clipped(self, points: Floats) -> Floats:
        # Adding 0 turns -0.0 into 0.0, so that equal points have equal bytes.
        clipped: Floats = np.clip(points, self._low, self._high) + 0.0
        return clipped

    def _grid_indices(self, points: Floats) -> Floats:
        indices: Floats = (points - self._low) / np.where(self._stride > 0, self._stride, 1.0)
        return indices

    def _slack(self) -> Floats:
        """The rounding error to allow in a grid index."""
        slack: Floats = 1e-9 + 4e-16 * np.maximum(-self._low, self._high) / self._stride
        slack[self._whole] = 0.0
        return slack

    def _grid_values(self, indices: Floats) -> Floats:
        low, step, scale = self._low[self._stepped], self._stride[self._stepped], self._scale
        # Whole numbers divided once: 3 steps of 0.1 are 0.3, not 0.30000000000000004.
        exact = ((low * scale).round() + indices * (step * scale).round()) / np.maximum(scale, 1)
        values: Floats = np.where(scale > 0, exact, low + indices * step)
        return values


def _engine_kind(parameter: Parameter) -> str:
    if parameter.log:
        return "continuous"
    return "integer" if parameter.step else parameter.kind


def _engine_bounds(parameter: Parameter) -> tuple[float, float]:
    low, high = parameter.low, parameter.high
    if parameter.log:
        # Half a unit more at each end gives the end values their full share.
        margin = 0.5 if parameter.kind == "integer" and low < high else 0.0
        return math.log(low - margin), math.log(high + margin)
    if parameter.step:
        return 0.0, (parameter.count or 1) - 1.0
    return low, high
