"""What is known of evaluated points."""

import math
import zlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cuckoopt._inputs.errors import InvalidInput, did_you_mean, quote
from cuckoopt._inputs.numbers import Floats, as_number, as_values
from cuckoopt._inputs.texts import as_text, as_texts
from cuckoopt._problem.space import Space

# The objective's own name among a point's named results.
VALUE = "value"


@dataclass
class Results:
    """A row of numbers for each point, in the user's sign. NaN stands for no number."""

    objectives: Floats  # (points, objectives)
    # The levels of measured constraints, and whatever else the objective reports.
    names: Sequence[str]
    named: Floats  # (points, names)
    # The sum of the amounts by which each point breaks constraints that we are not told of.
    violations: Floats | None = None

    @classmethod
    def of(
        cls,
        values: Floats,
        violations: Floats | None = None,
        named: Mapping[str, Floats] | None = None,
    ) -> "Results":
        table = np.column_stack(list(named.values())) if named else np.empty((len(values), 0))
        return cls(values[:, None], list(named or ()), table, violations)

    @classmethod
    def read(
        cls, given: Any, violations: object, count: int, needed: Collection[str], field: str
    ) -> "Results":
        """From numbers, a column for each name, or a dict for each point.

        A point that has a value must have the `needed` results too.
        """
        amounts = None if violations is None else as_values(violations, count, "violations")
        if isinstance(given, Sequence) and any(isinstance(each, Mapping) for each in given):
            rows = [_read_row(each, needed, f"{field}[{row}]") for row, each in enumerate(given)]
            results = cls.stacked(rows)
            as_values(results.values, count, field)
        elif is_by_name(given):
            named = {
                as_text(name, f"{field} name"): as_values(column, count, f"{field} {quote(name)}")
                for name, column in given.items()
            }
            values = _take_value(named, needed, field)
            results = cls.of(values, None, named)
        else:
            results = cls.of(as_values(given, count, field))
        results.violations = amounts
        results.require(needed, field)
        return results

    @classmethod
    def stacked(cls, parts: Sequence["Results"]) -> "Results":
        """One after another, less their violations. A name that a part lacks is NaN there."""
        names = list(dict.fromkeys(name for part in parts for name in part.names))
        named = np.concatenate([part.columns(names) for part in parts])
        return cls(np.concatenate([part.objectives for part in parts]), names, named)

    def __len__(self) -> int:
        return len(self.objectives)

    def __getitem__(self, rows: NDArray[Any]) -> "Results":
        violations = None if self.violations is None else self.violations[rows]
        return Results(self.objectives[rows], self.names, self.named[rows], violations)

    @property
    def values(self) -> Floats:
        """Those of the first objective."""
        return self.objectives[:, 0]

    def columns(self, names: Sequence[str]) -> Floats:
        """These named results, in this order, with NaN for those that are absent."""
        if names == self.names:
            return self.named
        places = {VALUE: -2} | {name: place for place, name in enumerate(self.names)}
        table = np.column_stack([self.named, self.values, np.full(len(self), math.nan)])
        return table[:, [places.get(name, -1) for name in names]]

    def require(self, names: Collection[str], field: str) -> None:
        missing = [name for name in names if name not in self.names and name != VALUE]
        if missing and np.isfinite(self.values).any():
            raise InvalidInput(
                f"{field}: a constraint limits {quote(missing[0])}, which is missing"
                f"{did_you_mean(missing[0], self.names, 'is it')}; give it by name, as in "
                f'{{"{VALUE}": ..., {quote(missing[0])}: ...}}'
            )


def is_by_name(given: object) -> bool:
    """A dict, or a pandas table."""
    return isinstance(given, Mapping) or hasattr(given, "columns")


def _read_row(given: Any, needed: Collection[str], field: str) -> Results:
    if isinstance(given, Mapping):
        return Results.read(given, None, 1, needed, field)
    return Results.read(as_number(given, field), None, 1, needed, field)


def _take_value(named: dict[str, Floats], needed: Collection[str], field: str) -> Floats:
    """The result called "value", or else the only one that no constraint limits."""
    if VALUE in named:
        return named.pop(VALUE)
    others = [name for name in named if name not in needed]
    if len(others) != 1:
        raise InvalidInput(
            f'{field}: call the number to optimise "{VALUE}"; the names are {quote(list(named))}'
        )
    return named[others[0]]


@dataclass
class OwnPoints:
    """Points that the user brings, as starting or added points."""

    points: Floats
    # Which have a result. The other rows of `results` have the value 0.
    known: NDArray[np.bool_]
    results: Results
    notes: list[str]

    @classmethod
    def read(
        cls,
        space: Space,
        points: Any,
        values: Any,
        violations: Any,
        notes: Any,
        needed: Collection[str],
        field: str,
    ) -> "OwnPoints":
        """From a user's arguments. A value of None is one that is not known."""
        rows = space.read_points(points, field)
        count = len(rows)
        known = np.ones(count, bool)
        if not is_by_name(values):
            listed = np.array([None] * count if values is None else values, object).ravel()
            known = np.array([each is not None for each in listed], bool)
            values = np.where(known, listed, math.nan).tolist()
        results = Results.read(values, violations, count, needed, f"{field} values")
        results.objectives = np.where(known[:, None], results.objectives, 0.0)
        return cls(rows, known, results, as_texts(notes, count, "notes"))

    def __len__(self) -> int:
        return len(self.points)

    def with_values(self) -> "OwnPoints":
        rows = self.known
        notes = [note for note, known in zip(self.notes, rows, strict=True) if known]
        return OwnPoints(self.points[rows], rows[rows], self.results[rows], notes)

    def digest(self) -> int:
        results = self.results
        arrays = (self.points, self.known, results.objectives, results.violations, results.named)
        return zlib.crc32(b"".join(array.tobytes() for array in arrays if array is not None))
