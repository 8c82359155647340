"""A session's progress on standard error: a bar at a terminal, and plain lines in a pipe."""

import contextlib
import math
import sys
import time
from collections.abc import Callable, Iterator

from rich.console import Console, Group
from rich.live import Live
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn
from rich.text import Text

from cuckoopt.cli._display import report
from cuckoopt.cli._display.output import printable, say
from cuckoopt.client import SessionInfo, Status

# Takes the status, and a remark on it.
Show = Callable[[Status, str], None]

_SECONDS_BETWEEN_LINES = 5.0


def progress(info: SessionInfo) -> contextlib.AbstractContextManager[Show]:
    return _bar(info) if sys.stderr.isatty() else contextlib.nullcontext(_Lines(info))


@contextlib.contextmanager
def _bar(info: SessionInfo) -> Iterator[Show]:
    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    bar = Progress(
        BarColumn(),
        TextColumn("{task.description}"),
        TimeElapsedColumn(),
        TimeRemainingColumn(),
        console=console,
        speed_estimate_period=3_600,
    )
    task = bar.add_task("", total=None, completed=info.status.evaluations)

    def show(status: Status, remark: str) -> None:
        counts = report.evaluations(status)
        bar.update(
            task, description=counts, total=status.max_evaluations, completed=status.evaluations
        )
        lines = filter(None, [report.brief_best(info, status.best), remark])
        live.update(Group(bar, *(Text(printable(line)) for line in lines)))

    with Live(console=console, transient=True, redirect_stdout=False) as live:
        yield show


class _Lines:
    def __init__(self, info: SessionInfo) -> None:
        self._info = info
        self._line, self._said_at = "", -math.inf

    def __call__(self, status: Status, remark: str) -> None:
        best = report.brief_best(self._info, status.best)
        line = f"{report.evaluations(status)}: {best}" + (f"; {remark}" if remark else "")
        if line != self._line and time.monotonic() - self._said_at >= _SECONDS_BETWEEN_LINES:
            self._line, self._said_at = line, time.monotonic()
            say(line)
