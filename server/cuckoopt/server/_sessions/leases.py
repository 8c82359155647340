"""The points that are out, and the leases on them."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuckoopt._inputs.numbers import Floats, Ids


class Clock(NamedTuple):
    now: float
    # No worker could renew before this, so the time until then counts against no lease.
    up_since: float = 0.0


@dataclass
class Lease:
    ids: Ids  # of the points that are not yet told
    worker: str
    seconds: float | None  # None never expires
    timeout: float | None
    asked_at: float
    renewed: float
    last_told: float
    # How many leases its point has outlived. Such a point is alone on its lease.
    expiries: int = 0

    def deadline(self, clock: Clock) -> float:
        if self.seconds is None:
            return math.inf
        unrenewed = max(self.renewed, clock.up_since) + self.seconds
        if self.timeout is None:
            return unrenewed
        return min(unrenewed, max(self.last_told, clock.up_since) + self.timeout * len(self.ids))


def _no_rows(dtype: type) -> Any:
    return field(default_factory=lambda: np.empty(0, dtype))


@dataclass
class ReturnedPoints:
    """Those that came back untold and wait for their next lease, in the order of their ids."""

    ids: Ids = _no_rows(np.int64)  # noqa: RUF009
    expiries: Ids = _no_rows(np.int64)  # noqa: RUF009
    asked_at: Floats = _no_rows(np.float64)  # noqa: RUF009

    def add(self, ids: Ids, expiries: int, asked_at: float) -> None:
        ids = np.sort(ids)
        rows = self.ids.searchsorted(ids)
        self.ids = np.insert(self.ids, rows, ids)
        self.expiries = np.insert(self.expiries, rows, expiries)
        self.asked_at = np.insert(self.asked_at, rows, asked_at)

    def remove(self, ids: Ids) -> None:
        kept = ~np.isin(self.ids, ids)
        self.ids, self.expiries = self.ids[kept], self.expiries[kept]
        self.asked_at = self.asked_at[kept]


class LeaseTable:
    """Each point that was proposed and is not yet told is on a lease, or has been returned.

    The work of an ask, a tell or a renewal does not grow with the number of leases.
    """

    def __init__(self, returned: ReturnedPoints) -> None:
        self.leases: dict[str, Lease] = {}
        # The leases that began, changed or ended since they were last stored.
        self.unsaved: set[str] = set()
        self._returned = returned
        self._holders: dict[int, str] = {}
        # No lease ends before this. The leases are searched only once it has come.
        self._earliest = -math.inf

    @property
    def ids(self) -> Ids:
        return np.sort(np.append(np.fromiter(self._holders, np.int64), self._returned.ids))

    @property
    def leased(self) -> int:
        return len(self._holders)

    @property
    def returned(self) -> int:
        return len(self._returned.ids)

    def hold(self, lease_id: str, lease: Lease) -> None:
        self.leases[lease_id] = lease
        self._holders.update(dict.fromkeys(lease.ids.tolist(), lease_id))
        self._watch(lease)

    def are_out(self, ids: Ids) -> NDArray[np.bool_]:
        out = np.fromiter(map(self._holders.__contains__, ids.tolist()), bool, len(ids))
        return out | np.isin(ids, self._returned.ids) if self.returned else out

    def ids_on(self, lease_id: str) -> Ids:
        return self.leases[lease_id].ids

    def worker_of(self, point_id: int) -> str:
        holder = self._holders.get(point_id)
        return "" if holder is None else self.leases[holder].worker

    def asked_at(self, ids: Ids) -> Floats:
        holders = map(self._holders.get, ids.tolist())
        times = np.array([self.leases[each].asked_at if each else math.nan for each in holders])
        if self.returned:
            back = np.isnan(times)
            times[back] = self._returned.asked_at[self._returned.ids.searchsorted(ids[back])]
        return times

    def next_returned(self, most: int) -> tuple[Ids, int]:
        """The returned points to lease first, and how many new ones may join them."""
        ids = self._returned.ids
        # A point that outlived a lease may be what killed the worker, so it travels alone.
        if len(ids) and len(suspects := ids[self._returned.expiries > 0]):
            return suspects[:1], 0
        return ids[:most], max(most - len(ids), 0)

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
        lease = Lease(new, worker, seconds, timeout, now, now, now)
        if len(returned):
            row = self._returned.ids.searchsorted(returned[0])
            lease.ids, lease.expiries = np.append(returned, new), int(self._returned.expiries[row])
            self._returned.remove(returned)
        self.hold(lease_id, lease)
        self.unsaved.add(lease_id)

    def renew(self, lease_id: str, now: float) -> None:
        self.leases[lease_id].renewed = now
        self.unsaved.add(lease_id)

    def release(self, ids: Ids, now: float) -> None:
        """Take points off their leases, for others to ask for."""
        for lease, taken in self._take_off(ids, now):
            self._returned.add(taken, lease.expiries, lease.asked_at)

    def remove(self, ids: Ids, now: float) -> None:
        self._take_off(ids, now)
        if self.returned:
            self._returned.remove(ids)

    def overdue(self, clock: Clock) -> list[str]:
        """The caller must expire them."""
        if clock.now < self._earliest:
            return []
        deadlines = {key: lease.deadline(clock) for key, lease in self.leases.items()}
        later = (deadline for deadline in deadlines.values() if deadline > clock.now)
        self._earliest = min(later, default=math.inf)
        return [key for key, deadline in deadlines.items() if deadline <= clock.now]

    def next_deadline(self, clock: Clock) -> float:
        """No lease ends sooner, once those that are overdue have expired."""
        return max(self._earliest, clock.now)

    def expire(self, lease_id: str, now: float) -> tuple[Ids, int]:
        """End a lease. Returns its points, and how often they have expired if it held just one."""
        lease = self.leases[lease_id]
        lease.expiries += 1
        self.release(lease.ids, now)
        # Only a point that was alone is surely to blame.
        return lease.ids, lease.expiries if len(lease.ids) == 1 else 0

    def _take_off(self, ids: Ids, now: float) -> list[tuple[Lease, Ids]]:
        """Returns the leases that held the points, each with its own. One ends with its last."""
        counts = Counter(self._holders.pop(each, "") for each in ids.tolist())
        counts.pop("", None)
        taken = []
        for lease_id, count in counts.items():
            lease = self.leases[lease_id]
            if count == len(lease.ids):
                taken.append((self.leases.pop(lease_id), lease.ids))
            else:
                gone = np.isin(lease.ids, ids)
                taken.append((lease, lease.ids[gone]))
                lease.ids, lease.last_told = lease.ids[~gone], now
                self._watch(lease)
        self.unsaved.update(counts)
        return taken

    def _watch(self, lease: Lease) -> None:
        # An outage can only put a deadline off, so it need not count here.
        self._earliest = min(self._earliest, lease.deadline(Clock(0.0)))
