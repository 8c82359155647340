"""How far a session has come."""

import enum
from dataclasses import dataclass

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._framework.scores import FAILED, Score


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


@dataclass
class Status:
    state: str
    budget: int | None
    updated: float
    evaluations: int = 0
    failures: int = 0
    added: int = 0
    repeats: int = 0
    leased: int = 0
    expiries: int = 0
    environment: int = 0
    notices: int = 0
    best: BestPoint | None = None

    @property
    def done(self) -> bool:
        return self.state != State.RUNNING

    @property
    def best_score(self) -> Score:
        return FAILED if self.best is None else self.best.score
