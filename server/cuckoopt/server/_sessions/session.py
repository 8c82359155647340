"""A session's rules. They touch no socket and no disk: `changes` collects what to store."""

import json
import math
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from cuckoopt._inputs.errors import InvalidInput
from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._framework.scores import FAILED, Scores, to_scores
from cuckoopt.server._errors import WrongState
from cuckoopt.server._sessions import limits
from cuckoopt.server._sessions.calls import Ask, Batch, Offer, Release, Tell
from cuckoopt.server._sessions.history import Entry, Remark
from cuckoopt.server._sessions.ledger import Ledger
from cuckoopt.server._sessions.round import Clock, Round, Rows
from cuckoopt.server._sessions.source import PointSource
from cuckoopt.server._sessions.spec import Charter, OwnPoints
from cuckoopt.server._sessions.status import State, Status


class Memory(Protocol):
    """What a session looks up instead of holding, because it grows."""

    def receipt(self, key: str) -> str | None: ...

    def known(self, keys: Sequence[bytes]) -> dict[bytes, bytes]: ...


@dataclass
class Changes:
    """What a session has done since it was last stored."""

    ledger: bool = False
    entries: list[Entry] = field(default_factory=list)
    receipts: dict[str, str] = field(default_factory=dict)


class Session:
    def __init__(
        self, charter: Charter, ledger: Ledger, source: PointSource, memory: Memory
    ) -> None:
        self.charter = charter
        self.spec = charter.effective()
        self.ledger = ledger
        self.source = source
        self.changes = Changes()
        self._memory = memory
        fitting = limits.MAX_REPLY_BYTES // (8 * len(self.spec.space) + 10)
        self._largest_batch = min(limits.MAX_POINTS, fitting)

    def status(self) -> Status:
        return Status(**vars(self.ledger.status))

    @property
    def worth_asking(self) -> bool:
        """An ask would not have to wait."""
        open_round = self._open_round()
        return open_round is None or open_round.free > 0

    def begin(self, own: OwnPoints | None, clock: Clock) -> None:
        """Take the starting points, and open the first round."""
        if own is not None and own.known.any():
            self._add(own.with_values(), "", clock)
        self._settle(clock, None if own is None else own.points[~own.known])

    def ask(self, ask: Ask, clock: Clock) -> Offer:
        self._expire_leases(clock)
        open_round = self._open_round()
        if open_round is None:
            return Offer(None, self.status())
        lease_id = ask.request_id or secrets.token_hex(12)
        if lease_id not in open_round.leases:
            rides_on_new_tell = _receipt_key(ask.request_id, "tell") in self.changes.receipts
            if not rides_on_new_tell and self._receipt(ask.request_id, "ask") is not None:
                return Offer(None, self.status())
            if not open_round.free:
                return Offer(None, self.status(), open_round.next_deadline(clock) - clock.now)
            most = min(ask.max_points or self._largest_batch, self._largest_batch)
            if ask.fair_share:
                most = min(most, open_round.free // (1 + ask.rivals + len(open_round.leases)) or 1)
            seconds = None if ask.never_expires else self.spec.lease_seconds
            timeout = self.spec.evaluation_timeout
            open_round.grant(lease_id, ask.worker, most, seconds, timeout, clock.now)
            self._keep_receipt(ask.request_id, "ask", "")
            self._touch(clock)
        lease = open_round.leases[lease_id]
        rows = open_round.rows_of(lease)
        ids, points = open_round.first_id + rows, self.source.points[rows]
        status = self.status()
        return Offer(Batch(lease_id, ids, points, lease.seconds, status.environment), status)

    def tell(self, tell: Tell, clock: Clock) -> list[int]:
        """Returns the ids of the points that were no longer open."""
        ids, open_round = tell.point_ids, self._open_round()
        taken = np.zeros(len(ids), bool) if open_round is None else open_round.are_out(ids)
        ignored: list[int] = ids[~taken].tolist()
        # A tell of nothing but open points is no repeat, which spares the usual one a look-up.
        if ignored or tell.added is not None:
            if (receipt := self._receipt(tell.request_id, "tell")) is not None:
                return _repeated_answer(tell, receipt)
            self._refuse_unasked(ids[~taken])
        if tell.added is not None:
            tell.added.points = self.source.space.checked(tell.added.points, "added_points")
        elif len(ignored) == len(ids):
            return ignored

        if open_round is not None and len(ignored) < len(ids):
            violations = None if tell.violations is None else tell.violations[taken]
            rows = ids[taken] - open_round.first_id
            left_out = set(ignored)
            remarks = [remark for remark in tell.remarks if remark.point_id not in left_out]
            self._take(
                open_round, rows, tell.values[taken], violations, tell.worker, remarks, clock
            )
        if tell.added is not None:
            self._add(tell.added, tell.worker, clock)
        self._keep_receipt(tell.request_id, "tell", json.dumps([tell.digest(), ignored]))
        self._settle(clock)
        return ignored

    def open_points(self, after_id: int, most: int) -> tuple[Batch, bool]:
        """A page of the points that are out, and whether more follow."""
        current = self.ledger.round or Round.of(0, 0)
        rows = current.rows_out()
        rows = rows[current.first_id + rows > after_id]
        page = rows[: min(most, self._largest_batch)]
        ids, environment = current.first_id + page, self.ledger.status.environment
        return Batch("", ids, self.source.points[page], None, environment), len(page) < len(rows)

    def renew(self, lease_ids: Sequence[str], clock: Clock) -> list[str]:
        """Returns the leases that have ended."""
        self._expire_leases(clock)
        leases = {} if self.ledger.round is None else self.ledger.round.leases
        for lease_id in leases.keys() & lease_ids:
            leases[lease_id].renewed = clock.now
            self._touch(clock)
        return [lease_id for lease_id in lease_ids if lease_id not in leases]

    def release(self, release: Release, clock: Clock) -> None:
        if (current := self.ledger.round) is None:
            return
        named = current.leases if release.lease_ids is None else set(release.lease_ids)
        lease_ids = [each for each in current.leases if each in named]
        if release.crashed:
            self._expire(current, lease_ids, clock)
        elif lease_ids:
            rows = current.rows_on(lease_ids)
            if release.point_ids is not None:
                rows = rows[np.isin(current.first_id + rows, release.point_ids)]
            current.release(rows, clock.now)
            self._touch(clock)

    def stop(self, clock: Clock) -> Status:
        if not self.ledger.status.done:
            self._end(State.STOPPED, clock)
        return self.status()

    def extend(self, budget: int | None, clock: Clock) -> Status:
        status = self.ledger.status
        if status.state in (State.TARGET_REACHED, State.SPACE_EXHAUSTED):
            raise WrongState(
                f"the session has ended for good ({status.state.replace('_', ' ')}); start a new "
                "one with its best points as starting points"
            )
        if budget is not None and budget != status.budget:
            self.source.extend(budget)
            status.budget = budget
        elif status.state == State.BUDGET_SPENT and budget is None:
            raise InvalidInput(
                f"max_evaluations: all {status.budget:,} are spent; give a larger total"
            )
        status.state = State.RUNNING
        self._settle(clock)
        return self.status()

    def notify_change(self, request_id: str, clock: Clock) -> Status:
        self.source.require_dynamic()
        status = self.ledger.status
        alive = status.state in (State.RUNNING, State.STOPPED)
        if alive and self._receipt(request_id, "change") is None:
            self.source.notify_change()
            status.notices += 1
            self._keep_receipt(request_id, "change", "")
            self._settle(clock)
        return self.status()

    def _open_round(self) -> Round | None:
        return None if self.ledger.status.done else self.ledger.round

    def _refuse_unasked(self, ids: NDArray[np.int64]) -> None:
        unasked = (ids < 1) | (ids >= self.ledger.next_point_id)
        if (current := self.ledger.round) is not None:
            unasked |= np.isin(ids - current.first_id, np.flatnonzero(current.asked_at == 0))
        if unasked.any():
            raise InvalidInput(
                f"point_ids: {ids[unasked][0]} was never handed out by this session; tell points "
                "of your own as added points"
            )

    def _expire_leases(self, clock: Clock) -> None:
        if (current := self._open_round()) is not None and (overdue := current.overdue(clock)):
            self._expire(current, overdue, clock)

    def _expire(self, current: Round, lease_ids: list[str], clock: Clock) -> None:
        for lease_id in lease_ids:
            worker = current.leases[lease_id].worker
            self.ledger.status.expiries += 1
            for row in current.expire(lease_id, self.charter.choices.max_expiries, clock.now):
                reason = f"given up after its lease expired {current.expiries[row]} time(s)"
                remarks = [Remark(current.first_id + int(row), reason)]
                rows, values = np.array([row]), np.array([math.nan])
                self._take(current, rows, values, None, worker, remarks, clock)
        self._settle(clock)

    def _take(
        self,
        current: Round,
        rows: Rows,
        values: Floats,
        violations: Floats | None,
        worker: str,
        remarks: list[Remark],
        clock: Clock,
    ) -> None:
        entry, scores = self._enter(
            current.first_id + rows, self.source.points[rows], values, violations, clock
        )
        entry.asked_at, entry.remarks = current.asked_at[rows], remarks
        entry.worker = worker or current.worker_of(rows[0])
        self.ledger.status.evaluations += len(rows)
        self.ledger.status.failures += int(np.count_nonzero(entry.failed))
        current.record(rows, scores, clock.now)
        self._file(entry, scores)

    def _add(self, own: OwnPoints, worker: str, clock: Clock) -> None:
        ids = self.ledger.take_ids(len(own)) + np.arange(len(own))
        entry, scores = self._enter(ids, own.points, own.values, own.violations, clock)
        entry.worker = worker
        entry.remarks = [
            Remark(int(point_id), note=note)
            for point_id, note in zip(ids, own.notes, strict=True)
            if note
        ]
        self.ledger.status.added += len(own)
        self.source.add(own.points, scores)
        self._file(entry, scores)

    def _enter(
        self,
        ids: NDArray[np.int64],
        points: Floats,
        values: Floats,
        violations: Floats | None,
        clock: Clock,
    ) -> tuple[Entry, Scores]:
        scores = to_scores(self.spec.sign * values, violations)
        zeros = np.zeros(len(ids))
        entry = Entry(
            numbers=np.arange(self.ledger.numbered + 1, self.ledger.numbered + 1 + len(ids)),
            point_ids=ids,
            points=points,
            values=values,
            violations=zeros if violations is None else np.maximum(violations, 0.0),
            failed=scores == FAILED,
            asked_at=zeros,
            told_at=clock.now,
            environment=self.ledger.status.environment,
        )
        return entry, scores

    def _file(self, entry: Entry, scores: Scores) -> None:
        kept = self.ledger.improvements(entry, scores) if self.spec.keep_improvements else entry
        if len(kept):
            self.changes.entries.append(kept)
        self.ledger.consider(entry, scores)
        self.source.remember(entry.points, scores)

    def _settle(self, clock: Clock, starting_points: Floats | None = None) -> None:
        """Move on to the next round if this one is told, and end the session if it is time."""
        ledger = self.ledger
        if ledger.round is not None and ledger.round.told == len(ledger.round.scores):
            self.source.close_round(ledger.round)
        if not ledger.status.done:
            if ledger.reached(self.spec):
                self._end(State.TARGET_REACHED, clock)
            elif self.source.exhausted:
                self._end(State.SPACE_EXHAUSTED, clock)
            elif ledger.round is None and (end := self.source.open_round(starting_points)):
                self._end(end, clock)
        self._touch(clock)

    def _end(self, state: State, clock: Clock) -> None:
        self.ledger.status.state = state
        self.release(Release(), clock)
        self._touch(clock)

    def _touch(self, clock: Clock) -> None:
        current, status = self.ledger.round, self.ledger.status
        status.leased = 0 if current is None else current.leased
        status.updated = clock.now
        self.changes.ledger = True

    def _receipt(self, request_id: str, call: str) -> str | None:
        if not request_id:
            return None
        key = _receipt_key(request_id, call)
        unsaved = self.changes.receipts.get(key)
        return self._memory.receipt(key) if unsaved is None else unsaved

    def _keep_receipt(self, request_id: str, call: str, answer: str) -> None:
        if request_id:
            self.changes.receipts[_receipt_key(request_id, call)] = answer


def _receipt_key(request_id: str, call: str) -> str:
    return f"{request_id} {call}"


def _repeated_answer(tell: Tell, receipt: str) -> list[int]:
    digest, ignored = json.loads(receipt)
    if digest != tell.digest():
        raise InvalidInput("request_id: another tell has used it; give each a new one")
    return list(ignored)
