"""A paper's tables, with the runs that would give each figure.

The figures are in `figures/PAPER-TABLE.csv` as they were printed: "mean" or "mean±spread". A
question mark follows a number that cannot be right. Columns in lower case say what a row is about.
"""

import csv
import functools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from importlib import resources

from cuckoopt.benchmarks._campaign.plan import Cell


@dataclass(frozen=True)
class Figure:
    printed: str

    @property
    def doubtful(self) -> bool:
        return "?" in self._mean

    @property
    def mean(self) -> float:
        return float(self._mean.rstrip("?"))

    @property
    def last_digit(self) -> float:
        """What 1 in the mean's last printed place is worth. A printed 0 is taken as exact."""
        return 10.0 ** int(Decimal(self._mean.rstrip("?")).as_tuple().exponent) * bool(self.mean)

    @property
    def spread(self) -> float | None:
        """None if the paper prints none, or a doubtful one."""
        spread = self.printed.partition("±")[2]
        return float(spread) if spread and "?" not in spread else None

    @property
    def text(self) -> str:
        plain = re.sub(r"\b0\.0+E\+00", "0", self.printed)
        return plain.replace("E", "e").replace("±", " ± ")

    def alike(self, mean: float, spread: float) -> str:
        """Other figures in this one's notation, so that the two are easy to compare."""
        decimals, exponent, _ = self._mean.rstrip("?").partition(".")[2].partition("E")
        kind = exponent or "f"
        shown = f"{mean:.{max(len(decimals), 2)}{kind}}"
        shown += "" if math.isnan(spread) else f"±{spread:.2{kind}}"
        return Figure(shown).text

    @property
    def _mean(self) -> str:
        return self.printed.partition("±")[0]


@dataclass(frozen=True)
class Row:
    name: str
    # By the paper's names for its algorithms.
    figures: Mapping[str, Figure]
    # How we run those that we have, with the paper's number of runs.
    cells: Mapping[str, Cell]


@dataclass(frozen=True)
class Experiment:
    """One table of a paper. Its first algorithm is the one that it is about."""

    # Its file in `figures`, as PAPER-TABLE.
    name: str
    title: str
    # Takes a row's lower-case columns, and gives its name and our cells for it.
    describe: Callable[..., tuple[str, Mapping[str, Cell]]]
    notes: Sequence[str] = ()
    # The measure of a run that the table gives.
    measure: str = "error"

    @property
    def number(self) -> str:
        return self.name.rpartition("-")[2]

    @functools.cached_property
    def rows(self) -> list[Row]:
        source = resources.files(__package__) / "figures" / f"{self.name}.csv"
        return list(map(self._row, csv.DictReader(source.read_text("utf-8").splitlines())))

    def _row(self, line: Mapping[str, str]) -> Row:
        name, cells = self.describe(**{key: int(line[key]) for key in line if key.islower()})
        figures = {key: Figure(text) for key, text in line.items() if text and not key.islower()}
        return Row(name, figures, {key: cells[key] for key in figures if key in cells})


@dataclass(frozen=True)
class Selection:
    """A part of a paper. What is left empty selects all."""

    tables: Sequence[str] = ()
    algorithms: Sequence[str] = ()
    # A row is taken if one of these is its name, or parts of its name, such as "F5" or "D=10".
    rows: Sequence[str] = ()


@dataclass(frozen=True)
class Paper:
    # That of its algorithm's engine, which has the citation.
    name: str
    experiments: Sequence[Experiment]
    # A few CPU minutes: whole runs of a few rows, as the paper has no figure for a shorter run.
    quick: Selection
    quick_runs: int
    notes: Sequence[str] = ()
    # A spread is the standard error of the mean, and not the standard deviation.
    standard_errors: bool = False
