"""The feasible set of some known constraints: a first point, all points, and points near others."""

import functools
import math

import numpy as np

from cuckoopt._inputs.numbers import Floats
from cuckoopt._problem.known.finite_set import FiniteSet
from cuckoopt._problem.known.listing import all_points
from cuckoopt._problem.known.programs import Undecided, grid_point, interior_point, scaled_sides
from cuckoopt._problem.known.repair import Repair
from cuckoopt._problem.known.sampling import Sampler, null_space
from cuckoopt._problem.known.system import BROKEN, Mask, System

_MOST_LISTED = 200_000
# Listing a point costs a projection if continuous parameters follow from those on grids.
_MOST_FITTED = 10_000
# Up to this many coordinates, a look at every feasible point is quicker than a projection.
_MOST_COMPARED = 100_000
# A solved point that misses a row by less than this share of its range is worth a projection.
_NEAR_MISS = 1e-5
# A solved value is rounded to this many digits, so that 26.5 is not 26.499999999999996.
_DIGITS = 11


class Empty(Exception):
    """No point meets the constraints. `on_grids` says that it takes the grids to tell."""

    def __init__(self, on_grids: bool = False) -> None:
        self.on_grids = on_grids


class FeasibleSet:
    """Its points have a coordinate for each of the system's parameters, in the user's units.

    One that is not `thorough` raises Undecided sooner.
    """

    def __init__(self, system: System, thorough: bool = True) -> None:
        self.system = system
        self._repair = Repair(system)
        self._sides = scaled_sides(system)
        reachable = system.within_reach(system.least[None], system.width > 0)[0]
        if (system.low > system.high).any() or not reachable:
            raise Empty
        if not (found := interior_point(*self._sides)):
            raise Empty
        self._interior, self._flat = found
        # The rows, and after them the bounds, that hold as equalities at every feasible point.
        self.flat: Mask = np.logical_or(*self._flat.reshape(2, -1))
        # What a point becomes if nothing nearer is found.
        self.anchor = self._first_point(thorough)
        # Opposed inequalities leave no room for a margin anywhere.
        tight = system.grades(self.anchor[None])[0] > 0
        system.guarded &= ~(self.flat[: len(tight)] & tight)

    @functools.cached_property
    def finite(self) -> FiniteSet | None:
        """All of its points, if they are few."""
        system = self.system
        if self._follow(system.width > 0):
            points: Floats | None = self._solved(self.anchor[None])
        elif not system.continuous.any():
            points = self._grid_points
        elif self._follow(system.continuous):
            candidates = all_points(system, self.anchor, _MOST_LISTED)
            points = None if candidates is None else self._solved(candidates)
        else:
            points = None
        if points is None:
            return None
        return FiniteSet(system, points if len(points) else self.anchor[None])

    def wanting(self, points: Floats) -> Mask:
        """Which points `repaired` may move."""
        wanting: Mask = self.system.faults(points) > 0
        if self.finite is not None:
            wanting |= (self.finite.completed(points) != points).any(axis=1)
        return wanting

    def repaired(self, targets: Floats) -> Floats:
        """A feasible point near each target, which may lie between the values of a grid."""
        if self.finite is not None:
            return self._listed_near(self.finite, targets)
        points, failed = self._repair(targets)
        if failed.any():
            # The anchor's values on the grids leave the continuous parameters some freedom.
            near = np.where(self.system.continuous, targets[failed], self.anchor)
            near, still = self._repair.fitted(self.system.rounded(near))
            points[failed] = np.where(still[:, None], self.anchor, near)
        return points

    def spread(self, count: int, rng: np.random.Generator) -> Floats:
        """Feasible points, about evenly spread."""
        if self.finite is not None:
            return self.finite.draw(count, rng)
        system, points = self.system, self._sampler.draw(count, rng)
        if system.grid.any():
            # Randomised rounding keeps the means. What remains of a step settles the repair's ties.
            dither, rest = (rng.random((2, *points.shape)) - 0.5) * system.stride
            points = system.rounded(points + dither) + 0.9 * rest
        return self.repaired(points)

    def _first_point(self, thorough: bool) -> Floats:
        system, repair = self.system, self._repair
        centre = (system.origin + system.width * self._interior).clip(system.least, system.most)
        points, failed = repair(centre[None]) if thorough else repair(centre[None], searches=0)
        if failed[0] and system.grid.any():
            if self._grid_points is None:
                found = grid_point(system, points[0], thorough)
            else:
                found = self._grid_points[:1].copy()
            if not len(found):
                raise Empty(on_grids=True)
            points, failed = repair.fitted(found)
        if failed[0]:
            # HiGHS overlooks a contradiction that is below its tolerance, and sees flat sides.
            raise Empty if self.flat.any() else Undecided
        return np.array(points[0])

    def _listed_near(self, finite: FiniteSet, targets: Floats) -> Floats:
        if finite.points.size > _MOST_COMPARED:
            points = self._repair(targets, searches=1)[0]
        else:
            points = self.system.rounded(targets)
        points = finite.completed(points)
        if (failed := self.system.faults(points) >= BROKEN).any():
            points[failed] = finite.nearest(targets[failed])
        return points

    def _follow(self, columns: Mask) -> bool:
        """Whether the equalities fix these parameters once the others are."""
        rows = self._equalities * self.system.width
        return not null_space(rows[:, columns & ~self._pinned]).size

    def _solved(self, candidates: Floats) -> Floats | None:
        """The feasible ones, with continuous values from the equalities. None if they are many."""
        system = self.system
        columns, ranges = system.continuous & ~self._pinned, system.sizes @ system.width
        rows = self._equalities[(self._equalities[:, columns] != 0).any(axis=1)]
        rows = rows / (np.abs(rows) @ system.width)[:, None]
        inverse = np.linalg.pinv((rows * system.width)[:, columns]) * system.width[columns, None]
        points = candidates.copy()
        points[:, columns] -= (candidates - self.anchor) @ (inverse @ rows).T
        points = system.rounded(points)
        allowed = _NEAR_MISS * ranges + 4 * system.margins(points)
        points = points[(system.excess(points) <= allowed).all(axis=1)]
        if len(points) > _MOST_FITTED:
            return None
        points, failed = self._repair.fitted(points)
        return self._shortened(points[~failed])

    def _shortened(self, points: Floats) -> Floats:
        """With fewer digits, where these meet the constraints as well."""
        system, short = self.system, points.copy()
        for column in np.flatnonzero(system.continuous):
            size = max(np.abs(points[:, column]).max(initial=0), system.width[column])
            digits = _DIGITS - math.ceil(math.log10(size))
            short[:, column] = [round(each, digits) for each in points[:, column].tolist()]
        short = system.rounded(short)
        return np.where((system.faults(short) <= system.faults(points))[:, None], short, points)

    @property
    def _equalities(self) -> Floats:
        """The rows that are stated as equalities, or that the others leave no room."""
        system = self.system
        implied = self.flat[: len(system.low)] & (system.spacing == 0)
        rows: Floats = system.matrix[implied | (system.low == system.high)]
        return rows

    @property
    def _pinned(self) -> Mask:
        return self.flat[len(self.system.low) :] & self.system.continuous

    @functools.cached_property
    def _grid_points(self) -> Floats | None:
        """All the feasible points, if they are few and no parameter is continuous."""
        system = self.system
        points = None if system.continuous.any() else all_points(system, system.least, _MOST_LISTED)
        return None if points is None else points[system.faults(points) < BROKEN]

    @functools.cached_property
    def _sampler(self) -> Sampler:
        return Sampler(self.system, *self._sides, self._interior, self._flat)
