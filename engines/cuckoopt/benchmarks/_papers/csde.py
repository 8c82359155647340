"""The experiment of the CSDE paper."""

from cuckoopt.benchmarks._campaign.plan import Case, Cell, Contender
from cuckoopt.benchmarks._papers.paper import Experiment, Paper, Selection

_RUNS = 51
_CONTENDERS = {
    "CSDE": Contender("csde", {"population": 50}),
    "CS": Contender("cs", {"population": 50}),
    "DE": Contender("de", {"population": 50, "f": 0.6, "cr": 0.1}),
    "PSO": Contender("pso", {"population": 50}),
}


def _row(function: int) -> tuple[str, dict[str, Cell]]:
    case = Case("cec2013", function, 30)
    return case.name, {key: Cell(each, case, 300_000, _RUNS) for key, each in _CONTENDERS.items()}


PAPER = Paper(
    "csde",
    [Experiment("csde-2", "mean error on CEC2013", _row)],
    quick=Selection(algorithms=["csde", "de"], rows=["F2", "F11", "F12", "F14", "F17", "F19"]),
    quick_runs=4,
    notes=[
        "The paper's 10,000·D iterations are read as evaluations. It gives no number of runs, "
        "so the default is the competition's 51.",
        "F5 is pygmo's, which differs from the organisers' code by up to a factor of 5.",
        "The paper sets no limit on PSO's steps; ours is a fifth of the range.",
    ],
)
