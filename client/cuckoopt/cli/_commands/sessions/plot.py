"""A session's history as a plot: its convergence, and its values against each parameter."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cuckoopt._inputs.errors import CuckooptError, unknown
from cuckoopt._problem.parameters import Declared
from cuckoopt.cli._display import report
from cuckoopt.cli._display.output import printable, say
from cuckoopt.cli._formats.notation import spell
from cuckoopt.client import Categorical, Integer, Session
from cuckoopt.client._history import Columns, column_names

_MOST_PANELS, _PANELS_IN_A_ROW = 12, 4
_MOST_DOTS = 5_000
_MOST_TICK_LABELS = 20
_LARGEST_VALUE = 1e150
_BEST, _GREY = "#d1495b", "#999999"
_RESULTS = ("number", "value", "violation", "failed", "environment")


class _History:
    """An even sample of the evaluations, and those that improved on their environment's best."""

    def __init__(self, pages: Iterable[Columns], columns: Sequence[str], maximize: bool) -> None:
        self.maximize = maximize
        self.stride = 1
        self.sample: Columns = {}
        self.records: Columns = {}
        for whole in pages:
            page = {name: whole[name] for name in (*_RESULTS, *columns)}
            self.records = self._improvements(_joined(self.records, page))
            self.sample = _joined(self.sample, _only(page, page["number"] % self.stride == 0))
            while len(self.sample["number"]) > _MOST_DOTS:
                self.stride *= 2
                self.sample = _only(self.sample, self.sample["number"] % self.stride == 0)

    def _improvements(self, rows: Columns) -> Columns:
        rows = _only(rows, _drawable(rows) & (rows["violation"] == 0))
        starts = np.flatnonzero(np.diff(rows["environment"])) + 1
        stretches = np.split(-rows["value"] if self.maximize else rows["value"], starts)
        gains = [np.diff(np.minimum.accumulate(each), prepend=np.inf) < 0 for each in stretches]
        return _only(rows, np.concatenate(gains))


def draw(session: Session, wanted: Sequence[str]) -> Figure:
    info, status = session.info, session.status()
    columns = dict(zip(info.space, column_names(list(info.space)), strict=True))
    for name in wanted:
        if name not in columns:
            raise unknown("--param", name, list(columns)[:50])
    names = list(wanted) or list(columns)[:_MOST_PANELS]
    if len(names) < len(columns) and not wanted:
        say(f"Showing the first {_MOST_PANELS} parameters; choose others with --param.")
    history = _History(session.history_pages(), [columns[name] for name in names], info.maximize)
    if not len(history.sample["number"]):
        raise CuckooptError(f'session "{session.id}" has no evaluations to plot yet')

    down = math.ceil(len(names) / _PANELS_IN_A_ROW)
    across = math.ceil(len(names) / down)
    figure = Figure((10, 3.6 + 2.7 * down), dpi=130, layout="constrained")
    summary = f"{report.evaluations(status, ' evaluated')}, best {report.best_value(status.best)}"
    figure.suptitle(f"{session.id}: {summary}")
    grid = figure.add_gridspec(1 + down, across, height_ratios=[1.3] + [1] * down)
    top, objective = figure.add_subplot(grid[0, :]), _short(report.objective(info), 30)
    top.set_ylabel(objective, parse_math=False)
    _draw_convergence(top, history)
    for index, name in enumerate(names):
        row, column = divmod(index, across)
        axes = figure.add_subplot(grid[1 + row, column], sharey=top)
        axes.set_ylabel("" if column else objective, parse_math=False)
        axes.tick_params(labelleft=not column)
        _draw_parameter(axes, history, columns[name], name, info.space[name])
    return figure


def _draw_convergence(axes: Axes, history: _History) -> None:
    sample, records = history.sample, history.records
    _scale_values(axes, np.concatenate([sample["value"][_drawable(sample)], records["value"]]))
    _draw_dots(axes, history, sample["number"])
    if len(records["number"]):
        numbers = [*records["number"], max(sample["number"][-1], records["number"][-1])]
        values = [*records["value"], records["value"][-1]]
        axes.step(numbers, values, where="post", color=_BEST, label="best so far")
    thinned = f" (one in {history.stride:,} is shown)" if history.stride > 1 else ""
    axes.set_xlabel(f"evaluation{thinned}")
    axes.locator_params("x", integer=True)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderpad=0)


def _draw_parameter(
    axes: Axes, history: _History, column: str, name: str, parameter: Declared
) -> None:
    places, best = history.sample[column], history.records[column][-1:]
    if isinstance(parameter, Categorical):
        index = {repr(label): place for place, label in enumerate(parameter.labels)}
        places, best = (np.array([index[repr(each)] for each in some]) for some in (places, best))
        # Spread out, or the dots of a label would hide each other.
        places = places + np.random.default_rng(0).uniform(-0.2, 0.2, len(places))
        ticks = range(0, len(index), math.ceil(len(index) / _MOST_TICK_LABELS))
        labels = [_short(spell(parameter.labels[tick]), 16) for tick in ticks]
        crowded = len(labels) * max(map(len, labels)) > 24
        slant: Any = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
        axes.set_xticks(ticks, labels, parse_math=False, **slant)
        axes.set_xlim(-0.5, len(index) - 0.5)
    else:
        if parameter.log:
            axes.set_xscale("log")
        elif isinstance(parameter, Integer):
            axes.locator_params("x", integer=True)
        axes.update_datalim([(parameter.low, 1), (parameter.high, 1)], updatey=False)
    _draw_dots(axes, history, places)
    axes.plot(best, history.records["value"][-1:], "*", color=_BEST, markersize=13, mec="white")
    axes.set_xlabel(_short(name, 40), parse_math=False)


def _draw_dots(axes: Axes, history: _History, places: Any) -> None:
    """Later points are darker. Failed ones have no value, and stand along the bad edge."""
    rows = history.sample
    drawable, failed = _drawable(rows), rows["failed"]
    feasible = drawable & (rows["violation"] == 0)
    if (infeasible := drawable & ~feasible).any():
        values = rows["value"][infeasible]
        axes.scatter(places[infeasible], values, 14, _GREY, marker="x", lw=0.7, label="infeasible")
    if feasible.any():
        lateness = rows["number"][feasible] / rows["number"][-1]
        colours = colormaps["Blues"](0.4 + 0.6 * lateness)
        values = rows["value"][feasible]
        axes.scatter(places[feasible], values, 14, colours, lw=0, label="value (darker is later)")
    if failed.any():
        edge = axes.get_xaxis_transform()
        heights = np.full(failed.sum(), 0.02 if history.maximize else 0.98)
        axes.plot(places[failed], heights, "|", color="#e69f00", transform=edge, label="failed")
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def _scale_values(axes: Axes, values: Any) -> None:
    """Logarithmic where a few huge values would flatten all the others."""
    sizes = np.abs(values[values != 0])
    if not len(sizes) or sizes.max() <= 100 * sizes.min():
        return
    if values.min() > 0:
        axes.set_yscale("log")
    elif values.min() == 0 or values.max() <= 0:
        least = max(sizes.min(), 1e-30 * sizes.max())
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(least)))
    elif sizes.max() > 100 * np.median(sizes):
        axes.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(np.median(sizes))))


def _drawable(rows: Columns) -> Any:
    return ~rows["failed"] & (np.abs(rows["value"]) <= _LARGEST_VALUE)


def _only(rows: Columns, wanted: Any) -> Columns:
    return {name: column[wanted] for name, column in rows.items()}


def _joined(first: Columns, second: Columns) -> Columns:
    return {name: np.concatenate([first[name], second[name]]) for name in first} or second


def _short(text: str, most: int) -> str:
    text = printable(text)
    return text if len(text) <= most else text[: most - 1] + "…"
