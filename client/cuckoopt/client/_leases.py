"""Keeping leases alive while their points are evaluated."""

import atexit
import threading
import time
import weakref
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from cuckoopt.client._connection import Connection
from cuckoopt.v1 import session_service_pb2 as rpc

_RENEWALS_PER_LEASE = 3
# The share of a lease's duration by which its renewal may come early.
_EARLY = 0.5 / _RENEWALS_PER_LEASE
_RETRY_SECONDS = 1.0
RELEASE_SECONDS = 3.0


@dataclass(eq=False)
class Lease:
    session: str
    id: str
    seconds: float
    untold: set[int]
    due: float = 0.0


class LeaseKeeper:
    """Renews from a thread, so that it works whatever the objective does.

    It holds leases weakly: one whose batch the program has dropped untold is left to expire.
    """

    def __init__(self, connection: Connection, stub: Any) -> None:
        self._connection = connection
        self._stub = stub
        self._held: weakref.WeakValueDictionary[str, Lease] = weakref.WeakValueDictionary()
        # Reentrant, as it is by default: collecting an abandoned loop may call us at any time.
        self._changed = threading.Condition()
        self._next_wake = 0.0
        self._thread: threading.Thread | None = None

    def hold(self, lease: Lease) -> None:
        lease.due = time.monotonic() + lease.seconds / _RENEWALS_PER_LEASE
        with self._changed:
            self._held[lease.id] = lease
            if self._thread is None:
                self._thread = threading.Thread(target=self._keep, name="leases", daemon=True)
                self._thread.start()
                atexit.register(self.release_all)
            elif lease.due < self._next_wake:
                self._changed.notify()

    def holds(self, session: str) -> bool:
        with self._changed:
            return any(lease.session == session for lease in self._held.values())

    def told(self, session: str, point_ids: Iterable[int]) -> None:
        with self._changed:
            for lease in list(self._held.values()):
                if lease.session == session:
                    lease.untold.difference_update(point_ids)
                    if not lease.untold:
                        self._held.pop(lease.id, None)

    def drop(self, lease_ids: Iterable[str]) -> None:
        with self._changed:
            for lease_id in lease_ids:
                self._held.pop(lease_id, None)

    def release_all(self) -> None:
        atexit.unregister(self.release_all)
        if self._connection.closed:
            return
        with self._changed:
            leases = list(self._held.values())
            self._held.clear()
        for session, ids in _by_session(leases).items():
            request = rpc.ReleaseLeasesRequest(session=session, lease_ids=ids)
            self._connection.call_once(self._stub.ReleaseLeases, request, RELEASE_SECONDS)

    def wake(self) -> None:
        with self._changed:
            self._changed.notify()

    def _keep(self) -> None:
        while not self._connection.closed:
            self._renew_due()
            with self._changed:
                now = time.monotonic()
                self._next_wake = min((each.due for each in self._held.values()), default=now + 5)
                self._changed.wait(max(self._next_wake - now, 0))

    def _renew_due(self) -> None:
        now = time.monotonic()
        with self._changed:
            if not any(each.due <= now for each in self._held.values()):
                return
            # Those that are nearly due go along, so that many leases take few calls.
            held = self._held.values()
            due = {each.id: each for each in held if each.due <= now + each.seconds * _EARLY}
        for session, ids in _by_session(due.values()).items():
            interval = due[ids[0]].seconds / _RENEWALS_PER_LEASE
            request = rpc.RenewLeasesRequest(session=session, lease_ids=ids)
            reply = self._connection.call_once(self._stub.RenewLeases, request, max(interval, 2.0))
            for lease_id in ids:
                due[lease_id].due = now + (interval if reply else min(interval, _RETRY_SECONDS))
            if reply:
                self.drop(reply.lost_lease_ids)


def _by_session(leases: Iterable[Lease]) -> dict[str, list[str]]:
    grouped = defaultdict(list)
    for lease in leases:
        grouped[lease.session].append(lease.id)
    return grouped
