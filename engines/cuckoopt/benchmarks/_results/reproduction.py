"""The tables that set our figures beside a paper's."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from cuckoopt.benchmarks._papers.paper import Experiment
from cuckoopt.benchmarks._papers.reproduction import find_paper
from cuckoopt.benchmarks._papers.verdict import RULE, Finding, Verdict, findings
from cuckoopt.benchmarks._results.samples import Results
from cuckoopt.benchmarks._results.statistics import friedman_ranks, normalised_scores
from cuckoopt.benchmarks._results.table import Marked, Table
from cuckoopt.engines import _registry


class Verdicts:
    """The findings on each table of the paper that a campaign reproduces."""

    def __init__(self, results: Results) -> None:
        self.paper = paper = find_paper(results.plan.paper)
        self.findings = [
            (each, findings(paper, each, results.samples)) for each in paper.experiments
        ]

    def overview(self) -> Table:
        rows = []
        for table, found in self.findings:
            for algorithm in dict.fromkeys(finding.algorithm for finding in found):
                counts = Counter(each.verdict for each in found if each.algorithm == algorithm)
                entries = [_marked(str(counts[v]), v) if counts[v] else "" for v in Verdict]
                rows.append([table.number, algorithm, *entries])
        notes = [f"The paper: {_registry.find(self.paper.name).citation}.", *self.paper.notes]
        return Table("Rows by verdict", ["Table", "Algorithm", *Verdict], rows, notes, names=2)

    def rule(self) -> Table:
        rows = [[_marked(verdict, verdict), meaning] for verdict, meaning in RULE.items()]
        note = "A row gets the first verdict that applies."
        return Table("The rule", ["Verdict", "When"], rows, [note], names=2)

    def tables(self) -> Iterator[Table]:
        """Those with a result. The overview counts the rows that are left out."""
        spread = "standard error" if self.paper.standard_errors else "standard deviation"
        for table, found in self.findings:
            ran = [finding for finding in found if finding.verdict != Verdict.NOT_RUN]
            if not ran:
                continue
            ours = {finding.algorithm for finding in ran}
            others = [column for column in _columns(table) if column not in ours]
            header = ["Problem", "Algorithm", "Verdict", "Published", "Ours", "Runs", *others]
            rows = [
                _line(finding, others, first=not index or ran[index - 1].row is not finding.row)
                for index, finding in enumerate(ran)
            ]
            notes = [
                f"Mean ± {spread}." + " The columns after Runs are as published." * bool(others)
            ]
            notes += [*table.notes, *_standing(table, ran)]
            yield Table(f"Table {table.number}: {table.title}", header, rows, notes, names=3)


def _marked(text: str, verdict: Verdict) -> Marked:
    return Marked(text, "verdict " + verdict.replace(" ", "-"))


def _columns(table: Experiment) -> list[str]:
    return list(dict.fromkeys(column for row in table.rows for column in row.figures))


def _line(finding: Finding, others: list[str], first: bool) -> list[str]:
    figures = finding.row.figures
    return [
        finding.row.name if first else "",
        finding.algorithm,
        _marked(finding.verdict, finding.verdict),
        finding.published.text,
        finding.published.alike(finding.ours.mean, finding.spread),
        str(finding.ours.runs),
        *("" if not first else figures[key].text if key in figures else "–" for key in others),
    ]


def _standing(table: Experiment, ran: list[Finding]) -> Iterator[str]:
    """The papers' own scores of their algorithm, as published and with our means in its place."""
    columns = _columns(table)
    ours = [finding for finding in ran if finding.algorithm == columns[0]]
    if len(columns) < 3 or len(ours) < len(table.rows) or table.measure != "error":
        return
    published = np.array(
        [
            [row.figures[c].mean if c in row.figures else np.nan for c in columns]
            for row in table.rows
        ]
    )
    replaced = np.column_stack([[finding.ours.mean for finding in ours], published[:, 1:]])
    whole = ~np.isnan(published).any(axis=0)
    ranks = [friedman_ranks(means[:, whole])[0] for means in (published, replaced)]
    scores = [normalised_scores(means)[0] for means in (published, replaced)]
    yield (
        f"With our means in place of the published ones, {columns[0]}'s Friedman rank among the "
        f"{whole.sum()} complete columns goes from {ranks[0]:.2f} to {ranks[1]:.2f}, and its "
        f"normalised score from {scores[0]:.3f} to {scores[1]:.3f}."
    )
