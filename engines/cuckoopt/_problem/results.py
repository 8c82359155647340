"""What is known of evaluated points."""

import itertools
import math
import zlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cuckoopt._inputs import limits
from cuckoopt._inputs.errors import InvalidInput, did_you_mean, quote
from cuckoopt._inputs.numbers import Floats, as_number, as_values
from cuckoopt._inputs.texts import as_text, as_texts
from cuckoopt._problem.space import Space

# The objective's own name among a point's named results.
VALUE = "value"
_NAMES_SHOWN = 10


@dataclass
class Results:
    """A row of numbers for each point, in the user's sign. NaN stands for no number."""

    objectives: Floats  # (points, objectives)
    # The levels of measured constraints, and whatever else the objective reports.
    names: Sequence[str]
    named: Floats  # (points, names)
    # The sum of the amounts by which each point breaks constraints that we are not told of.
    violations: Floats | None = None
    # What the objectives are called, if that is known. Each is then a named result too.
    objective_names: Sequence[str] = ()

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
        cls,
        given: Any,
        violations: object,
        count: int,
        needed: Collection[str],
        field: str,
        objective_names: Sequence[str] = (),
    ) -> "Results":
        """From numbers, a column for each name, or a dict for each point.

        A point that has a value must have the `needed` results too.
        """
        amounts = None if violations is None else as_values(violations, count, "violations")
        if isinstance(given, Sequence) and any(isinstance(each, Mapping) for each in given):
            rows = [
                _read_row(each, needed, f"{field}[{row}]", objective_names)
                for row, each in enumerate(given)
            ]
            results = cls.stacked(rows)
            as_values(results.values, count, field)
        elif is_by_name(given):
            named = {
                as_text(name, f"{field} name"): as_values(column, count, f"{field} {quote(name)}")
                for name, column in given.items()
            }
            results = _from_named(named, needed, field, objective_names)
        else:
            results = cls.of(as_values(given, count, field))
        results.violations = amounts
        results.name_objectives(objective_names, field)
        results.require(needed, field)
        return results

    @classmethod
    def stacked(cls, parts: Sequence["Results"]) -> "Results":
        """One after another, less their violations. A name that a part lacks is NaN there."""
        names = list(dict.fromkeys(name for part in parts for name in part.names))
        named = np.concatenate([part.columns(names) for part in parts])
        stack = cls(np.concatenate([part.objectives for part in parts]), names, named)
        for part in parts:
            stack.objective_names = agreed_names(stack.objective_names, part.objective_names)
        return stack

    def __len__(self) -> int:
        return len(self.objectives)

    def __getitem__(self, rows: NDArray[Any]) -> "Results":
        violations = None if self.violations is None else self.violations[rows]
        return Results(
            self.objectives[rows], self.names, self.named[rows], violations, self.objective_names
        )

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

    def name_objectives(self, names: Sequence[str], field: str) -> None:
        """Call the objectives as their search does, and make each a named result too."""
        self.objective_names = agreed_names(names, self.objective_names)
        for name, values in zip(self.objective_names, self.objectives.T, strict=False):
            if name == VALUE:
                continue
            if name not in self.names:
                self.names = [*self.names, name]
                self.named = np.column_stack([self.named, values])
                continue
            column = self.named[:, self.names.index(name)]
            if (np.isfinite(values) & ~np.isnan(column) & (column != values)).any():
                raise InvalidInput(
                    f"{field}: the objective is {quote(name)}, and the value differs from it; "
                    "give one of them, or start a new session for another objective"
                )
            np.copyto(column, values, where=np.isnan(column))

    def require(self, names: Collection[str], field: str) -> None:
        missing = [name for name in names if name not in self.names and name != VALUE]
        if missing and np.isfinite(self.values).any():
            raise _missing(missing[0], self.names, field)


def agreed_names(known: Sequence[str], given: Sequence[str]) -> Sequence[str]:
    """The objectives' names, where either side may have none. One history must not mix two."""
    if known and given and list(known) != list(given):
        raise InvalidInput(
            f"the objective is {listed_names(known)}, not {listed_names(given)}; give that, or "
            "start a new session for another objective"
        )
    return known or given


def check_objective_names(names: Sequence[str], field: str) -> None:
    if len(names) > 1:
        raise InvalidInput(f"{field}: a search has one objective; limit the others by constraints")
    for name in names:
        if not limits.check_length(name, field, limits.MAX_NAME):
            raise InvalidInput(f"{field}: a name must not be empty")


def listed_names(names: Collection[str]) -> str:
    shown = [quote(name) for name in itertools.islice(names, _NAMES_SHOWN)]
    return ", ".join(shown + ["..."] * (len(names) > _NAMES_SHOWN))


def is_by_name(given: object) -> bool:
    """A dict, or a pandas table."""
    return isinstance(given, Mapping) or hasattr(given, "columns")


def _read_row(
    given: Any, needed: Collection[str], field: str, objective_names: Sequence[str]
) -> Results:
    row = given if isinstance(given, Mapping) else as_number(given, field)
    return Results.read(row, None, 1, needed, field, objective_names)


def _from_named(
    named: dict[str, Floats], needed: Collection[str], field: str, objective_names: Sequence[str]
) -> Results:
    """The value is "value", or the objective by its name, or the only result that has no limit."""
    named = _respelled(named, {*needed, *objective_names} - {VALUE})
    if VALUE in named:
        values = named.pop(VALUE)
        return Results.of(values, None, named)
    if objective_names:
        if (name := objective_names[0]) not in named:
            raise InvalidInput(
                f"{field}: the objective is {quote(name)}, which is missing"
                f"{did_you_mean(name, named, 'is it')}; got {listed_names(named) or 'no names'}"
            )
        return Results.of(named[name], None, named)
    others = [name for name in named if name not in needed]
    if len(others) != 1:
        for name in needed:
            if name not in named and name != VALUE:
                raise _missing(name, named, field)
        raise InvalidInput(
            f'{field}: call the number to optimise "{VALUE}", or name it in `objectives`; got '
            f"{listed_names(named) or 'no names'}"
        )
    results = Results.of(named[others[0]], None, named)
    # What a failed point calls its NaN decides nothing.
    results.objective_names = others if np.isfinite(results.values).any() else ()
    return results


def _respelled(named: dict[str, Floats], wanted: set[str]) -> dict[str, Floats]:
    """Letter case counts only between names that differ in nothing else."""
    for name in sorted(wanted - named.keys()):
        alike = [each for each in named.keys() - wanted if each.casefold() == name.casefold()]
        if len(alike) == 1:
            named[name] = named.pop(alike[0])
    return named


def _missing(name: str, given: Collection[str], field: str) -> InvalidInput:
    cure = f'give it by name, as in {{"{VALUE}": ..., {quote(name)}: ...}}'
    if given:
        cure = f"got {listed_names(given)}. Add it, or correct the constraint"
    return InvalidInput(
        f"{field}: a constraint limits {quote(name)}, which is missing"
        f"{did_you_mean(name, given, 'is it')}; {cure}"
    )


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
        objective_names: Sequence[str] = (),
    ) -> "OwnPoints":
        """From a user's arguments. A value of None is one that is not known."""
        rows = space.read_points(points, field)
        count = len(rows)
        known = np.ones(count, bool)
        if not is_by_name(values):
            listed = np.array([None] * count if values is None else values, object).ravel()
            known = np.array([each is not None for each in listed], bool)
            values = np.where(known, listed, math.nan).tolist()
        results = Results.read(
            values, violations, count, needed, f"{field} values", objective_names
        )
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
