"""The tables of a comparison, and those that every campaign has."""

import math
from collections import Counter

import numpy as np

from cuckoopt._inputs.numbers import Floats
from cuckoopt.benchmarks._results.samples import Results, Sample
from cuckoopt.benchmarks._results.statistics import SIGNIFICANCE, Ranking, Summary, summarise
from cuckoopt.benchmarks._results.table import Marked, Table, number

_MOST_FAILURES = 50


def _mean_and_spread(summary: Summary) -> str:
    spread = summary.deviation
    return number(summary.mean) + ("" if math.isnan(spread) else f" ± {number(spread)}")


def ranking_table(ranking: Ranking) -> Table:
    first = ranking.grid[0][0].cell.contender.name
    official = any(each.cec2017_score is not None for each in ranking.standings)
    header = ["#", "Algorithm", "Friedman rank", "Average rank"]
    header += ["Feasible runs" if ranking.constrained else "Normalised score"]
    header += ["CEC2017 score"] * official + [f"{first} wins / ties / loses"]
    rows = [
        [
            str(1 + sum(rival.friedman_rank < each.friedman_rank for rival in ranking.standings)),
            Marked(each.name, f"key series-{each.column}"),
            *(f"{each.friedman_rank:.2f}", f"{each.average_rank:.2f}"),
            f"{each.feasible_runs:,} of {each.runs:,}"
            if ranking.constrained
            else f"{each.normalised_score:.3f}",
            *([f"{each.cec2017_score:.1f}"] if official else []),
            f"{each.wins} / {each.ties} / {each.losses}" if each.column else "–",
        ]
        for each in ranking.standings
    ]
    basis = (
        "Ranks go by the share of feasible runs, then the mean violation, then the mean error,"
        if ranking.constrained
        else "Ranks and scores are of the mean error"
    )
    ranked = f"{basis} on {len(ranking.cases):,} problem(s)"
    if left := len(ranking.grid) - len(ranking.cases):
        ranked += f"; {left:,} more lack a result for some algorithm"
    if not math.isnan(ranking.friedman_p_value):
        ranked += f". Friedman's test gives p = {ranking.friedman_p_value:.2g}"
    tested = (
        f"Wins and losses are by Wilcoxon's rank-sum test at {SIGNIFICANCE}, with Holm's "
        "correction over the problems."
    )
    runs = max(len(sample.errors) for row in ranking.grid for sample in row)
    if 2 * len(ranking.grid) / math.comb(2 * runs, runs) >= SIGNIFICANCE:
        tested += f" With {runs} run(s) it has almost no power: a tie says little."
    notes = [ranked + ".", tested] if len(rows) > 1 else []
    return Table("Ranking", header, rows, notes, names=2)


def error_table(ranking: Ranking, dynamic: bool) -> Table:
    entries = [
        [
            _error_entry(sample, summary) + f" ({test.sign})" * bool(test.sign)
            for sample, summary, test in zip(*row, strict=True)
        ]
        for row in zip(
            ranking.grid, ranking.summaries, zip(*ranking.tests, strict=True), strict=True
        )
    ]
    first = ranking.grid[0][0].cell.contender.name
    notes = [f"Mean ± standard deviation. Signs: {first} is better (+), worse (-) or neither (=)."]
    if ranking.constrained:
        notes.append(
            "Errors are of the runs that found a feasible point. "
            "Where no run did, the figure is the mean of the runs' least violations."
        )
    title = "Offline error" if dynamic else "Final error"
    return _side_by_side(title, ranking.grid, entries, ranking.places, notes)


def _error_entry(sample: Sample, summary: Summary) -> str:
    if summary.runs == len(sample.errors):
        return _mean_and_spread(summary)
    if summary.runs:
        return f"{_mean_and_spread(summary)}, {summary.runs:,} of {len(sample.errors):,} feasible"
    return f"infeasible by {number(summarise(sample.violations).mean)}"


def before_change_table(grid: list[list[Sample]]) -> Table:
    summaries = [
        [summarise(each.measures.get("best_error_before_change", np.empty(0))) for each in row]
        for row in grid
    ]
    entries = [list(map(_mean_and_spread, row)) for row in summaries]
    means = np.array([[summary.mean for summary in row] for row in summaries])
    notes = ["Mean ± standard deviation."]
    return _side_by_side("Best error before change", grid, entries, means, notes)


def _side_by_side(
    title: str, grid: list[list[Sample]], entries: list[list[str]], order: Floats, notes: list[str]
) -> Table:
    """A row for each case, in which the entries that are least in `order` stand out."""
    styles = np.where(order == np.fmin.reduce(order, axis=1, keepdims=True), "best", "").tolist()
    rows = [
        [samples[0].cell.case.name, *map(Marked, texts, row_styles)]
        for samples, texts, row_styles in zip(grid, entries, styles, strict=True)
    ]
    return Table(title, ["Problem", *(each.cell.contender.name for each in grid[0])], rows, notes)


def detail_table(ranking: Ranking) -> Table:
    header = ["Problem", "Algorithm", "Runs", *["Feasible", "Mean violation"] * ranking.constrained]
    header += ["Best", "Worst", "Median", "Mean", "Deviation", "p"]
    rows = [
        [
            "" if column else sample.cell.case.name,
            sample.cell.contender.name,
            f"{len(sample.errors):,}",
            *[f"{s.runs:,}", number(summarise(sample.violations).mean)] * ranking.constrained,
            *map(number, (s.best, s.worst, s.median, s.mean, s.deviation)),
            number(ranking.tests[column][position].p_value, 2),
        ]
        for position, row in enumerate(ranking.grid)
        for column, (sample, s) in enumerate(zip(row, ranking.summaries[position], strict=True))
    ]
    note = "p is of the test against the first algorithm, after Holm's correction."
    if ranking.constrained:
        note = f"The violation is of all runs, and the errors are of the feasible ones. {note}"
    return Table("Statistics of the error", header, rows, [note], names=2)


def complexity_table(results: Results) -> Table:
    rows = [
        [sample.cell.case.name, sample.cell.contender.name]
        + [number(sample.measures[name].mean()) for name in ("t0", "t1", "t2", "complexity")]
        for sample in results.samples
        if sample.cell.timing and sample.measures
    ]
    note = (
        "Mean CPU seconds. T0 is the organisers' loop in Python, T1 is 200,000 evaluations alone, "
        "and T2 is a search of that length."
    )
    header = ["Problem", "Algorithm", "T0", "T1", "T2", "(T2 − T1) / T0"]
    return Table("Complexity", header, rows, [note], names=2)


def failure_table(results: Results) -> Table:
    counts = Counter(
        {
            (sample.cell.case.name, sample.cell.contender.name, reason): count
            for sample in results.samples
            for reason, count in sample.failures.items()
        }
    )
    rows = [[*which, f"{count:,}"] for which, count in counts.most_common(_MOST_FAILURES)]
    note = "Failed runs are in no figure. The CSV and JSON files list every one, with its seeds."
    return Table("Failed runs", ["Problem", "Algorithm", "Reason", "Runs"], rows, [note], names=3)
