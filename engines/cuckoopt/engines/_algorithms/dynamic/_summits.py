"""The tracker's archive: the local optima that it knows, and climbers on their way to one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._algorithms.dynamic._distances import squared_distances
from cuckoopt.engines._framework.scores import FAILED, Scores, best_first, values_of, violations_of
from cuckoopt.engines._framework.search import Search

Rows = NDArray[np.intp]

# A climber's first step, as a share of its distance from the nearest summit, and its limits.
_FIRST_STEP, _LEAST_FIRST_STEP, _MOST_FIRST_STEP = 0.25, 0.02, 0.15
# The archive is in every checkpoint, so it holds fewer summits where their shapes are large.
_MOST_SUMMITS, _FEWEST_SUMMITS, _MOST_NUMBERS = 120, 12, 30_000
# A climber within this many steps of a better summit is on its way there.
_MERGE_STEPS = 2.0


@dataclass
class Summits:
    """A row for each. Lengths are shares of the parameters' ranges."""

    points: Floats
    scores: Scores
    # About how far the top is, and so how far out the probes lie.
    steps: Floats
    # Rows that span an ellipsoid like the summit's contours, with a mean square length of 1.
    shapes: Floats
    # How much more climbing might improve the value.
    gains: Floats
    # The loss of value per unit of length, at about a shift from the top.
    slopes: Floats
    # Where the top was before the last change, or NaN if that is not known.
    anchors: Floats
    # Its last round made headway, or it has had none since the last change.
    rising: NDArray[np.bool_]
    # It has reached a top.
    settled: NDArray[np.bool_]
    # Its score is from before the last change.
    stale: NDArray[np.bool_]

    @classmethod
    def at(cls, points: Floats, scores: Scores, shape: Floats) -> "Summits":
        """Climbers that start from these points."""
        count = len(points)
        return cls(
            points,
            scores,
            steps=np.full(count, _MOST_FIRST_STEP),
            shapes=shape[None].repeat(count, axis=0),
            gains=np.zeros(count),
            slopes=np.zeros(count),
            anchors=np.full(points.shape, np.nan),
            rising=np.ones(count, bool),
            settled=np.zeros(count, bool),
            stale=np.zeros(count, bool),
        )

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: NDArray[Any]) -> "Summits":
        return Summits(*[column[rows] for column in vars(self).values()])

    def __setitem__(self, rows: Rows, others: "Summits") -> None:
        for name, column in vars(self).items():
            column[rows] = getattr(others, name)

    def with_climbers(self, points: Floats, scores: Scores, search: Search) -> "Summits":
        """The archive with new climbers at its end, which start with the leader's shape."""
        climbers = Summits.at(points, scores, self.shapes[self.leader])
        nearest = np.sqrt(abs(squared_distances(points, self.points, search).min(axis=1)))
        climbers.steps = (_FIRST_STEP * nearest).clip(_LEAST_FIRST_STEP, _MOST_FIRST_STEP)
        added = vars(climbers)
        return Summits(**{k: np.concatenate([old, added[k]]) for k, old in vars(self).items()})

    @property
    def leader(self) -> int:
        """The best of those that were evaluated since the last change."""
        fresh = (~self.stale).nonzero()[0]
        return int(fresh[self.scores[fresh].argmin()])

    def gaps(self, leader: int) -> Floats:
        """How far each value is behind the leader's."""
        values, violations = values_of(self.scores), violations_of(self.scores)
        return np.where(violations == violations[leader], values - values[leader], np.inf)

    def pruned(self, moved: Rows, shift: float, jitter: float, search: Search) -> "Summits":
        """Without failures, plateaus, twins of the summits that moved, and the worst of too many.

        Within the jitter, the first that moved outranks its twins, which may just be lucky.
        """
        kept = (self.scores != FAILED) & ~(self.settled & (self.slopes == 0))
        kept[self.leader] = True
        settled, steps = self.settled[moved], self.steps[moved]
        # Unless noise calls for it, a settled summit has a long step only while it looks about.
        looking = settled & (self.gains[moved] > 0)
        radii = _MERGE_STEPS * np.where(looking, np.minimum(steps, _LEAST_FIRST_STEP), steps)
        squares = squared_distances(self.points[moved], self.points, search)
        near = (squares < np.maximum(radii, shift)[:, None] ** 2) & ~self.stale
        near[np.arange(len(moved)), moved] = False
        if near.any():
            handicapped = self.scores.copy()
            handicapped.imag[moved[0]] -= 3 * jitter
            ranks = best_first(handicapped).argsort()
            better = ranks < ranks[moved, None]
            kept[moved] &= ~(near & better).any(axis=1)
            beaten = near & ~better & (~looking[:, None] | (squares < shift**2))
            kept &= ~beaten[settled].any(axis=0)

        most = _MOST_NUMBERS // (self.shapes[0].size + search.dimension)
        most = min(max(most, _FEWEST_SUMMITS), _MOST_SUMMITS)
        if len(self) > most:
            order = best_first(self.scores)
            kept[order[(kept & self.settled)[order]][most:]] = False
            kept[order[(kept & ~self.settled)[order]][most // 4 :]] = False
        if not (kept & ~self.stale).any():
            kept[self.leader] = True
        return self if kept.all() else self[kept]
