"""Enumerating the feasible points of a grid: all of a small one, or some near a given point.

Both take one parameter after another, with the values for which the rest can still meet each row.
So the work grows with the feasible points, and not with the grid.
"""

import numpy as np
from numpy.typing import NDArray

from cuckoopt._inputs.numbers import Floats
from cuckoopt._problem.known.system import BROKEN, System

MOST_LISTED = 200_000
# Bounds the time and the memory: partial points, over all parameters, times their numbers.
_MOST_CELLS = 20_000_000
# What a step away from the start costs, beside a step that the other parameters must make up for.
_OWN_STEP_COST = 0.2


def all_points(system: System) -> Floats | None:
    """Of a system with no continuous parameter. None if there may be too many."""
    points, cells = system.least[None], 0.0
    for column in np.flatnonzero(system.grid):
        first, last = _steps_left(system, points, column)
        count = np.maximum(last - first + 1, 0).sum()
        cells += count * sum(system.matrix.shape)
        if count > MOST_LISTED or cells > _MOST_CELLS:
            return None
        points, _ = _extended(system, points, column, first, last)
    points = system.rounded(points)
    return points[system.faults(points) < BROKEN]


def points_near(system: System, start: Floats, beam: int, reach: int) -> Floats:
    """A beam search, which tries `reach` steps each way. The nearest come first, if there are any.

    Continuous parameters keep the start's values, and have yet to be fitted.
    """
    grid = np.flatnonzero(system.grid)
    beam = min(beam, _MOST_CELLS // (len(grid) * (2 * reach + 1) * sum(system.matrix.shape)) + 1)
    points, costs = np.where(system.grid, system.least, start)[None], np.zeros(1)
    # The squares of how far each parameter moves each row, in a step or the like of one.
    levers = (system.matrix * np.where(system.grid, system.stride, system.width / 10)) ** 2
    for column in grid:
        first, last = _steps_left(system, points, column)
        wanted = (start[column] - system.least[column]) / system.stride[column]
        middle = np.clip(round(wanted), first, last)
        first, last = np.maximum(first, middle - reach), np.minimum(last, middle + reach)
        points, parents = _extended(system, points, column, first, last)
        steps = (points[:, column] - start[column]) / system.stride[column]
        costs = costs[parents] + _OWN_STEP_COST * steps**2
        later = _later(system, column)
        beyond = system.excess(np.where(later, start, points)).clip(min=0)
        ahead = beyond**2 @ (1 / np.where(levers @ later > 0, levers @ later, np.inf))
        kept = (costs + ahead).argsort(kind="stable")[:beam]
        points, costs = points[kept], costs[kept]
    return system.rounded(points)


def _later(system: System, column: np.intp) -> NDArray[np.bool_]:
    return system.continuous | (system.grid & (np.arange(len(system.grid)) > column))


def _steps_left(system: System, points: Floats, column: np.intp) -> tuple[Floats, Floats]:
    """For each partial point, the first and last step of the column that each row allows."""
    rows, least, most = np.flatnonzero(system.matrix[:, column]), system.least, system.most
    matrix, later = system.matrix[rows], _later(system, column)
    slack = 2 * system.error[rows] * (np.abs(matrix) @ np.maximum(-least, most))
    levels = np.where(later, least, points) @ matrix.T
    rises = matrix * (most - least) * later
    down = system.low[rows] - slack - rises.clip(min=0).sum(axis=1) - levels
    up = system.high[rows] + slack - rises.clip(max=0).sum(axis=1) - levels
    step, top = matrix[:, column] * system.stride[column], (most - least)[column]
    with np.errstate(over="ignore"):
        first, last = np.where(step > 0, [down, up], [up, down]) / step
    top = round(top / system.stride[column])
    return np.ceil(first.max(axis=1, initial=0)), np.floor(last.min(axis=1, initial=top))


def _extended(
    system: System, points: Floats, column: np.intp, first: Floats, last: Floats
) -> tuple[Floats, NDArray[np.intp]]:
    """Each partial point with each of its steps, and which one each came from."""
    counts = np.maximum(last - first + 1, 0).astype(np.intp)
    parents = np.arange(len(points)).repeat(counts)
    steps = first[parents] + np.arange(len(parents)) - (counts.cumsum() - counts)[parents]
    points = points[parents]
    points[:, column] += steps * system.stride[column]
    return points, parents
