"""`cuckoopt ask`"""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cuckoopt._inputs.errors import CuckooptError, InvalidInput
from cuckoopt._inputs.limits import MAX_POINTS
from cuckoopt.cli._display.output import counted, say, strict_json, writing
from cuckoopt.cli._options.arguments import (
    OUTPUT_FILE,
    decimal_option,
    json_option,
    session_argument,
)
from cuckoopt.cli._options.connect import Target, with_target

if TYPE_CHECKING:
    from cuckoopt.client import Client, Session

# The exit code that ends a loop of ask and tell.
_ENDED = 4

_Points = dict[int, dict[str, Any]]


@click.command("ask")
@session_argument
@click.option(
    "--count",
    "-n",
    type=click.IntRange(1, MAX_POINTS),
    metavar="N",
    help="At most this many points. [default: the parallelism; in lock-step, all that are free]",
)
@click.option("--output", "-o", type=OUTPUT_FILE, help="A new file. [default: standard output]")
@click.option("--again", is_flag=True, help="Write the points that are out, and take no new ones.")
@decimal_option
@json_option
@with_target
def command(
    target: Target,
    name: str,
    count: int | None,
    output: Path | None,
    again: bool,
    decimal_mark: str | None,
    as_json: bool,
) -> None:
    """Write points to evaluate as a CSV sheet.

    The points are yours until you tell or release them, however long that takes. The exit code
    is 4 once the session has ended.

    \b
    Example:
      cuckoopt ask bread -n 6 -o monday.csv
    """
    if output and output.is_file() and output.stat().st_size:
        raise InvalidInput(f"{output} exists, and may hold values; choose another name")
    with target.connect() as client:
        session = client.session(name)
        with _points(session, count, again) as points, writing(output) as stream:
            if not points:
                raise _no_points(client, session, again)
            text = _as_json(points) if as_json else _as_sheet(session, points, decimal_mark or ".")
            # Without the mark, Excel takes a file for the system's code page.
            plain = as_json or output is None or text.isascii()
            stream.write(text.encode("utf-8" if plain else "utf-8-sig"))
    sheet = output or "SHEET"
    say(f"{counted(len(points), 'point')} to evaluate. Then: cuckoopt tell {name} {sheet}")
    if count and len(points) < count and not (again or session.info.asynchronous):
        say(
            "The search needs their values before it offers more. Its batches follow the "
            f"session's --parallelism, which is {session.info.parallelism}."
        )


@contextlib.contextmanager
def _points(session: "Session", count: int | None, again: bool) -> Iterator[_Points]:
    """Points that were taken but not written are given back, as they would never expire."""
    from cuckoopt.cli._formats.space import named_points

    if again:
        yield named_points(session.open_points()[:count])
        return
    # An asynchronous session always has more.
    at_once = session.info.parallelism if session.info.asynchronous else MAX_POINTS
    taken, most = [], count or at_once
    points: _Points = {}
    try:
        # A point whose lease once expired comes alone, so one ask may not give all that are free.
        while (room := most - len(points)) and (
            batch := session.ask(min(room, at_once), timeout=0, never_expires=True)
        ):
            taken.append(batch)
            points |= named_points(batch)
        yield points
    except BaseException:
        for batch in taken:
            session.release(batch)
        raise


def _no_points(client: "Client", session: "Session", again: bool) -> Exception:
    from cuckoopt.cli._display import report
    from cuckoopt.cli._display.waiting import cure_for_waiting

    status = session.status()
    if status.done:
        say(f"Session {session.id} has ended: {report.state(status)}.")
        return click.exceptions.Exit(_ENDED)
    if again:
        return CuckooptError("no points are out; ask without --again")
    # At the end of the budget, an asynchronous session waits too.
    all_out = status.evaluations + status.leased_points == status.max_evaluations
    if not (session.info.asynchronous or all_out):
        cure = cure_for_waiting(client, session.info)
        say(f"It is in lock-step. For a sheet at any time, {cure}.")
    return CuckooptError(
        f"the search waits for the values of {counted(status.leased_points, 'point')}; tell them, "
        f"write them anew with --again, or run `cuckoopt sessions release {session.id}`"
    )


def _as_json(points: _Points) -> str:
    return strict_json([{"point_id": key, "x": x} for key, x in points.items()]) + "\n"


def _as_sheet(session: "Session", points: _Points, decimal_mark: str) -> str:
    from cuckoopt.cli._formats.sheets.cells import as_csv
    from cuckoopt.cli._formats.sheets.readings import Layout

    header = Layout(session.info).header
    rows = [[session.id, key, *x.values()] for key, x in points.items()]
    return as_csv([header, *(row + [""] * (len(header) - len(row)) for row in rows)], decimal_mark)
