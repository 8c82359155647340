"""The loop behind `cuckoopt run`: keep the workers busy, and tell each value at once.

`Session.run` would tell every failure. Here they are held back until the program has shown that
it works, so that a broken script does not eat the budget.
"""

import concurrent.futures
import contextlib
import shlex
import textwrap
import time
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

from cuckoopt._inputs.errors import CuckooptError
from cuckoopt.cli._commands.run.program import Outcome, Point, Program
from cuckoopt.cli._display.output import counted, say
from cuckoopt.cli._display.progress import Show
from cuckoopt.cli._formats.space import named_points
from cuckoopt.client import Batch, Session, Status

_TICK_SECONDS = 0.25
_LAST_TELL_SECONDS = 5.0
# Being idle for less than this is the usual wait at the end of a batch.
_IDLE_SECONDS = 3.0


class ProgramBroken(CuckooptError):
    """The program's first points all failed."""


class _Job(NamedTuple):
    # Of one point. Holding it keeps its lease alive.
    batch: Batch
    point: Point
    future: Future[Outcome | None]


class Runner:
    def __init__(
        self, session: Session, program: Program, workers: int, give_up_after: int
    ) -> None:
        self._session = session
        self._program = program
        self._workers = workers
        self._give_up_after = give_up_after
        self._pool = ThreadPoolExecutor(workers)
        # By point id: all that is not told yet, and the outcomes that are in.
        self._jobs: dict[int, _Job] = {}
        self._outcomes: dict[int, Outcome] = {}
        self._on_trial = give_up_after > 0
        self._failures = 0
        self._last_failure = ""
        self.told = 0

    def run(self, show: Show) -> Status:
        """Work until the session is done."""
        try:
            status = self._work(show)
        finally:
            self._wind_up()
        if self._on_trial and self._failures and status.best is None:
            raise self._broken()
        return status

    def give_back(self) -> None:
        for job in self._jobs.values():
            self._session.release(job.batch)

    @property
    def _running(self) -> dict[int, _Job]:
        return {key: job for key, job in self._jobs.items() if key not in self._outcomes}

    @property
    def _out_of_patience(self) -> bool:
        return self._on_trial and self._failures >= self._give_up_after

    def _work(self, show: Show) -> Status:
        busy_at = time.monotonic()
        while not (status := self._session.status()).done:
            now = time.monotonic()
            out = counted(status.leased_points, "point")
            waiting = f"waiting for {out} out with other workers or on a sheet"
            show(status, waiting if now - busy_at > _IDLE_SECONDS else "")
            while time.monotonic() < now + _TICK_SECONDS and self._fill_places():
                if futures := [job.future for job in self._running.values()]:
                    concurrent.futures.wait(futures, _TICK_SECONDS, "FIRST_COMPLETED")
                    self._collect()
                    if not self._on_trial:
                        self._tell()
                    busy_at = time.monotonic()
                elif self._outcomes:
                    self._give_up_or_tell()
        return status

    def _fill_places(self) -> bool:
        """False once the session is done."""
        while (room := self._workers - len(self._running)) and not self._out_of_patience:
            if not (batch := self._session.ask(room, timeout=0 if self._jobs else _TICK_SECONDS)):
                return batch is not None
            points = named_points(self._session.info.space, batch)
            for row, (point_id, point) in enumerate(points.items()):
                # It comes again if we were suspended for longer than its lease.
                known = self._jobs.get(point_id)
                future = known.future if known else self._start(point_id, point)
                self._jobs[point_id] = _Job(batch[row], point, future)
        return True

    def _start(self, point_id: int, point: Point) -> Future[Outcome | None]:
        return self._pool.submit(self._program.evaluate, point_id, point)

    def _collect(self) -> None:
        for point_id, job in self._running.items():
            if job.future.done() and (outcome := job.future.result()):
                self._outcomes[point_id] = outcome
                if outcome.failure:
                    self._report(job, outcome.failure)
                else:
                    self._on_trial = False

    def _give_up_or_tell(self) -> None:
        """Only failures are in hand, and the search offers no other point until they are told."""
        status = self._session.status()
        spent = status.evaluations + len(self._outcomes) == status.max_evaluations
        if self._out_of_patience or (spent and status.best is None):
            raise self._broken()
        self._tell()

    def _tell(self) -> None:
        if not (outcomes := self._outcomes):
            return
        ignored = self._session.tell(
            list(outcomes),
            [outcome.value for outcome in outcomes.values()],
            [outcome.violation for outcome in outcomes.values()],
            failures=[outcome.failure for outcome in outcomes.values()],
        )
        self.told += len(outcomes) - len(ignored)
        self._jobs, self._outcomes = self._running, {}

    def _wind_up(self) -> None:
        """End the programs, and tell the values in hand. A failure may be the stop's doing."""
        self._program.stop()
        self._pool.shutdown()
        self._outcomes = {
            point_id: outcome
            for point_id, job in self._jobs.items()
            if not job.future.exception() and (outcome := job.future.result())
            if not outcome.failure
        }
        # In a thread, because the SDK would wait minutes for a server that has gone away.
        last = ThreadPoolExecutor(1)
        with contextlib.suppress(CuckooptError, TimeoutError):
            last.submit(self._tell).result(_LAST_TELL_SECONDS)
        last.shutdown(wait=False)
        if lost := len(self._outcomes):
            say(f"{counted(lost, 'point')} could not be told, and will be evaluated again.")

    def _report(self, job: _Job, failure: str) -> None:
        reason, _, errors = failure.partition("\n")
        command = textwrap.shorten(shlex.join(self._program.command_line(job.point)), 200)
        message = f"Point {job.batch.ids[0]} failed: {command} {reason}"
        # The same error output again and again would bury everything else.
        if errors and failure != self._last_failure:
            message += "\n" + textwrap.indent(errors, "  | ", lambda _: True)
        say(message)
        self._failures += 1
        self._last_failure = failure

    def _broken(self) -> ProgramBroken:
        first = "point" if self._failures == 1 else f"{self._failures:,} points"
        reason = self._last_failure.partition("\n")[0]
        return ProgramBroken(f"the first {first} failed: the program {reason}")
