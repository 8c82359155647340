"""The small part of an optimizer's state, which changes with every result."""

import enum
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from cuckoopt._inputs.numbers import Floats, Ids
from cuckoopt._problem.constraints import Constraint
from cuckoopt._problem.standing import Standing
from cuckoopt.engines._framework.scores import FAILED, Score, Scores


class State(enum.StrEnum):
    RUNNING = "running"
    BUDGET_SPENT = "budget_spent"
    TARGET_REACHED = "target_reached"
    SPACE_EXHAUSTED = "space_exhausted"
    STOPPED = "stopped"


@dataclass(frozen=True)
class BestPoint:
    point: Floats
    value: float  # in the user's sign
    score: Score
    point_id: int = 0
    # The algorithm named it, so no single lucky value displaces it.
    recommended: bool = False
    standings: list[Standing] = field(default_factory=list)


@dataclass
class PendingBatch:
    """The algorithm's batch, while it is proposed and observed in pieces. Its ids are in a row."""

    first_id: int
    scores: Scores
    proposed: int = 0
    observed: int = 0
    # With repeats left out: for each row of the algorithm's batch, its place in `scores`
    # followed by `recalled`.
    sources: NDArray[np.intp] | None = None
    recalled: Scores | None = None
    # The algorithm is not waiting for these points, and will get them as added ones.
    beside_engine: bool = False
    # Of the measured constraints, beside `scores` and `recalled`.
    levels: Floats | None = None
    recalled_levels: Floats | None = None


@dataclass
class Progress:
    state: str = State.RUNNING
    budget: int | None = None
    evaluations: int = 0
    failures: int = 0
    added: int = 0
    repeats: int = 0
    environment: int = 0
    best: BestPoint | None = None
    next_point_id: int = 1
    batch: PendingBatch | None = None
    # With skip_repeats: how many different points are known, and `KnownPoints.find_new`'s cursor.
    distinct: int = 0
    cursor: int = 0
    # Measured constraints that came with results, and are not in the spec.
    constraints: list[Constraint] = field(default_factory=list)
    # The levels of the first points, which give each measured constraint its scale.
    first_levels: Floats | None = None

    @property
    def done(self) -> bool:
        return self.state != State.RUNNING

    @property
    def best_score(self) -> Score:
        return FAILED if self.best is None else self.best.score

    def take_ids(self, count: int) -> int:
        """Reserve point ids, and return the first."""
        self.next_point_id += count
        return self.next_point_id - count

    def improving_row(self, ids: Ids, scores: Scores) -> int | None:
        """Where the new best is. A tie goes to the lower id, so the order does not matter."""
        best, score = self.best, scores[scores.argmin()]
        if score == FAILED or (best is not None and (best.recommended or score > best.score)):
            return None
        tied = (scores == score).nonzero()[0]
        row = int(tied[ids[tied].argmin()])
        return row if best is None or score < best.score or ids[row] < best.point_id else None
