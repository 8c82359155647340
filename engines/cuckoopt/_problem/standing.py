"""Where a point stands with each constraint: how far it breaks it, or whether it is active."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cuckoopt._inputs.numbers import Floats
from cuckoopt._problem.constraints import Constraint
from cuckoopt._problem.measured import Limits, excess, feasible_range
from cuckoopt._problem.space import Space

# A constraint is active if the point has less than this share of the usual room: for a known one,
# of its sum's range over the bounds; for a measured one, of the first points' median distance from
# the limit. The second is wider, as results are often printed to a few digits.
_KNOWN_SHARE = 1e-3
_MEASURED_SHARE = 1e-2
# A standing goes with every reply, so a long text is cut.
LONGEST_TEXT = 200


@dataclass(frozen=True)
class Standing:
    text: str
    # The sum of parameters, or the result, that the constraint limits.
    level: float
    violation: float
    active: bool


class Standings:
    def __init__(self, constraints: Sequence[Constraint], space: Space, limits: Limits) -> None:
        measured = [each for each in constraints if not each.known]
        ordered = [*space.constraints, *measured]
        self._space = space
        self._texts = [each.text[:LONGEST_TEXT] for each in ordered]
        self._columns = [limits.names.index(each.result) for each in measured]
        self._low, self._high = np.reshape([feasible_range(each) for each in ordered], (-1, 2)).T
        self._equality = np.array([each.low == each.high for each in ordered], bool)
        spans = {
            name: each.high - each.low
            for name, each in zip(space.names, space.parameters, strict=True)
        }
        self._known_room = [
            _KNOWN_SHARE * sum(abs(factor) * spans[name] for name, factor in terms.items())
            for terms in (each.coefficients for each in space.constraints)
        ]

    @np.errstate(invalid="ignore")
    def of(self, point: Floats, levels: Floats, first_levels: Floats) -> list[Standing]:
        """For the known constraints, and then the measured ones whose levels it has."""
        known, low, high = len(self._known_room), self._low, self._high
        every = np.append(self._space.levels(point[None]), levels[self._columns])
        violations = excess(every, low, high)
        violations[:known] = self._space.excess(point[None])[0]
        first = first_levels[:, self._columns]
        distances = np.fmin(np.abs(first - low[known:]), np.abs(first - high[known:]))
        room = np.append(self._known_room, _MEASURED_SHARE * _medians(distances))
        near = np.fmin(every - low, high - every) <= room
        active = (violations == 0) & (near | self._equality)
        rows = zip(self._texts, every.tolist(), violations.tolist(), active.tolist(), strict=True)
        return [Standing(*row) for row in rows if not math.isnan(row[1])]


def _medians(table: Floats) -> Floats:
    """Each column's lower median, NaNs aside; 0 if it has no number."""
    ordered = np.vstack([np.sort(table, axis=0), np.zeros(table.shape[1])])
    middle = (np.count_nonzero(~np.isnan(table), axis=0) - 1) // 2
    medians: Floats = ordered[middle, np.arange(table.shape[1])]
    return medians
