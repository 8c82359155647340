"""Telling a user that lock-step keeps the workers waiting, and what would help."""

from cuckoopt.cli._display.output import say
from cuckoopt.client import Client, SessionInfo

# How long the work must have gone on before we judge it: while it runs, and once it has ended.
_SECONDS, _SECONDS_AT_END = 10.0, 1.0


def cure_for_waiting(client: Client, info: SessionInfo) -> str:
    able = [each.name for each in client.algorithms() if each.asynchronous]
    if not able:
        return "upgrade the server, and create a session with --asynchronous"
    if info.algorithm in able:
        return "create a session with --asynchronous, whose points depend on timing"
    return f"create a session with --algorithm {able[0]} --asynchronous"


class WaitingNotice:
    """Says once that workers spend most of their time with no point to evaluate."""

    def __init__(self, client: Client, info: SessionInfo, workers: int) -> None:
        self._client = client
        self._info = info
        self._workers = workers
        self._seconds = self._busy_seconds = 0.0
        self._due = not info.asynchronous

    def count(self, busy_workers: int, seconds: float) -> None:
        self._seconds += seconds
        self._busy_seconds += busy_workers * seconds
        self._judge(_SECONDS)

    def close(self) -> None:
        self._judge(_SECONDS_AT_END)

    def _judge(self, least_seconds: float) -> None:
        if not self._due or self._seconds < least_seconds:
            return
        if (idle := 1 - self._busy_seconds / (self._workers * self._seconds)) > 0.5:
            self._due = False
            cause = "a batch ends with its slowest point"
            cure = cure_for_waiting(self._client, self._info)
            if self._workers > self._info.parallelism:
                cause += f", and is sized for --parallelism {self._info.parallelism}"
                cure += f"; give it --parallelism {self._workers}"
            say(
                f"Workers wait {idle:.0%} of the time: in lock-step, {cause}. "
                f"To keep them busy, {cure}."
            )
