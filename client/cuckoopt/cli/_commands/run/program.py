"""The user's program as an objective: one process for each point."""

import contextlib
import difflib
import errno
import json
import math
import os
import re
import selectors
import shutil
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from cuckoopt._evaluation.objective import Outcome
from cuckoopt._inputs.errors import InvalidInput, quote
from cuckoopt._inputs.numbers import Ids
from cuckoopt.cli._commands.run.output import OutputFormat
from cuckoopt.cli._display.output import printable, say
from cuckoopt.cli._formats.notation import spell

_PLACEHOLDER = re.compile(r"\{\{([^{}]+)\}\}|(?<!\$)\{([^{}]+)\}")
_KEPT_BYTES = 65_536
_SHOWN_LINES, _SHOWN_CHARACTERS = 10, 800
_POLL_SECONDS = 0.05
# To end after SIGTERM, and to finish its output after it has exited.
_GRACE_SECONDS = 2.0
# A scheduler that ends a job signals all its processes, and ours may not be the first.
_ENDING_SIGNALS = {signal.SIGTERM, signal.SIGINT, signal.SIGHUP}

Point = dict[str, Any]


class Program:
    def __init__(
        self, words: Sequence[str], timeout: float | None, output_format: OutputFormat
    ) -> None:
        self._words = words
        self._timeout = timeout or math.inf
        self.output_format = output_format
        self._stopped = threading.Event()

    def check(self, names: Collection[str]) -> None:
        """Refuse what would fail every point."""
        first = self._words[0]
        if not _PLACEHOLDER.search(first) and shutil.which(first) is None:
            raise _cannot_start(first, errno.EACCES if os.path.lexists(first) else errno.ENOENT)
        found = {each[2]: word for word in self._words for each in _PLACEHOLDER.finditer(word)}
        unused = [name for name in names if name not in found]
        # Other braces may belong to a program in awk or Python.
        for name in found.keys() - {*names, None}:
            if close := difflib.get_close_matches(name, unused, 1, cutoff=0.75):
                raise InvalidInput(f"{{{name}}} is no parameter; did you mean {{{close[0]}}}?")
            if found[name] == f"{{{name}}}" and name.isidentifier() and name != "print":
                raise InvalidInput(f"{{{name}}} is no parameter; add --param {name}=LOW:HIGH")
        if 0 < len(unused) < len(names):
            say(
                f"No argument holds {{{unused[0]}}}, so the program gets it only on standard input."
            )

    def command_line(self, point: Point) -> list[str]:
        def fill(found: re.Match[str]) -> str:
            if found[1] in point:
                return f"{{{found[1]}}}"
            return spell(point[found[2]]) if found[2] in point else found[0]

        return [_PLACEHOLDER.sub(fill, word) for word in self._words]

    def stop(self) -> None:
        """Make every evaluation end its processes and return."""
        self._stopped.set()

    def evaluate(self, point: Point, ids: Ids) -> Outcome:
        """A failure is its reason, followed by the end of the error output."""
        with self._start(int(ids[0]), point) as process:
            try:
                output, errors = self._follow(process)
                code = process.returncode
            finally:
                _end_group(process)
        if code and (-code in _ENDING_SIGNALS or code - 128 in _ENDING_SIGNALS):
            self._stopped.wait(_GRACE_SECONDS)
        if self._stopped.is_set():
            return _failed(ids, "was stopped", "")
        if code is None:
            return _failed(ids, f"timed out after {self._timeout:g} s", errors)
        if code < 0:
            return _failed(ids, f"was killed by signal {-code} ({signal.strsignal(-code)})", errors)
        if code > 0:
            return _failed(ids, f"exited with status {code}", errors or output)
        try:
            results, implied = self.output_format.read(output)
        except InvalidInput as error:
            return _failed(ids, str(error), errors)
        return Outcome(ids, float(results.values[0]), results=results, constraints=implied)

    def _start(self, point_id: int, point: Point) -> "subprocess.Popen[bytes]":
        words = self.command_line(point)
        # Not a pipe, which would block us if the program never read it.
        with tempfile.TemporaryFile("w+") as given:
            print(json.dumps(point), file=given)
            given.seek(0)
            try:
                return subprocess.Popen(
                    words,
                    stdin=given,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.PIPE,
                    env=os.environ | {"CUCKOOPT_POINT_ID": str(point_id)},
                    start_new_session=True,
                )
            except OSError as error:
                raise _cannot_start(words[0], error.errno or 0) from None
            except ValueError as error:
                raise InvalidInput(f"cannot start {quote(words[0])}: {error}") from None

    def _follow(self, process: "subprocess.Popen[bytes]") -> tuple[str, str]:
        """Wait for the program, its time-out or a stop. Returns the ends of its two outputs."""
        assert process.stdout and process.stderr  # noqa: PT018
        tails = {pipe.fileno(): b"" for pipe in (process.stdout, process.stderr)}
        deadline = time.monotonic() + self._timeout
        with selectors.DefaultSelector() as selector:
            for pipe in tails:
                selector.register(pipe, selectors.EVENT_READ)
            exited = False
            while time.monotonic() < deadline and not self._stopped.is_set():
                if not exited and process.poll() is not None:
                    # What it left in the background may hold the pipes open for ever.
                    exited, deadline = True, time.monotonic() + _GRACE_SECONDS
                if selector.get_map():
                    for key, _ in selector.select(_POLL_SECONDS):
                        if not (chunk := os.read(key.fd, _KEPT_BYTES)):
                            selector.unregister(key.fd)
                        tails[key.fd] = (tails[key.fd] + chunk)[-_KEPT_BYTES:]
                elif _exits_within(process, _POLL_SECONDS):
                    break
        output, errors = (tail.decode("utf-8-sig", "replace") for tail in tails.values())
        return output, errors


def _exits_within(process: "subprocess.Popen[bytes]", seconds: float) -> bool:
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(seconds)
    return process.returncode is not None


def _end_group(process: "subprocess.Popen[bytes]") -> None:
    # macOS says "not permitted" of a group that holds only zombies.
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGTERM)
        deadline = time.monotonic() + _GRACE_SECONDS
        while time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
            process.poll()
            os.killpg(process.pid, 0)  # raises once all of them are gone
        os.killpg(process.pid, signal.SIGKILL)


def _failed(ids: Ids, reason: str, errors: str) -> Outcome:
    lines = errors.rstrip()[-4 * _SHOWN_CHARACTERS :].splitlines()[-_SHOWN_LINES:]
    shown = printable("\n".join(lines))[-_SHOWN_CHARACTERS:]
    return Outcome(ids, math.nan, failure=f"{reason[:200]}\n{shown}".rstrip())


def _cannot_start(path: str, code: int) -> InvalidInput:
    reason = os.strerror(code)
    if not Path(path).is_file():
        reason = "there is no such program"
    elif os.sep not in path:
        reason = f"it is not on your PATH; write ./{path}"
    elif code == errno.EACCES:
        reason = f"it is not executable; run chmod +x {path}"
    elif code == errno.ENOEXEC:
        reason = "it is not a program; a script needs a first line such as #!/bin/sh"
    elif code == errno.ENOENT:
        reason = "its #! line names a missing program, or has a Windows line end"
    return InvalidInput(f"cannot start {quote(path)}: {reason}")
