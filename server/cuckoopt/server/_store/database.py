"""What a back end gives the stores, which write the same SQL for both, with ? for arguments."""

import logging
import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Protocol, TypeVar

from cuckoopt.server._errors import ServiceError, StoreFull, Unavailable, Unreadable

T = TypeVar("T")

_log = logging.getLogger(__name__)

# Longer rides out more of others' locks; shorter frees the calls that are stuck behind one.
LOCK_SECONDS = 5.0
_PROBE_SECONDS = 1.0
# It needs the rights and the table lock of a commit, but changes no row and syncs nothing.
_PROBE = "UPDATE ledgers SET version = version WHERE 1 = 0"


class Result(Protocol):
    @property
    def rowcount(self) -> int: ...

    def fetchall(self) -> list[Any]: ...


class Transaction(Protocol):
    def execute(self, sql: str, arguments: Sequence[Any] = (), /) -> Result: ...

    def executemany(self, sql: str, rows: Iterable[Sequence[Any]], /) -> object: ...


Work = Callable[[Transaction], T]


class Database(ABC):
    """Safe to use from any thread, and beside other servers on the same data.

    Calls block. When the store fails they raise `Unavailable`, `StoreFull` or `Unreadable`.
    An outage lasts from an `Unavailable` until a write succeeds, or while a write stalls.
    """

    name: str
    # How often to look for other servers' changes that no announcement brought.
    poll_seconds: float
    # A write that takes longer holds up the renewal of leases, so it counts as an outage.
    stall_seconds: float

    def __init__(self) -> None:
        self.on_failure: Callable[[ServiceError], None] = lambda error: None
        self._closed = threading.Event()
        self._threads: list[threading.Thread] = []
        self._outage_reasons: set[str] = set()
        self._write_starts: list[float] = []
        self._up_since = -math.inf

    @property
    def is_up(self) -> bool:
        oldest = min(self._write_starts.copy(), default=math.inf)
        return not self._outage_reasons and time.monotonic() - oldest < self.stall_seconds

    @property
    def up_since(self) -> float:
        """When this server last gained the store, by `now`. No lease ran out before then."""
        return self._up_since if self.is_up else self.now()

    def read(self, sql: str, arguments: Sequence[Any] = ()) -> list[tuple[Any, ...]]:
        return self._call(lambda each: each.execute(sql, arguments).fetchall(), writes=False)

    def scan(self, sql: str, *arguments: object) -> Iterator[tuple[Any, ...]]:
        """Keyset paging: repeat a query, with the last row's first column as its last argument."""
        while rows := self.read(sql, arguments):
            yield from rows
            arguments = (*arguments[:-1], rows[-1][0])

    def write(self, work: Work[T]) -> T:
        """Do the work whole or not at all. It may be run again, and is on disk on return."""
        self._write_starts.append(started := time.monotonic())
        try:
            result = self._call(work, writes=True)
            if not self.is_up:
                self._up_since = self.now()
                self._outage_reasons.clear()
            return result
        finally:
            self._write_starts.remove(started)

    def now(self) -> float:
        """Seconds since 1970, on a clock that all servers of this store share."""
        return time.time()

    def announce(self, transaction: Transaction, topic: str) -> None:  # noqa: B027
        """Tell the other servers, once the transaction commits. By default they must poll."""

    def watch(self, on_topic: Callable[[str], None]) -> None:
        """Pass on others' announcements, and probe for the outages that no call meets."""
        for loop in (self._probe, lambda: self._listen(on_topic)):
            self._threads.append(threading.Thread(target=loop, daemon=True))
            self._threads[-1].start()

    def close(self) -> None:
        self._closed.set()
        for thread in self._threads:
            thread.join()

    @abstractmethod
    def _run(self, work: Work[T], writes: bool) -> T:
        """Do the work on some connection, and translate the driver's errors."""

    def _listen(self, on_topic: Callable[[str], None]) -> None:  # noqa: B027
        """Pass on what others `announce`, until closed."""

    def _call(self, work: Work[T], writes: bool) -> T:
        try:
            return self._run(work, writes)
        except (Unavailable, StoreFull, Unreadable) as error:
            self.on_failure(error)
            if isinstance(error, Unavailable):
                self._note_outage(error)
            elif isinstance(error, StoreFull):
                self._up_since = self.now()  # no lease could be renewed
            raise

    def _probe(self) -> None:
        while not self._closed.wait(_PROBE_SECONDS):
            try:
                self.write(lambda transaction: transaction.execute(_PROBE))
            except Exception as error:  # whatever it is, a commit would meet it too
                self._note_outage(error)

    def _note_outage(self, error: Exception) -> None:
        reason = str(error.__cause__ or error).partition("\n")[0]
        if reason not in self._outage_reasons:
            self._outage_reasons.add(reason)
            _log.warning("%s is unavailable", self.name, extra={"reason": reason})
