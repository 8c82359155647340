"""The part of a session that changes with every call, and the results that it keeps."""

from dataclasses import dataclass

import numpy as np

from cuckoopt.engines._framework.scores import FAILED, Scores
from cuckoopt.server._sessions.history import Entry
from cuckoopt.server._sessions.round import Round
from cuckoopt.server._sessions.spec import Spec
from cuckoopt.server._sessions.status import BestPoint, Status


@dataclass
class Ledger:
    status: Status
    round: Round | None = None
    next_point_id: int = 1
    # With skip_repeats: how many different points are known, and `Known.find_new`'s cursor.
    distinct: int = 0
    cursor: int = 0

    @property
    def numbered(self) -> int:
        """The number of the latest entry in the history."""
        return self.status.evaluations + self.status.added

    def take_ids(self, count: int) -> int:
        """Reserve point ids, and return the first."""
        self.next_point_id += count
        return self.next_point_id - count

    def improvements(self, entry: Entry, scores: Scores) -> Entry:
        best_so_far = np.minimum.accumulate(np.append(self.status.best_score, scores))
        return entry.only(scores < best_so_far[:-1])

    def consider(self, entry: Entry, scores: Scores) -> None:
        """Update the best. A tie goes to the lower id, so the order of tells does not matter."""
        best = self.status.best
        if best is not None and best.recommended:
            return
        score = scores[scores.argmin()]
        if score == FAILED or score > self.status.best_score:
            return
        tied = (scores == score).nonzero()[0]
        row = tied[entry.point_ids[tied].argmin()]
        point_id = int(entry.point_ids[row])
        if best is None or score < best.score or point_id < best.point_id:
            value = float(entry.values[row])
            self.status.best = BestPoint(entry.points[row].copy(), value, score, point_id)

    def reached(self, spec: Spec) -> bool:
        best = self.status.best
        if spec.target is None or best is None or best.score.real > 0:
            return False
        return spec.sign * best.value <= spec.sign * spec.target
