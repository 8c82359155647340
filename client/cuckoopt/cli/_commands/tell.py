"""`cuckoopt tell`"""

import itertools
from typing import IO

import click

from cuckoopt._inputs.errors import InvalidInput, quote
from cuckoopt.cli._display.output import print_table, say, strict_json
from cuckoopt.cli._formats.notation import decode
from cuckoopt.cli._options.arguments import decimal_option, json_option, session_argument
from cuckoopt.cli._options.connect import Target, with_target

_CHANGES_SHOWN = 20
_LARGEST_SHEET = 32 * 2**20
# How .xlsx and .ods files begin, and .xls files.
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_FATES = {
    "told": ("told", ""),
    "added": ("added", " (your own)"),
    "infeasible": ("infeasible", ": kept, though beyond a constraint on the parameters"),
    "told_before": ("told before", ""),
    "ignored": ("ignored", ": told before with other numbers, or the session has ended"),
    "unfilled": ("not yet filled", ""),
}


@click.command("tell")
@session_argument
@click.argument("sheet", type=click.File("rb"))
@decimal_option
@click.option("--encoding", metavar="NAME", help="Such as cp1251, if the sheet is not Unicode.")
@json_option
@with_target
def command(
    target: Target,
    name: str,
    sheet: IO[bytes],
    decimal_mark: str | None,
    encoding: str | None,
    as_json: bool,
) -> None:
    """Read the values from a filled-in sheet.

    SHEET is the file that `ask` wrote, as your spreadsheet saved it, or - for standard input. A
    value is a number, "failed", or empty for now. A row with no point_id is a point of your own.

    If a row is bad, nothing is told. Telling a sheet again, with more rows filled in, is safe.

    \b
    Example:
      cuckoopt tell bread monday.csv
    """
    from cuckoopt.cli._display import report
    from cuckoopt.cli._formats.sheets.readings import Reader
    from cuckoopt.cli._formats.sheets.telling import tell_sheet

    source = getattr(sheet, "name", "<stdin>")
    text = _text(sheet.read(_LARGEST_SHEET + 1), source, encoding)
    session = target.connect().session(name)
    receipt, changes = tell_sheet(session, Reader(text, source, session.info, decimal_mark))
    for change in changes[:_CHANGES_SHOWN]:
        say(change)
    if (hidden := len(changes) - _CHANGES_SHOWN) > 0:
        say(f"... and {hidden:,} more.")
    status = session.status()
    if as_json:
        click.echo(strict_json({"rows": receipt} | report.document(session.info, status)))
        return
    lines = [
        (title, _row_ranges(rows) + remark)
        for fate, (title, remark) in _FATES.items()
        if (rows := getattr(receipt, fate))
    ]
    best = report.brief_best(session.info, status.best)
    summary = f"{report.state(status)}, {report.evaluations(status, ' evaluated')}, {best}"
    print_table(None, [*(lines or [("told", "no rows")]), ("session", summary)])


def _text(data: bytes, source: str, encoding: str | None) -> str:
    if data.startswith(_WORKBOOKS):
        raise InvalidInput(f"{source}: this is a workbook; save the sheet as CSV")
    if len(data) > _LARGEST_SHEET:
        raise InvalidInput(f"{source}: a sheet may take 32 MB; split it")
    try:
        return decode(data, encoding)
    except LookupError:
        raise InvalidInput(f"--encoding: unknown {quote(encoding)}; try cp1252") from None
    except UnicodeError:
        if encoding:
            raise InvalidInput(f"{source}: this is not {encoding} text; save it as UTF-8") from None
    # Excel's plain "CSV" is in the system's code page. Numbers read the same in all of them.
    say(f"{source} is not Unicode, so it is read as Windows-1252; --encoding names another.")
    return decode(data, "cp1252", "replace")


def _row_ranges(rows: list[int]) -> str:
    """Such as "rows 2-4, 7"."""
    groups = itertools.groupby(enumerate(rows), lambda pair: pair[1] - pair[0])
    runs = ([row for _, row in group] for _, group in groups)
    listed = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return f"rows {listed}" if len(rows) > 1 else f"row {listed}"
