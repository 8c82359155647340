"""The geometry of the report's charts, which its template draws as SVG.

A report can have hundreds. matplotlib would take minutes over them, and could not follow the
page's colours.
"""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from cuckoopt._inputs.numbers import Floats
from cuckoopt.benchmarks._results.samples import Sample, quantiles
from cuckoopt.benchmarks._results.table import number
from cuckoopt.benchmarks._suites import find_suite

# The plotting area, in the units of the template's view box.
LEFT, RIGHT, TOP, BOTTOM = 52, 346, 8, 188
# Errors that fall towards 1e-300 would flatten every other curve.
_DEEPEST = 1e-16
_HIGHEST = 1e300
# The share of an axis that is left for finite errors, where infeasible runs are drawn above them.
_FINITE_SHARE = 0.86


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    log: bool
    ticks: dict[float, str]

    def place(self, values: ArrayLike, start: float, end: float) -> Floats:
        """Values beyond the axis are drawn at its ends. Infinity may have a tick of its own."""
        scale = np.log10 if self.log else np.asarray
        low, high = scale([self.low, self.high])
        shares = (scale(np.clip(values, self.low, self.high)) - low) / (high - low)
        if math.inf in self.ticks:
            shares = np.where(np.equal(values, math.inf), 1, _FINITE_SHARE * shares)
        return np.asarray(start + (end - start) * shares)


@dataclass(frozen=True)
class Shape:
    # "line", "band", "box" or "stroke": a class of the style sheet.
    kind: str
    series: int
    path: str
    hint: str


class Chart:
    def __init__(self, title: str, x: Axis, y: Axis, x_label: str = "") -> None:
        self.title, self.x_label = title, x_label
        self._x, self._y = x, y
        self.shapes: list[Shape] = []
        self.x_ticks = [(float(x.place(at, LEFT, RIGHT)), text) for at, text in x.ticks.items()]
        self.y_ticks = [(float(y.place(at, BOTTOM, TOP)), text) for at, text in y.ticks.items()]

    def draw(self, kind: str, series: int, hint: str, x: ArrayLike, y: ArrayLike) -> None:
        points = zip(self._x.place(x, LEFT, RIGHT), self._y.place(y, BOTTOM, TOP), strict=True)
        path = "M" + " ".join(f"{across:.1f},{down:.1f}" for across, down in points)
        self.shapes.append(Shape(kind, series, path, hint))


def curves(row: list[Sample], dynamic: bool) -> Chart:
    """Each contender's median error over the budget, within its quartiles."""
    cell, marks = row[0].cell, row[0].marks
    # The errors of the first few points are huge, and say nothing.
    shown = dynamic | (marks >= cell.budget / 100)
    drawn = {column: each.quartiles[:, shown] for column, each in enumerate(row) if each.measures}
    y = _error_axis(np.concatenate(list(drawn.values()), axis=None), row[0])
    x = Axis(0, cell.budget, False, _round_ticks(0, cell.budget))
    chart = Chart(cell.case.name, x, y, "evaluations")
    at = marks[shown]
    for column, (lower, _, upper) in drawn.items():
        chart.draw("band", column, "", np.r_[at, at[::-1]], np.r_[lower, upper[::-1]])
    for column, (_, median, _) in drawn.items():
        chart.draw("line", column, row[column].cell.contender.name, at, median)
    return chart


def boxes(row: list[Sample]) -> Chart:
    """Each contender's errors: the box holds the middle half, and the whisker all of them."""
    names = [sample.cell.contender.name for sample in row]
    fit = max(map(len, names)) * len(row) <= 46
    x = Axis(-0.5, len(row) - 0.5, False, dict(enumerate(names)) if fit else {})
    y = _error_axis(np.concatenate([sample.errors for sample in row]), row[0])
    chart = Chart(row[0].cell.case.name, x, y)
    unbounded = y.ticks.get(math.inf, number(math.inf))
    half = min(0.3, 0.07 * len(row))
    for column, sample in enumerate(row):
        if sample.measures:
            best, lower, median, upper, worst = quantiles(sample.errors, [0, 0.25, 0.5, 0.75, 1])
            texts = [
                unbounded if each == math.inf else number(each) for each in (median, best, worst)
            ]
            hint = "{}: median {}, {} to {}".format(names[column], *texts)
            left, right = column - half, column + half
            corners = [left, right, right, left, left], [lower, lower, upper, upper, lower]
            chart.draw("box", column, hint, *corners)
            chart.draw("stroke", column, hint, [column, column], [best, lower])
            chart.draw("stroke", column, hint, [column, column], [upper, worst])
            chart.draw("line", column, hint, [left, right], [median, median])
    return chart


def targets(grid: list[list[Sample]]) -> list[Chart]:
    """The share of all targets that each contender has reached, by dimension if that is free."""
    charts = []
    complete = (row for row in grid if all(sample.measures for sample in row))
    for prefix, group in itertools.groupby(complete, _dimension_label):
        rows = list(group)
        marks = rows[0][0].marks
        decades = range(int(math.log10(marks[-1])) + 1)
        x = Axis(1, max(int(marks[-1]), 2), True, {10.0**k: _short(10.0**k) for k in decades})
        y = Axis(0, 1, False, {share / 100: f"{share}%" for share in range(0, 101, 25)})
        chart = Chart(f"{prefix}{len(rows)} problem(s)", x, y, "evaluations")
        for column, samples in enumerate(zip(*rows, strict=True)):
            shares = np.mean([sample.reached for sample in samples], axis=0)
            hint = f"{samples[0].cell.contender.name}: {shares[-1]:.0%}"
            chart.draw("line", column, hint, marks, shares)
        charts.append(chart)
    return charts


def _dimension_label(row: list[Sample]) -> str:
    case = row[0].cell.case
    return f"D={case.dimension}, " if find_suite(case.suite).scalable else ""


def _error_axis(errors: Floats, sample: Sample) -> Axis:
    suite = find_suite(sample.cell.case.suite)
    axis = _finite_axis(errors, suite.zero_below or _DEEPEST)
    if suite.constrained and np.isinf(errors).any():
        ticks = axis.ticks if np.isfinite(errors).any() else {}
        return replace(axis, ticks=ticks | {math.inf: "infeasible"})
    return axis


def _finite_axis(errors: Floats, floor: float) -> Axis:
    """Logarithmic where the errors span more than a decade or so."""
    finite = np.minimum(errors[np.isfinite(errors)], _HIGHEST)
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
    if high <= floor:
        return Axis(floor, floor * 100, True, {floor: f"≤{_short(floor)}"})
    if high < 20 * low:
        margin = max(0.06 * (high - low), 1e-3 * high)
        low, high = max(low - margin, 0), high + margin
        return Axis(low, high, False, _round_ticks(low, high))
    first, last = math.floor(math.log10(max(low, floor))), math.ceil(math.log10(high))
    step = math.ceil((last - first) / 6)
    last = min(last + (first - last) % step, 308)
    ticks = {10.0**k: _short(10.0**k) for k in range(first, last + 1, step)}
    if low < floor:
        ticks[10.0**first] = f"≤{_short(floor)}"
    return Axis(10.0**first, 10.0**last, True, ticks)


def _round_ticks(low: float, high: float) -> dict[float, str]:
    unit = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(unit * k for k in (1, 2, 5, 10) if (high - low) / (unit * k) <= 6)
    multiples = range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)
    return {step * k: _short(step * k) for k in multiples}


def _short(value: float) -> str:
    for unit, letter in ((1e6, "M"), (1e3, "k")):
        if unit <= value < 1000 * unit:
            return f"{value / unit:.5g}{letter}"
    if value == 0 or 0.01 <= value < 1000:
        return f"{value:.5g}"
    mantissa, exponent = f"{value:.3e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"
