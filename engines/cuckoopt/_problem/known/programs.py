"""The linear and integer programs over a system, solved by scipy's HiGHS."""

from typing import Any

import numpy as np

from cuckoopt._inputs.numbers import Floats
from cuckoopt._problem.known.system import Mask, System

# A side with less room than the inverse of this, as a share of the ranges, counts as flat.
_MOST_MAGNIFICATION = 1e6
# HiGHS takes a residual of 1e-6 for none. On a sum that must be hit more finely than this, it is
# slow and wrong, and prints to stdout, which no option stops.
_WIDEST_RATIO = 1e5
# Branch-and-bound nodes times coefficients. More decides harder puzzles, and refuses others later.
_MOST_WORK, _MOST_NODES = 200_000, 1_000
# With more coefficients, the first node alone can take many seconds.
_MOST_COEFFICIENTS = 2_000
_INFEASIBLE = 2


class Undecided(Exception):
    """The solver gave up before it found a point, or proved that there is none."""


def scaled_sides(system: System) -> tuple[Floats, Floats]:
    """`normals @ z <= limits` for x = origin + width·z: the rows' high sides, their low sides,
    and the upper and lower bounds. A side that is far from the feasible points is moved nearer.
    """
    rows = np.concatenate([system.matrix * system.width, np.diag(system.width)])
    offsets = np.concatenate([system.matrix @ system.origin, system.origin])
    lengths = np.abs(rows).max(axis=1)
    movable = lengths > 0
    lengths[~movable] = 1.0
    with np.errstate(over="ignore"):
        high = (np.concatenate([system.high, system.most]) - offsets) / lengths
        low = (offsets - np.concatenate([system.low, system.least])) / lengths
    far = 2.0 * len(system.width)
    limits = np.where(movable, [high, low], far).clip(-far, far).ravel()
    rows /= lengths[:, None]
    return np.concatenate([rows, -rows]), limits


def interior_point(normals: Floats, limits: Floats) -> tuple[Floats, Mask] | None:
    """A point with room on every side that has any, and which sides have none. None if empty.

    Freund, Roundy and Todd, 1985, "Identifying the set of always-active constraints in a system
    of linear inequalities by a single linear program".
    """
    from scipy import sparse
    from scipy.optimize import linprog

    sides, columns = normals.shape
    blocks = [sparse.csr_array(np.column_stack([normals, -limits])), sparse.eye_array(sides)]
    ranges = [(-np.inf, np.inf)] * columns + [(1, _MOST_MAGNIFICATION)] + [(0, 1)] * sides
    costs = np.append(np.zeros(columns + 1), -np.ones(sides))
    # scipy's stubs omit the sparse matrices that HiGHS takes.
    matrix: Any = sparse.hstack(blocks)
    answer = linprog(costs, matrix, np.zeros(sides), bounds=ranges)
    if answer.status == _INFEASIBLE:
        return None
    if answer.x is None:
        raise Undecided
    point = answer.x[:columns] / answer.x[columns]
    return point, answer.x[columns + 1 :] < 1e-3


def grid_point(system: System, start: Floats, thorough: bool) -> Floats:
    """One feasible point as a row, or no row if there is none. `start` is any point on the grids.

    The search is bounded by nodes, since a bound on time would make it depend on the machine.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp

    units = np.where(system.grid, system.stride, np.where(system.continuous, system.width, 1.0))
    rows = system.matrix * units * (system.width > 0)
    largest = np.abs(rows).max(axis=1)
    narrow = system.high - system.low + system.spacing < largest / _WIDEST_RATIO
    size = int(np.count_nonzero(rows))
    if size > _MOST_COEFFICIENTS or (narrow & (system.sizes @ system.continuous == 0)).any():
        raise Undecided
    lengths = np.maximum(system.spacing, largest / _WIDEST_RATIO)
    lengths = np.where(system.spacing > 0, lengths, largest)
    kept, levels = largest > 0, system.matrix @ start
    low, high = ((end - levels)[kept] / lengths[kept] for end in (system.low, system.high))
    room = (np.array([system.least, system.most]) - start) / units
    answer = milp(
        np.zeros(len(start)),
        integrality=system.grid.astype(int),
        bounds=Bounds(*np.where(system.grid, room.round(), room)),
        constraints=LinearConstraint(rows[kept] / lengths[kept, None], low, high),
        options={"node_limit": min(_MOST_WORK // size, _MOST_NODES) if thorough else 1},
    )
    if answer.status == _INFEASIBLE:
        return np.empty((0, len(start)))
    if answer.x is None:
        raise Undecided
    return system.rounded((start + answer.x * units)[None])
