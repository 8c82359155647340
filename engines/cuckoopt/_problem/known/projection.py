"""Projection on a polytope: the shortest step that meets linear rows and bounds.

Rows are elastic, with a stiff penalty. So rows that repeat or oppose each other need no care, and
where no step meets them all, the result is a compromise that the caller will find wanting.
"""

import contextlib

import numpy as np

from cuckoopt._inputs.numbers import Floats
from cuckoopt._problem.known.system import Mask

# A row's residual for a unit of its multiplier. Less is more exact, and worse conditioned.
_ELASTICITY = 1e-11
# The active-set method may cycle, so its last points are left to the method that cannot.
_MOST_ITERATIONS = 12
# Its cost is cubic in the rows, which pays up to this many more of them than there are columns.
_MOST_SPARE_ROWS = 40
# Bounds the memory: points times rows times columns.
_MOST_CELLS = 2_000_000


def shortest_steps(
    matrix: Floats, low: Floats, high: Floats, least: Floats, most: Floats, scales: Floats
) -> Floats:
    """The steps s of least |s / scales| with low <= matrix @ s <= high and least <= s <= most.

    All but the matrix have a row for each point. A coordinate of scale 0 stays where it is.
    """
    steps = np.empty_like(scales)
    chunk = max(_MOST_CELLS // matrix.size, 1)
    for start in range(0, len(steps), chunk):
        part = slice(start, start + chunk)
        # In units of the scales, with rows of length 1.
        units = np.where(scales[part] > 0, scales[part], np.inf)
        rows = matrix * scales[part, None]
        lengths = np.abs(rows).max(axis=2)
        movable = lengths > 0
        lengths[~movable] = 1.0
        rows /= lengths[..., None]
        norms = np.maximum(np.sqrt(np.vecdot(rows, rows)), 1.0)
        rows /= norms[..., None]
        lengths *= norms
        problem = (
            rows,
            np.where(movable, low[part] / lengths, -np.inf),
            np.where(movable, high[part] / lengths, np.inf),
            least[part] / units,
            most[part] / units,
        )
        scaled, solved = np.zeros_like(units), np.zeros(len(units), bool)
        if len(matrix) <= matrix.shape[1] + _MOST_SPARE_ROWS:
            scaled, solved = _by_active_sets(*problem)
        for point in np.flatnonzero(~solved):
            scaled[point] = _by_least_distance(*(each[point] for each in problem))
        steps[part] = scaled * scales[part]
    return steps


def _by_active_sets(
    rows: Floats, low: Floats, high: Floats, least: Floats, most: Floats
) -> tuple[Floats, Mask]:
    """All points at once, and which of them converged.

    Hintermüller, Ito and Kunisch, 2002, "The primal-dual active set strategy as a semismooth
    Newton method".
    """
    steps, solved = np.zeros_like(least), np.zeros(len(rows), bool)
    left = np.arange(len(rows))
    # +1 where a row is held at its low limit, and -1 at its high one.
    sides = (low > 0) * 1.0 - (high <= np.where(low == high, low, -1e-300)) * (low <= 0)
    free, held, multipliers = least < most, np.zeros_like(least), np.zeros_like(low)
    diagonal = np.arange(rows.shape[1])
    for _ in range(_MOST_ITERATIONS):
        active = sides != 0
        moving = rows * (active[..., None] & free[:, None])
        gram = moving @ moving.mT
        gram[:, diagonal, diagonal] += _ELASTICITY
        wanted = np.where(sides > 0, low, high) - np.vecdot(rows, held[:, None])
        wanted = np.where(active, wanted, 0.0)
        # A proximal term, twice over, takes the elasticity back out of the rows that can be met.
        for _ in range(2):
            pull = wanted + _ELASTICITY * active * multipliers
            multipliers = np.linalg.solve(gram, pull[..., None])[..., 0]
        raw = (multipliers[:, None] @ rows)[:, 0]
        levels = np.vecdot(rows, np.where(free, raw, held)[:, None])
        clipped = raw.clip(least, most)
        steps[left] = clipped

        stays = (low == high) | (sides * multipliers >= 0)
        new_sides = np.where(active, sides * stays, (levels < low) * 1.0 - (levels > high))
        # Columns on a bound by rounding alone would flip for ever.
        noise = 1e-14 * np.abs(clipped).max(axis=1, keepdims=True)
        moved = np.abs(clipped - np.where(free, raw, held)) > noise
        going = (new_sides != sides).any(axis=1) | moved.any(axis=1)
        # Rows that cannot all be met have huge multipliers, whose rounding hides the right set.
        missed = np.abs(np.where(active, np.where(sides > 0, low, high) - levels, 0.0))
        solved[left] = ~going & (missed.max(axis=1) <= 1e-6 * np.abs(clipped).max(axis=1))
        if not going.any():
            break
        free = (clipped == raw) & (least < most)
        held = np.where(free, 0.0, clipped)
        left, rows, low, high, least, most, sides, free, held, multipliers = (
            each[going]
            for each in (left, rows, low, high, least, most, new_sides, free, held, multipliers)
        )
    return steps, solved


def _by_least_distance(
    rows: Floats, low: Floats, high: Floats, least: Floats, most: Floats
) -> Floats:
    """One point, by Lawson and Hanson, 1974, "Solving least squares problems", chapter 23.

    Rows and bounds join the problem as they are found broken, the worst first.
    """
    from scipy.optimize import nnls

    movable = least < most
    axes = np.eye(len(least))[movable]
    normals = np.concatenate([rows, -rows, axes, -axes])
    floors = np.concatenate([low, -high, least[movable], -most[movable]])
    step, used, unit = np.zeros_like(least), np.zeros(len(floors), bool), floors.max()
    longest = np.linalg.norm(np.maximum(-least, most))
    # nnls raises if it runs out of iterations.
    with contextlib.suppress(RuntimeError, np.linalg.LinAlgError):
        while (broken := ~used & (normals @ step < floors)).any():
            worst = np.where(broken, normals @ step - floors, 0.0).argsort(kind="stable")
            used[worst[: min(int(broken.sum()), len(step))]] = True
            elastic = _ELASTICITY**0.5 * np.eye(int(used.sum()))
            system = np.concatenate([normals[used].T, elastic, floors[None, used] / unit])
            goal = np.append(np.zeros(len(system) - 1), 1.0)
            weights, distance = nnls(system, goal, maxiter=10 * len(system))
            step = weights @ normals[used] * (unit / distance**2)
            # These alone need a longer step than the bounds allow, so no step meets them all.
            if unit > distance * (unit + 2 * longest):
                break
    return step.clip(least, most)
