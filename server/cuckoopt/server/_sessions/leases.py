"""The points that are out, and the leases on them."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuckoopt._inputs.numbers import Floats, Ids

# The holder of a point that came back untold, and waits for its next lease.
_NOBODY = 0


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


def _no_rows(dtype: type) -> Any:
    return field(default_factory=lambda: np.empty(0, dtype))


@dataclass
class LeaseTable:
    """A row for each point that was proposed and is not yet told, in the order of their ids."""

    ids: Ids = _no_rows(np.int64)  # noqa: RUF009
    holders: Ids = _no_rows(np.int64)  # noqa: RUF009
    expiries: Ids = _no_rows(np.int64)  # noqa: RUF009
    asked_at: Floats = _no_rows(np.float64)  # noqa: RUF009
    leases: dict[str, Lease] = field(default_factory=dict)
    leases_granted: int = 0

    @property
    def leased(self) -> int:
        return int(np.count_nonzero(self.holders))

    @property
    def returned(self) -> int:
        return len(self.ids) - self.leased

    def rows_of(self, ids: Ids) -> NDArray[np.intp]:
        return self.ids.searchsorted(ids)

    def are_out(self, ids: Ids) -> NDArray[np.bool_]:
        found: NDArray[np.bool_] = np.append(self.ids, -1)[self.rows_of(ids)] == ids
        return found & (ids > 0)

    def ids_on(self, lease_id: str) -> Ids:
        return self.ids.compress(self.holders == self.leases[lease_id].number)

    def worker_of(self, row: int) -> str:
        holder = self.holders[row]
        return next((each.worker for each in self.leases.values() if each.number == holder), "")

    def next_returned(self, most: int) -> tuple[Ids, int]:
        """The returned points to lease first, and how many new ones may join them."""
        free = self.holders == _NOBODY
        # A point that outlived a lease may be what killed the worker, so it travels alone.
        if len(suspects := self.ids[free & (self.expiries > 0)]):
            return suspects[:1], 0
        ids = self.ids[free][:most]
        return ids, most - len(ids)

    def grant(
        self,
        lease_id: str,
        returned: Ids,
        new: Ids,
        worker: str,
        seconds: float | None,
        timeout: float | None,
        now: float,
    ) -> None:
        rows = np.append(self.rows_of(returned), len(self.ids) + np.arange(len(new)))
        zeros = np.zeros_like(new)
        self.ids, self.holders = np.append(self.ids, new), np.append(self.holders, zeros)
        self.expiries, self.asked_at = (
            np.append(self.expiries, zeros),
            np.append(self.asked_at, zeros),
        )
        self.leases_granted += 1
        self.holders[rows], self.asked_at[rows] = self.leases_granted, now
        self.leases[lease_id] = Lease(
            self.leases_granted, worker, seconds, timeout, now, now, len(rows)
        )

    def release(self, ids: Ids, now: float) -> None:
        """Take points off their leases. A lease ends with its last point."""
        rows = self.rows_of(ids)
        touched = set(self.holders[rows].tolist())
        self.holders[rows] = _NOBODY
        for lease_id, lease in list(self.leases.items()):
            if lease.number in touched:
                lease.untold, lease.last_told = len(self.ids_on(lease_id)), now
                if lease.untold == 0:
                    del self.leases[lease_id]

    def remove(self, ids: Ids, now: float) -> None:
        self.release(ids, now)
        kept = np.ones(len(self.ids), bool)
        kept[self.rows_of(ids)] = False
        self.ids, self.holders = self.ids[kept], self.holders[kept]
        self.expiries, self.asked_at = self.expiries[kept], self.asked_at[kept]

    def overdue(self, clock: Clock) -> list[str]:
        return [key for key, lease in self.leases.items() if lease.deadline(clock) <= clock.now]

    def next_deadline(self, clock: Clock) -> float:
        return min((lease.deadline(clock) for lease in self.leases.values()), default=math.inf)

    def expire(self, lease_id: str, now: float) -> tuple[Ids, int]:
        """End a lease. Returns its points, and how often they have expired if it held just one."""
        ids = self.ids_on(lease_id)
        self.release(ids, now)
        self.expiries[rows := self.rows_of(ids)] += 1
        # Only a point that was alone is surely to blame.
        return ids, int(self.expiries[rows[0]]) if len(ids) == 1 else 0
