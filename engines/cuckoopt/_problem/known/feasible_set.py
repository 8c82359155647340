"""The feasible set of some known constraints, or the reason why it is empty."""

import contextlib
import functools
from collections.abc import Callable, Sequence

import numpy as np

from cuckoopt._inputs.errors import InvalidInput, quote
from cuckoopt._inputs.numbers import Floats
from cuckoopt._problem.constraints import Constraint
from cuckoopt._problem.known.programs import Undecided, grid_point, interior_point, scaled_sides
from cuckoopt._problem.known.repair import Repair
from cuckoopt._problem.known.sampling import Sampler, null_space
from cuckoopt._problem.known.system import Mask, System
from cuckoopt._problem.parameters import Parameter

# For the first point on the grids. More decides harder puzzles, and a refusal takes longer.
_NODES = 5_000
# Subsets times their coefficients that are tried to narrow a conflict down; some always are.
_CONFLICT_CELLS = 2_000_000
_LEAST_SUBSETS, _MOST_SUBSETS = 20, 200
_SHOWN = 10


class Empty(Exception):
    """No point meets the constraints."""


class FeasibleSet:
    """Its points have a coordinate for each of `parameters`, in the user's units."""

    def __init__(
        self,
        parameters: Sequence[Parameter],
        constraints: Sequence[Constraint],
        rounded: Callable[[Floats], Floats],
    ) -> None:
        self.system = system = System(parameters, constraints, rounded)
        self._repair = Repair(system)
        self._sides = scaled_sides(system)
        reachable = system.within_reach(system.least[None], system.width > 0)[0]
        if (system.low > system.high).any() or not reachable:
            raise Empty
        if not (found := interior_point(*self._sides)):
            raise Empty
        self._interior, self._flat = found
        centre = (system.origin + system.width * self._interior).clip(system.least, system.most)
        # The rows, and after them the bounds, that hold as equalities at every feasible point.
        self.flat: Mask = np.logical_or(*self._flat.reshape(2, -1))
        points, failed = self._repair(centre[None])
        if failed[0] and system.grid.any():
            listed = self._repair.listed
            if listed is not None:
                point = listed[0].copy() if len(listed) else None
            else:
                point = grid_point(system, points[0], _NODES)
            if point is None:
                raise Empty
            points, failed = self._repair.fitted(point[None])
        if failed[0]:
            raise Empty if self.flat.any() else Undecided
        # What a point becomes if nothing nearer is found.
        self.anchor: Floats = points[0]
        # Opposed inequalities leave no room for a margin anywhere.
        system.guarded &= ~(self.flat[: len(constraints)] & (system.grades(points)[0] > 0))

    @property
    def points(self) -> Floats | None:
        """All of them, if they are few."""
        return self.anchor[None] if self._single else self._repair.listed

    def wanting(self, points: Floats) -> Mask:
        """Which points `repaired` may move."""
        if self._single:
            differs: Mask = (points != self.anchor).any(axis=1)
            return differs
        return self.system.faults(points) > 0

    def repaired(self, targets: Floats) -> Floats:
        """A feasible point near each target, which may lie between the values of a grid."""
        if self._single:
            return np.tile(self.anchor, (len(targets), 1))
        points, failed = self._repair(targets)
        points[failed] = self.anchor
        return points

    def spread(self, count: int, rng: np.random.Generator) -> Floats:
        """Feasible points, about evenly spread."""
        system, points = self.system, self._sampler.draw(count, rng)
        if system.grid.any():
            # Randomised rounding keeps the means. What remains of a step settles the repair's ties.
            dither, rest = (rng.random((2, *points.shape)) - 0.5) * system.stride
            points = system.rounded(points + dither) + 0.9 * rest
        return self.repaired(points)

    @functools.cached_property
    def _single(self) -> bool:
        """Whether the equalities leave one point, which must then be the same to the last bit."""
        system = self.system
        equalities = (system.matrix * system.width)[system.low == system.high]
        return not null_space(equalities[:, system.width > 0]).size

    @functools.cached_property
    def _sampler(self) -> Sampler:
        return Sampler(self.system, *self._sides, self._interior, self._flat)


def feasible_set(
    parameters: Sequence[Parameter],
    constraints: Sequence[Constraint],
    rounded: Callable[[Floats], Floats],
) -> FeasibleSet:
    """Refuses constraints that no point meets, and quotes a set from which none can be spared."""

    def is_empty(subset: Sequence[Constraint]) -> bool:
        try:
            with contextlib.suppress(Undecided):
                FeasibleSet(parameters, subset, rounded)
        except Empty:
            return True
        return False

    try:
        return FeasibleSet(parameters, constraints, rounded)
    except Undecided:
        raise InvalidInput(
            f"constraints: no point was found that meets {_quoted(constraints)}, though there may "
            'be one; widen an equality, as in "a + b == 1 +- 0.01", or narrow the ranges'
        ) from None
    except Empty:
        tries = _CONFLICT_CELLS // (len(parameters) * (len(parameters) + len(constraints)))
        conflict = _conflict(constraints, is_empty, min(max(tries, _LEAST_SUBSETS), _MOST_SUBSETS))
    names = {name for each in conflict for name in each.coefficients}
    ranges = [f"{quote(p.name)} is {p.describe_values()}" for p in parameters if p.name in names]
    cure = "together; drop or loosen one" if len(conflict) > 1 else "at all; loosen it"
    raise InvalidInput(
        f"constraints: no point meets {_quoted(conflict)} {cure}, or widen a range "
        f"({_listed(ranges, '; ')})"
    )


def _conflict(
    constraints: Sequence[Constraint], is_empty: Callable[[list[Constraint]], bool], tries: int
) -> list[Constraint]:
    """A deletion filter, on ever smaller groups. What it keeps conflicts, even if cut short."""
    kept, size = list(constraints), len(constraints)
    while size > 1:
        size, start = (min(size, len(kept)) + 1) // 2, 0
        while start < len(kept) > size and tries:
            rest, tries = kept[:start] + kept[start + size :], tries - 1
            kept, start = (rest, start) if is_empty(rest) else (kept, start + size)
    return kept


def _quoted(constraints: Sequence[Constraint]) -> str:
    return _listed([quote(each.text) for each in constraints], " and ")


def _listed(texts: list[str], joint: str) -> str:
    more = [f"{len(texts) - _SHOWN:,} more"] if len(texts) > _SHOWN else []
    return joint.join(texts[:_SHOWN] + more)
