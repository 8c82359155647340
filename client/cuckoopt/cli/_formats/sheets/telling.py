"""Telling a sheet, in such a way that telling it again changes nothing."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

from cuckoopt._inputs.errors import InvalidInput, quote
from cuckoopt._inputs.limits import MAX_POINTS
from cuckoopt._problem.space import Space
from cuckoopt.cli._formats.sheets.readings import Layout, Reader, Reading
from cuckoopt.cli._formats.space import named_points
from cuckoopt.client import Session


@dataclass
class Receipt:
    """The sheet's row numbers, by what became of them."""

    told: list[int] = field(default_factory=list)
    added: list[int] = field(default_factory=list)
    # Those of the added ones that break a known constraint.
    infeasible: list[int] = field(default_factory=list)
    told_before: list[int] = field(default_factory=list)
    ignored: list[int] = field(default_factory=list)
    unfilled: list[int] = field(default_factory=list)


# A point's value, results and violation, by the sheet's columns.
_Cells = dict[str, float]


class _Known:
    """What the session has on the points of a sheet."""

    def __init__(self, session: Session, point_ids: set[int], has_own_points: bool) -> None:
        self._layout = layout = Layout(session.info)
        self.points = named_points(session.open_points())
        self.told: dict[int, _Cells] = {}
        self.notes: dict[int, str] = {}
        # By the point, each time that it was added.
        self.added: dict[tuple[Any, ...], Counter[tuple[Any, ...]]] = defaultdict(Counter)
        # Where the session has constraints, the history's violation is its own sum.
        self._summed = not session.info.constraints
        if point_ids <= self.points.keys() and not has_own_points:
            return
        for page in session.history_pages():
            for row, point_id in enumerate(page["point_id"].tolist()):
                if point_id in point_ids or page["added"][row]:
                    point = {name: page[at].item(row) for at, name in layout.parameters.items()}
                    results = {name: page[at].item(row) for at, name in layout.results.items()}
                    cells = self.cells(
                        page["value"].item(row), results, page["violation"].item(row)
                    )
                    self.points[point_id], self.told[point_id] = point, cells
                    self.notes[point_id] = page["note"][row]
                    if page["added"][row]:
                        self.added[_key(point)][_key(cells)] += 1

    def cells(self, value: float, results: dict[str, float], violation: float) -> _Cells:
        cells = {self._layout.value: value}
        if not math.isnan(value):
            cells |= {column: results[name] for column, name in self._layout.results.items()}
            if self._summed:
                cells["violation"] = max(violation, 0.0)
        return cells

    def cells_of(self, reading: Reading) -> _Cells:
        return self.cells(reading.value, reading.results, reading.violation)


def tell_sheet(session: Session, reader: Reader) -> tuple[Receipt, list[str]]:
    """Also a sentence on each row that differs from what was told before."""
    known = _Known(session, reader.point_ids(), reader.has_own_points())
    readings = reader.read(known.points)
    receipt = Receipt(unfilled=readings.unfilled_rows)
    asked, own, changes = [], [], []
    for reading in readings.filled:
        if reading.point_id:
            asked.append(reading)
        elif (before := known.added[_key(reading.point)])[key := _key(known.cells_of(reading))]:
            before[key] -= 1
            receipt.told_before.append(reading.row)
        else:
            own.append(reading)
    if len(own) > MAX_POINTS:
        raise InvalidInput(f"a sheet may add {MAX_POINTS:,} points of your own; split it")

    # The server refuses an id that it never handed out, so the ids go first.
    ignored = _tell_asked(session, asked)
    for reading in asked:
        if reading.point_id not in ignored:
            receipt.told.append(reading.row)
        elif (told := known.told.get(reading.point_id)) is None:
            receipt.ignored.append(reading.row)
        elif difference := _difference(told, known.cells_of(reading)):
            receipt.ignored.append(reading.row)
            changes.append(f"Row {reading.row} has {difference}. What was told first stands.")
        else:
            receipt.told_before.append(reading.row)
            if reading.note and reading.note != known.notes[reading.point_id].strip():
                changes.append(f"Row {reading.row} has another note. What was told first stands.")
    changes += [
        f"Row {reading.row} repeats a point of your own with other numbers. Both now count."
        for reading in own
        if known.added[_key(reading.point)].total()
    ]
    if own:
        session.add(
            [reading.point for reading in own],
            [{"value": reading.value} | reading.results for reading in own],
            [reading.violation for reading in own],
            notes=[reading.note or reading.failure for reading in own],
        )
        receipt.added = [reading.row for reading in own]
        receipt.infeasible = _infeasible_rows(session, own)
    receipt.told_before.sort()
    return receipt, changes


def _infeasible_rows(session: Session, readings: list[Reading]) -> list[int]:
    spec = session._core._exchange.spec
    space = Space(spec.space, spec.constraints)
    broken = space.violations(space.read_points([each.point for each in readings], "points"))
    return [each.row for each, amount in zip(readings, broken, strict=True) if amount]


def _tell_asked(session: Session, readings: list[Reading]) -> set[int]:
    """Returns the ids of the points that were no longer open."""
    if not readings:
        return set()
    ignored = session.tell(
        [reading.point_id or 0 for reading in readings],
        [{"value": reading.value} | reading.results for reading in readings],
        [reading.violation for reading in readings],
        failures=[reading.failure for reading in readings],
        notes=[reading.note for reading in readings],
    )
    return set(ignored)


def _difference(told: _Cells, given: _Cells) -> str:
    def shown(number: float) -> str:
        return "failed" if math.isnan(number) else f"{number:.9g}"

    return ", and ".join(
        f"{quote(column)} = {shown(given[column])} where {shown(told[column])} was told"
        for column in given
        if column in told and _key({column: told[column]}) != _key({column: given[column]})
    )


def _key(cells: dict[str, Any]) -> tuple[Any, ...]:
    """Equal for NaNs, and for a row that a spreadsheet has saved with fewer digits."""
    return tuple(f"{each + 0:.9g}" if isinstance(each, float) else each for each in cells.values())
