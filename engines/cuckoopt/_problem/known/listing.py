"""Enumerating the feasible points of a grid: all of a small one, or some near a given point.

Both take one parameter after another, with the values for which the rest can still meet each row.
So the work grows with the feasible points, and not with the grid.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from cuckoopt._inputs.numbers import Floats
from cuckoopt._problem.known.system import Mask, System

# Bounds the time and the memory: partial points, over all parameters, times their numbers.
_MOST_CELLS = 20_000_000
# The calls for one parameter take as long as this many numbers.
_COLUMN_COST = 10_000
# What a step away from the start costs, beside a step that the other parameters must make up for.
_OWN_STEP_COST = 0.2


def all_points(system: System, start: Floats, most: int) -> Floats | None:
    """Those that may be feasible, or None if there may be more than `most`.

    Continuous parameters keep the start's values, and have yet to be fitted.
    """
    points, cells = np.where(system.grid, system.least, start)[None], 0.0
    for column, later in _in_turn(system):
        first, last = _steps_left(system, points, column, later)
        count = np.maximum(last - first + 1, 0).sum()
        cells += count * sum(system.matrix.shape)
        if count > most or cells > _MOST_CELLS:
            return None
        points, _ = _extended(system, points, column, first, last)
    return system.rounded(points)


def points_near(system: System, start: Floats, beam: int, reach: int) -> tuple[Floats, int]:
    """A beam search, which tries `reach` steps each way, and the numbers that it went through.

    The nearest come first, if there are any. Continuous parameters are as in `all_points`.
    """
    counts = (system.most - system.least)[system.grid] / system.stride[system.grid] + 1
    size, cells = sum(system.matrix.shape), 0
    beam = min(beam, int(_MOST_CELLS / size / counts.clip(max=2 * reach + 1).sum()) + 1)
    points, costs = np.where(system.grid, system.least, start)[None], np.zeros(1)
    # The squares of how far each parameter moves each row, in a step or the like of one.
    levers = (system.matrix * np.where(system.grid, system.stride, system.width / 10)) ** 2
    for column, later in _in_turn(system):
        first, last = _steps_left(system, points, column, later)
        wanted = (start[column] - system.least[column]) / system.stride[column]
        middle = np.clip(round(wanted), first, last)
        first, last = np.maximum(first, middle - reach), np.minimum(last, middle + reach)
        points, parents = _extended(system, points, column, first, last)
        cells += len(points) * size + _COLUMN_COST
        steps = (points[:, column] - start[column]) / system.stride[column]
        costs = costs[parents] + _OWN_STEP_COST * steps**2
        beyond = system.excess(np.where(later, start, points)).clip(min=0)
        ahead = beyond**2 @ (1 / np.where(levers @ later > 0, levers @ later, np.inf))
        kept = (costs + ahead).argsort(kind="stable")[:beam]
        points, costs = points[kept], costs[kept]
        if not len(points):
            break
    return system.rounded(points), cells


def _in_turn(system: System) -> Iterator[tuple[int, Mask]]:
    """Each parameter on a grid, with those that are still open after it.

    Those in equalities go first, before others crowd the beam, and fine steps follow coarse ones.
    """
    later = system.width > 0
    equalities = system.sizes[(system.spacing > 0) & (system.low == system.high)] * system.stride
    for column in (-equalities.max(axis=0, initial=0)).argsort(kind="stable").tolist():
        if system.grid[column]:
            later[column] = False
            yield column, later


def _steps_left(system: System, points: Floats, column: int, later: Mask) -> tuple[Floats, Floats]:
    """For each partial point, the first and last step of the column that each row allows."""
    rows, least, most = np.flatnonzero(system.matrix[:, column]), system.least, system.most
    matrix = system.matrix[rows]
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
    system: System, points: Floats, column: int, first: Floats, last: Floats
) -> tuple[Floats, NDArray[np.intp]]:
    """Each partial point with each of its steps, and which one each came from."""
    counts = np.maximum(last - first + 1, 0).astype(np.intp)
    parents = np.arange(len(points)).repeat(counts)
    steps = first[parents] + np.arange(len(parents)) - (counts.cumsum() - counts)[parents]
    points = points[parents]
    points[:, column] += steps * system.stride[column]
    return points, parents
