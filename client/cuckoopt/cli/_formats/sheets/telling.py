"""Telling a sheet, in such a way that telling it again changes nothing."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from cuckoopt._inputs.errors import InvalidInput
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


class _Known:
    """What the session has on the points of a sheet."""

    def __init__(self, session: Session, point_ids: set[int], has_own_points: bool) -> None:
        self.points = named_points(session.open_points())
        self.values: dict[int, float] = {}
        self.added: Counter[tuple[Any, ...]] = Counter()
        if point_ids <= self.points.keys() and not has_own_points:
            return
        parameters = Layout(session.info).parameters
        for page in session.history_pages():
            for row, point_id in enumerate(page["point_id"].tolist()):
                if point_id in point_ids or page["added"][row]:
                    point = {name: page[column].item(row) for column, name in parameters.items()}
                    self.points[point_id] = point
                    self.values[point_id] = value = page["value"].item(row)
                    self.added[_key(point, value)] += int(page["added"][row])


def tell_sheet(session: Session, reader: Reader) -> Receipt:
    known = _Known(session, reader.point_ids(), reader.has_own_points())
    readings = reader.read(known.points)
    receipt = Receipt(unfilled=readings.unfilled_rows)
    asked, own = [], []
    for reading in readings.filled:
        if reading.point_id:
            asked.append(reading)
        elif known.added[key := _key(reading.point, reading.value)] > 0:
            known.added[key] -= 1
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
        elif _is_same(known.values.get(reading.point_id or 0), reading.value):
            receipt.told_before.append(reading.row)
        else:
            receipt.ignored.append(reading.row)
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
    return receipt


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


def _is_same(stored: float | None, value: float) -> bool:
    return stored is not None and _key({}, stored) == _key({}, value)


def _key(point: dict[str, Any], value: float) -> tuple[Any, ...]:
    """Equal for NaNs, and for a row that a spreadsheet has saved with fewer digits."""
    numbers = (*point.values(), value)
    return tuple(f"{each + 0:.9g}" if isinstance(each, float) else each for each in numbers)
