"""What is known of evaluated points."""

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cuckoopt._inputs.numbers import Floats, as_values
from cuckoopt._inputs.texts import as_texts
from cuckoopt._problem.space import Space


@dataclass
class Results:
    """A row of numbers for each point, in the user's sign. A NaN marks a point as failed."""

    objectives: Floats  # (points, objectives)
    # (points, constraints), at most 0 where feasible. A summed violation is one column.
    constraints: Floats

    @classmethod
    def of(cls, values: Floats, violations: Floats | None = None) -> "Results":
        columns = np.empty((len(values), 0)) if violations is None else violations[:, None]
        return cls(values[:, None], columns)

    @classmethod
    def read(
        cls, values: object, violations: object, count: int, field: str = "values"
    ) -> "Results":
        """From a user's arguments."""
        amounts = None if violations is None else as_values(violations, count, "violations")
        return cls.of(as_values(values, count, field), amounts)

    def __len__(self) -> int:
        return len(self.objectives)

    def __getitem__(self, rows: NDArray[Any]) -> "Results":
        return Results(self.objectives[rows], self.constraints[rows])

    @property
    def values(self) -> Floats:
        """Those of the first objective."""
        return self.objectives[:, 0]

    @property
    def violations(self) -> Floats:
        """How far each point breaks its constraints, all together."""
        total: Floats = np.maximum(self.constraints, 0.0).sum(axis=1)
        return total


@dataclass
class OwnPoints:
    """Points that the user brings, as starting or added points."""

    points: Floats
    # Which have a result. The other rows of `results` hold zeros.
    known: NDArray[np.bool_]
    results: Results
    notes: list[str]

    @classmethod
    def read(
        cls, space: Space, points: Any, values: Any, violations: Any, notes: Any, field: str
    ) -> "OwnPoints":
        """From a user's arguments. A value of None is one that is not known."""
        rows = space.read_points(points, field)
        count = len(rows)
        listed = np.array([None] * count if values is None else values, object).ravel().tolist()
        numbers = [0 if each is None else each for each in listed]
        results = Results.read(numbers, violations, count, f"{field} values")
        known = np.array([each is not None for each in listed], bool)
        return cls(rows, known, results, as_texts(notes, count, "notes"))

    def __len__(self) -> int:
        return len(self.points)

    def with_values(self) -> "OwnPoints":
        rows = self.known
        notes = [note for note, known in zip(self.notes, rows, strict=True) if known]
        return OwnPoints(self.points[rows], rows[rows], self.results[rows], notes)

    def digest(self) -> int:
        arrays = (self.points, self.known, self.results.objectives, self.results.constraints)
        return zlib.crc32(b"".join(array.tobytes() for array in arrays))
