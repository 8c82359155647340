"""CSV for spreadsheets: writing it safely, and reading it however they save it."""

import contextlib
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any

from cuckoopt._inputs.errors import InvalidInput, quote
from cuckoopt._serialization.json_text import timestamp
from cuckoopt.cli._formats.notation import folded, is_ambiguous, read_number, spell, ungrouped

_DELIMITERS = ",;\t|"
_MOST_TITLES = 30
_MOST_ROWS = 100_000
# A cell starts where the text does; with another delimiter, also after that delimiter.
_CELL_START, _FORMULA = r"(^|[;,\t\r\n])", r"""(?=['" ]{0,1024}[=+\-@])"""


def as_csv(rows: Iterable[Sequence[Any]], decimal_mark: str) -> str:
    """With a decimal comma, cells are separated by semicolons."""

    def cell(value: Any) -> str:
        match value:
            case str():
                return re.sub(_CELL_START + _FORMULA, r"\1'", value)
            case float():
                return repr(value).replace(".", decimal_mark)
            case datetime():
                return timestamp(value)
        return spell(value)

    text = io.StringIO()
    writer = csv.writer(text, delimiter=";" if decimal_mark == "," else ",", lineterminator="\n")
    writer.writerows(map(cell, row) for row in rows)
    return text.getvalue()


@dataclass(frozen=True)
class Row:
    # As the spreadsheet numbers it.
    number: int
    cells: dict[str, str]
    # It has more cells than the header, so some may have shifted.
    overlong: bool

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")


class Sheet:
    """The rows under a header, with the cells of the columns that we know."""

    def __init__(
        self,
        text: str,
        source: str,
        required: Sequence[str],
        optional: Sequence[str],
        aliases: Mapping[str, str] | None = None,
    ) -> None:
        """`aliases` has, by another title, the column that it stands for if that is absent."""
        self._aliases = aliases or {}
        self.source = source
        self._columns = [*required, *optional]
        lines = io.StringIO(text).readlines()
        self._delimiter, titles, header = self._find_header(lines, required)
        places = self._places(header)
        self.rows = []
        for number, cells in self._records(lines, titles + 1):
            # Sheets that were joined end to end repeat their header.
            if any(cells) and cells != header:
                known = {name: cells[at] for name, at in places.items() if at < len(cells)}
                overlong = len(cells) > len(header) and self._delimiter == ","
                self.rows.append(Row(number, known, overlong))

    def decimal_marks(self, columns: Sequence[str]) -> dict[str, str | None]:
        """Each column's mark, from numbers that leave no doubt; None where they disagree.

        A column's own numbers count first: a German spreadsheet keeps our 0.25 as text, while its
        user types 0,25 beside it.
        """
        seen = {}
        for column in columns:
            cells = (row[column] for row in self.rows)
            plain = (ungrouped(cell, None) for cell in cells if not is_ambiguous(cell))
            seen[column] = {".", ","} & set("".join(filter(read_number, plain)))
        usual = set().union(*seen.values()) or {"," if self._delimiter == ";" else "."}
        marks = {column: "".join(own or usual) for column, own in seen.items()}
        return {column: mark if len(mark) == 1 else None for column, mark in marks.items()}

    def _find_header(self, lines: list[str], required: Sequence[str]) -> tuple[str, int, list[str]]:
        """The delimiter, the number of lines above the header, and its cells."""
        missing = list(required)
        for (index, line), delimiter in itertools.product(
            enumerate(lines[:_MOST_TITLES]), _DELIMITERS
        ):
            with contextlib.suppress(csv.Error):
                cells = _cleaned(
                    next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
                )
                found = set(self._matches(cells))
                if not (absent := [name for name in required if name not in found]):
                    return delimiter, index, cells
                missing = min(missing, absent, key=len)
        raise InvalidInput(
            f"{self.source}: found no header with the column {quote(missing[0])}; is this the "
            "session's sheet, as `cuckoopt ask` wrote it?"
        )

    def _matches(self, header: list[str]) -> list[str | None]:
        """The column that each cell names. Case counts only between columns like T and t."""
        exact, present = {name.strip(): name for name in self._columns}, set(header)
        loose = {_loosely(name): name for key, name in exact.items() if key not in present}
        names = [exact.get(cell) or loose.get(_loosely(cell)) for cell in header]
        absent = {title: name for title, name in self._aliases.items() if name not in names}
        return [
            name or absent.get(_loosely(cell)) for name, cell in zip(names, header, strict=True)
        ]

    def _places(self, header: list[str]) -> dict[str, int]:
        names = self._matches(header)
        for name, count in Counter(names).items():
            if name and count > 1:
                raise InvalidInput(f"{self.source}: the column {quote(name)} stands twice")
        return {name: place for place, name in enumerate(names) if name}

    def _records(self, lines: list[str], number: int) -> Iterator[tuple[int, list[str]]]:
        """The rows after the one of this number."""
        # A quote that is never closed swallows the rows below, and this empty one with them.
        below = [*lines[number:], "\n", "\n"]
        cells: list[str] = []
        try:
            for cells in csv.reader(below, delimiter=self._delimiter, skipinitialspace=True):
                number += 1
                if any(cells) and number > _MOST_ROWS:
                    raise InvalidInput(f"{self.source}: at most {_MOST_ROWS:,} rows; split it")
                yield number, _cleaned(cells)
        except csv.Error as error:
            raise InvalidInput(f"{self.source}, row {number + 1}: {error}") from None
        if cells:
            raise InvalidInput(f"{self.source}, row {number}: a quote is never closed")


def _cleaned(cells: list[str]) -> list[str]:
    unescaped = (re.sub(f"{_CELL_START}'{_FORMULA}", r"\1", cell) for cell in cells)
    return [cell.strip().strip("\ufeff\u200b") for cell in unescaped]


def _loosely(name: str) -> str:
    return re.sub(r"[\s_]+", "", folded(name))


def read_cell(text: str, column: str, decimal_mark: str | None, certain: bool) -> Decimal:
    """A cell's number. Unless the mark is certain, 1,234 counts only if it agrees with it."""
    if is_ambiguous(text) and not certain and (decimal_mark is None or decimal_mark not in text):
        readings = f"{text.replace(',', '.')} or {re.sub('[.,]', '', text)}"
        raise InvalidInput(
            f"{quote(column)}: {text} could be {readings}; say which with --decimal point or "
            "--decimal comma"
        )
    if (number := read_number(ungrouped(text, decimal_mark))) is None:
        raise InvalidInput(f"{quote(column)}: expected a number, got {quote(text)}")
    return number
