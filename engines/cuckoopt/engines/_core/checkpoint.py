"""All that it takes to carry on a search in another process."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cuckoopt._inputs.numbers import Floats
from cuckoopt._problem.constraints import Constraint
from cuckoopt._problem.measured import Limits
from cuckoopt.engines._framework.params import ParamValue
from cuckoopt.engines._framework.scores import Score, Scores, best_first
from cuckoopt.engines._framework.search import Best

FORMAT = 2
_MOST_KEPT = 1_000


class NewerCheckpoint(ValueError):
    """A checkpoint that a later release wrote."""


@dataclass
class Setup:
    """A search's checked arguments, with every default filled in."""

    algorithm: str
    params: dict[str, ParamValue | None]
    bounds: Floats
    kinds: NDArray[np.int8]
    starting_points: Floats
    seed: int
    budget: int | None
    parallelism: int
    noisy: bool
    limits: Limits | None = None


@dataclass
class Evaluated:
    """Points that the algorithm did not propose, with their scores."""

    points: Floats
    scores: Scores
    levels: Floats | None = None

    def __getitem__(self, rows: NDArray[Any] | slice) -> "Evaluated":
        levels = None if self.levels is None else self.levels[rows]
        return Evaluated(self.points[rows], self.scores[rows], levels)

    def joined_by(self, earlier: "Evaluated | None", limits: Limits) -> "Evaluated":
        """The best of both, best first, and few enough for a checkpoint."""
        groups = [self] if earlier is None else [earlier, self]
        joined = Evaluated(
            np.concatenate([group.points for group in groups]),
            np.concatenate([group.scores for group in groups]),
            np.concatenate([limits.widened(group.levels, len(group.scores)) for group in groups]),
        )
        return joined[best_first(joined.scores)[:_MOST_KEPT]]


@dataclass
class Boundary:
    """Where a generation began."""

    state: Any  # flattened, or None before the first population
    random_state: Any
    evaluations: int
    budget: int | None
    # What the generation adopts; with no state, what the first population is made of.
    newcomers: Evaluated | None = None
    after_notice: bool = False


@dataclass
class Checkpoint:
    format: int
    revision: int
    setup: Setup
    boundary: Boundary
    evaluations: int
    best: Best
    # Added points that wait for the next generation.
    newcomers: Evaluated | None
    # Since the boundary: a checksum of each phase's points, the count of evaluations as each
    # phase ended, and every score told.
    digests: list[int] = field(default_factory=list)
    counts: list[int] = field(default_factory=list)
    scores: Scores = field(default_factory=lambda: np.empty(0, Score))
    levels: Floats | None = None
    # The known constraints, where no spec is stored beside the checkpoint.
    known: list[Constraint] = field(default_factory=list)
