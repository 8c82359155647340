"""The feasible set of some known constraints: a first point, all points, and points near others."""

import functools

import numpy as np

from cuckoopt._inputs.numbers import Floats
from cuckoopt._problem.known.listing import all_points
from cuckoopt._problem.known.programs import Undecided, grid_point, interior_point, scaled_sides
from cuckoopt._problem.known.repair import Repair
from cuckoopt._problem.known.sampling import Sampler, null_space
from cuckoopt._problem.known.system import Mask, System

# Listing a point costs a projection if continuous parameters follow from those on grids.
_MOST_FITTED = 10_000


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
    def points(self) -> Floats | None:
        """All of them, if they are few."""
        system = self.system
        if self._follow(system.width > 0):
            return self.anchor[None]
        if not system.continuous.any():
            return self._repair.listed
        # The way through a logarithm would change their last digits.
        if (system.log & system.continuous).any() or not self._follow(system.continuous):
            return None
        if (candidates := all_points(system, self.anchor, _MOST_FITTED)) is None:
            return None
        points, failed = self._repair.fitted(candidates)
        return points[~failed]

    def wanting(self, points: Floats) -> Mask:
        """Which points `repaired` may move."""
        relisted = (self._as_listed(points) != points).any(axis=1)
        wanting: Mask = relisted | (self.system.faults(points) > 0)
        return wanting

    def repaired(self, targets: Floats) -> Floats:
        """A feasible point near each target, which may lie between the values of a grid."""
        points, failed = self._repair(targets)
        if failed.any():
            # The anchor's values on the grids leave the continuous parameters some freedom.
            near = np.where(self.system.continuous, targets[failed], self.anchor)
            near, still = self._repair.fitted(self.system.rounded(near))
            points[failed] = np.where(still[:, None], self.anchor, near)
        return self._as_listed(points)

    def spread(self, count: int, rng: np.random.Generator) -> Floats:
        """Feasible points, about evenly spread."""
        system, points = self.system, self._sampler.draw(count, rng)
        if system.grid.any():
            # Randomised rounding keeps the means. What remains of a step settles the repair's ties.
            dither, rest = (rng.random((2, *points.shape)) - 0.5) * system.stride
            points = system.rounded(points + dither) + 0.9 * rest
        return self.repaired(points)

    def _first_point(self, thorough: bool) -> Floats:
        system, repair = self.system, self._repair
        centre = (system.origin + system.width * self._interior).clip(system.least, system.most)
        points, failed = repair(centre[None], search=thorough)
        if failed[0] and system.grid.any():
            if repair.listed is None:
                found = grid_point(system, points[0], thorough)
            else:
                found = repair.listed[:1].copy()
            if not len(found):
                raise Empty(on_grids=True)
            points, failed = repair.fitted(found)
        if failed[0]:
            # HiGHS overlooks a contradiction that is below its tolerance, and sees flat sides.
            raise Empty if self.flat.any() else Undecided
        return np.array(points[0])

    def _follow(self, columns: Mask) -> bool:
        """Whether the equalities, stated or implied, fix these parameters once the others are."""
        system = self.system
        implied = self.flat[: len(system.low)] & (system.spacing == 0)
        rows = (system.matrix * system.width)[implied | (system.low == system.high)]
        pinned = self.flat[len(system.low) :] & system.continuous
        return not null_space(rows[:, columns & ~pinned]).size

    def _as_listed(self, points: Floats) -> Floats:
        """Continuous values that follow from the others get the same last digits every time.

        Otherwise a repeat would not be known for one.
        """
        if not self._by_grid_values:
            return points
        found = zip(points[:, self.system.grid] + 0.0, points, strict=True)
        rows = [self._by_grid_values.get(key.tobytes(), point) for key, point in found]
        return np.reshape(rows, points.shape)

    @functools.cached_property
    def _by_grid_values(self) -> dict[bytes, Floats]:
        if not self.system.continuous.any() or self.points is None:
            return {}
        return {point[self.system.grid].tobytes(): point for point in self.points}

    @functools.cached_property
    def _sampler(self) -> Sampler:
        return Sampler(self.system, *self._sides, self._interior, self._flat)
