"""Moving points to feasible ones nearby. It is deterministic, and leaves feasible points alone."""

import functools

import numpy as np

from cuckoopt._inputs.numbers import Floats
from cuckoopt._problem.known.listing import points_near
from cuckoopt._problem.known.projection import shortest_steps
from cuckoopt._problem.known.system import BROKEN, Mask, System

# Each projection after the first takes out the rounding errors of the one before.
_PLAIN_PROJECTIONS, _MOST_PROJECTIONS = 2, 8
# A projection aims this many margins inside a limit, so that its own rounding leaves one.
_AIM = 4.0
# A coordinate that lands this near a bound or 0, as a share of its step, is put on it.
_LANDING = 1e-7
_FARTHEST = 100
# A log parameter moves in proportion to its value, but a tiny one must still be able to.
_LEAST_LOG_SCALE = 1e-3
# A dive fixes this share of the open parameters at once. More is quicker, and fails more often.
_FIXED_AT_ONCE = 0.3
# A residual below this share of a row's range is the projection's own.
_RESIDUAL = 1e-7
# The widths and reaches of the beam searches. Large coefficients in an equality need wide ones.
_BEAMS = (24, 2), (256, 8), (2_048, 32)
_MOST_FITTED = 16
# The numbers that the searches for one batch may go through: about two seconds.
_MOST_CELLS = 200_000_000
# Of searches, since a population that has converged asks for the same ones again and again.
_REMEMBERED = 1_024


class Repair:
    def __init__(self, system: System) -> None:
        self._system = system
        self._searched = functools.lru_cache(_REMEMBERED)(self._search_near)

    def __call__(self, targets: Floats, searches: int = len(_BEAMS)) -> tuple[Floats, Mask]:
        """Points near the targets, and which of them are still infeasible.

        The cheapest method goes first, and up to this many beam `searches` last. A target may lie
        between the values of a grid.
        """
        system = self._system
        points, failed = self.fitted(system.rounded(targets))
        if not (failed.any() and system.grid.any()):
            return points, failed
        rows, relaxed = np.flatnonzero(failed), targets.copy()
        relaxed[rows] = self._relaxed(targets[rows], system.width > 0)[0]
        points[rows], failed[rows] = self.fitted(self._dived(relaxed[rows]))
        rows, cells = np.flatnonzero(failed), 0
        for row, start in zip(rows, system.rounded(relaxed[rows]), strict=True):
            found, work = self._searched(start.tobytes(), searches)
            if found is not None:
                points[row], failed[row] = found, False
            # A remembered search counts too, so that a restored session gives the same points.
            if (cells := cells + work) > _MOST_CELLS:
                break
        return points, failed

    def fitted(self, points: Floats) -> tuple[Floats, Mask]:
        """Project the continuous parameters alone, in place, and say where that is not enough."""
        system = self._system
        faults = system.faults(points)
        rows = np.flatnonzero(faults)
        if len(rows) and system.grid.any():
            rows = rows[system.within_reach(points[rows], system.continuous)]
        aims = np.tile(_AIM * system.guarded, (len(points), 1))
        for attempt in range(_MOST_PROJECTIONS):
            if not len(rows):
                break
            # Rows may agree only within rounding, and a large sum's would break a small one.
            loose = (attempt >= _PLAIN_PROJECTIONS) & (faults[rows, None] >= BROKEN)
            insets = np.where(loose & (aims[rows] == 0), -1.0, aims[rows])
            moved = self._projected(points[rows], system.continuous, insets)
            after = system.faults(moved)
            # The values on the grids may leave some rows no room, and these give up their margin.
            if attempt >= _PLAIN_PROJECTIONS:
                aims[rows] *= system.excess(moved) <= (1 - _AIM) * system.margins(moved)
            # A point that is feasible without a margin stays, unless it can get one.
            taken = (after < faults[rows]) | (faults[rows] >= BROKEN)
            points[rows[taken]], faults[rows[taken]] = moved[taken], after[taken]
            going = taken & (after > 0)
            if attempt and system.grid.any():
                going &= self._nearly_feasible(moved)
            rows = rows[going]
        return points, faults >= BROKEN

    def _projected(self, points: Floats, movable: Mask, aims: Floats | float = 0.0) -> Floats:
        system = self._system
        # A parameter that the rows all but pin may be millions of its widths away.
        ends = system.origin - _FARTHEST * system.width, system.origin + _FARTHEST * system.width
        points = np.where(movable, points.clip(*ends), points)
        levels, inset = points @ system.matrix.T, aims * system.margins(points)
        inset = np.minimum(inset, (system.high - system.low) / 2)
        logs = np.abs(points).clip(_LEAST_LOG_SCALE * system.width, system.width)
        steps = shortest_steps(
            system.matrix,
            system.low - levels + inset,
            system.high - levels - inset,
            system.least - points,
            system.most - points,
            np.where(system.log, logs, system.width) * movable,
        )
        moved, near = points + steps, _LANDING * np.abs(steps)
        for landing in 0.0, system.least, system.most:
            moved = np.where(np.abs(moved - landing) < near, landing, moved)
        return moved.clip(system.least, system.most)

    def _dived(self, points: Floats) -> Floats:
        """Fractional diving: project, fix the parameters nearest their grids, and repeat.

        If that leaves no feasible point, only one is fixed, on the other side.
        """
        system = self._system
        strides = np.where(system.grid, system.stride, 1.0)
        open_ = np.tile(system.grid, (len(points), 1))
        rows = np.arange(len(points))
        while len(rows):
            before = points[rows]
            nearest = system.rounded(before)
            offsets = np.where(open_[rows], (before - nearest) / strides, np.inf)
            whole = (np.abs(offsets) < 1e-9).sum(axis=1) == open_[rows].sum(axis=1)
            going = ~whole & (system.faults(nearest) >= BROKEN)
            rows, before, nearest, offsets = (a[going] for a in (rows, before, nearest, offsets))
            if not len(rows):
                break
            distances = np.abs(offsets)
            ranks = distances.argsort(axis=1, kind="stable").argsort(axis=1)
            settled = (distances < 1e-9).sum(axis=1, keepdims=True)
            counts = np.ceil(_FIXED_AT_ONCE * (open_[rows].sum(axis=1, keepdims=True) - settled))
            fixed = ranks < settled + counts
            movable = system.continuous | (open_[rows] & ~fixed)
            after, met = self._relaxed(np.where(fixed, nearest, before), movable)
            if not met.all():
                fixed[~met] = (ranks == settled)[~met]
                other = system.rounded(nearest + np.sign(offsets) * system.stride)
                movable = system.continuous | (open_[rows] & ~fixed)
                retry = np.where(fixed, other, before)[~met], movable[~met]
                after[~met], met[~met] = self._relaxed(*retry)
            points[rows], open_[rows] = after, open_[rows] & ~fixed
            rows = rows[met]
        return system.rounded(points)

    def _relaxed(self, points: Floats, movable: Mask) -> tuple[Floats, Mask]:
        """The projection with the grids ignored, and whether it is feasible so."""
        system = self._system
        movable = np.broadcast_to(movable, points.shape)
        points, met = points.copy(), system.within_reach(points, movable)
        if met.any():
            points[met] = self._projected(points[met], movable[met])
        return points, met & self._nearly_feasible(points)

    def _nearly_feasible(self, points: Floats) -> Mask:
        system = self._system
        allowed = _RESIDUAL * system.sizes @ system.width + 4 * _AIM * system.margins(points)
        return np.asarray((system.excess(points) <= allowed).all(axis=1))

    def _search_near(self, key: bytes, searches: int) -> tuple[Floats | None, int]:
        """What ever wider beam searches find, and their work."""
        system, start, work = self._system, np.frombuffer(key), 0
        for beam, reach in _BEAMS[:searches]:
            found, cells = points_near(system, start, beam, reach)
            work += cells
            for group in found[:1], found[1:_MOST_FITTED]:
                points, failed = self.fitted(group)
                if not failed.all():
                    return points[failed.argmin()].copy(), work
        return None, work
