"""The points that are open, and the leases on them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._framework.scores import FAILED, Scores

Rows = NDArray[np.intp]

# A point's holder is the number of its lease, or one of these.
_FREE = 0
_TOLD = -1


class Clock(NamedTuple):
    now: float
    # No worker could renew before this, so the time until then counts against no lease.
    up_since: float = 0.0


@dataclass
class Lease:
    number: int
    worker: str
    seconds: float | None  # None never expires
    timeout: float | None
    renewed: float
    last_told: float
    untold: int

    def deadline(self, clock: Clock) -> float:
        if self.seconds is None:
            return math.inf
        unrenewed = max(self.renewed, clock.up_since) + self.seconds
        if self.timeout is None:
            return unrenewed
        return min(unrenewed, max(self.last_told, clock.up_since) + self.timeout * self.untold)


@dataclass
class Round:
    """One batch of the engine, while it is handed out and told in pieces.

    The points themselves are stored apart, since they are large and do not change.
    """

    first_id: int
    scores: Scores
    holders: NDArray[np.int32]
    expiries: NDArray[np.int32]
    asked_at: Floats  # 0 for a point that has never been out
    # With repeats left out: for each row of the engine's batch, its place in the round's scores
    # followed by `recalled`.
    sources: Rows | None = None
    recalled: Scores | None = None
    # The engine is not waiting for these points, and will get them as added ones.
    beside_engine: bool = False
    leases: dict[str, Lease] = field(default_factory=dict)
    leases_granted: int = 0

    @classmethod
    def of(cls, first_id: int, count: int) -> "Round":
        holders, expiries = np.zeros(count, np.int32), np.zeros(count, np.int32)
        return cls(first_id, np.full(count, FAILED), holders, expiries, np.zeros(count))

    @property
    def told(self) -> int:
        return int(np.count_nonzero(self.holders == _TOLD))

    @property
    def leased(self) -> int:
        return sum(lease.untold for lease in self.leases.values())

    @property
    def free(self) -> int:
        return len(self.holders) - int(np.count_nonzero(self.holders))

    def are_out(self, point_ids: NDArray[np.int64]) -> NDArray[np.bool_]:
        out = np.zeros(len(self.holders) + 2, bool)  # the two ends stand for all other ids
        out[1:-1][self.rows_out()] = True
        return out.take(point_ids - (self.first_id - 1), mode="clip")

    def rows_out(self) -> Rows:
        """The points that have gone out, on whatever lease, and are not told."""
        return _rows_where((self.asked_at > 0) & (self.holders != _TOLD))

    def rows_of(self, lease: Lease) -> Rows:
        return _rows_where(self.holders == lease.number)

    def worker_of(self, row: int) -> str:
        holder = self.holders[row]
        return next((each.worker for each in self.leases.values() if each.number == holder), "")

    def grant(
        self,
        lease_id: str,
        worker: str,
        most: int,
        seconds: float | None,
        timeout: float | None,
        now: float,
    ) -> None:
        """Lease free points, of which there must be some."""
        rows = _rows_where(self.holders == _FREE)
        # A point that outlived a lease may be what killed the worker, so it travels alone.
        suspects = _rows_where(self.expiries[rows])
        rows = rows[suspects[:1]] if len(suspects) else rows[:most]
        self.leases_granted += 1
        self.holders[rows] = self.leases_granted
        self.asked_at[rows] = now
        self.leases[lease_id] = Lease(
            self.leases_granted, worker, seconds, timeout, now, now, len(rows)
        )

    def rows_on(self, lease_ids: Iterable[str]) -> Rows:
        numbers = [self.leases[each].number for each in lease_ids]
        return _rows_where(np.isin(self.holders, numbers))

    def release(self, rows: Rows, now: float) -> None:
        self._take_off_leases(rows, _FREE, now)

    def record(self, rows: Rows, scores: Scores, now: float) -> None:
        self.scores[rows] = scores
        self._take_off_leases(rows, _TOLD, now)

    def overdue(self, clock: Clock) -> list[str]:
        return [key for key, lease in self.leases.items() if lease.deadline(clock) <= clock.now]

    def next_deadline(self, clock: Clock) -> float:
        return min((lease.deadline(clock) for lease in self.leases.values()), default=math.inf)

    def expire(self, lease_id: str, max_expiries: int, now: float) -> Rows:
        """End a lease, and return the point to give up, if there is one."""
        rows = self.rows_of(self.leases[lease_id])
        self.release(rows, now)
        self.expiries[rows] += 1
        # Only a point that was alone is surely to blame.
        hopeless = len(rows) == 1 and 0 < max_expiries <= self.expiries[rows[0]]
        return rows if hopeless else rows[:0]

    def engine_scores(self) -> Scores:
        if self.sources is None or self.recalled is None:
            return self.scores
        return np.concatenate([self.scores, self.recalled])[self.sources]

    def _take_off_leases(self, rows: Rows, holder: int, now: float) -> None:
        touched = set(self.holders[rows].tolist())
        self.holders[rows] = holder
        for lease_id, lease in list(self.leases.items()):
            if lease.number in touched:
                lease.untold, lease.last_told = len(self.rows_of(lease)), now
                if lease.untold == 0:
                    del self.leases[lease_id]


def _rows_where(condition: NDArray[Any]) -> Rows:
    return condition.nonzero()[0]
