"""The experiments of the BfCS-wVN paper."""

from cuckoopt.benchmarks._campaign.plan import Case, Cell, Contender, describe
from cuckoopt.benchmarks._papers.paper import Experiment, Paper, Selection
from cuckoopt.engines._framework.params import ParamValue

_RUNS = 50
_BUDGET = 500_000


def _row(
    peaks: int = 10, shift: int = 1, period: int = 5_000, population: int = 20, nests: int = 2
) -> tuple[str, dict[str, Cell]]:
    case = Case("mpb", "cones", 5, {"peaks": peaks, "shift": float(shift), "period": period})
    sizes: dict[str, ParamValue] = {"population": population, "nests": nests}
    contenders = {
        "BfCS-wVN": Contender("bfcs-wvn", {**sizes, "peaks": peaks}),
        "Pure chance": Contender("bfcs-wvn", {**sizes, "peaks": peaks, "pure_chance": True}),
        "CS": Contender("cs-reevaluating", {"population": 20}),
    }
    cells = {column: Cell(each, case, _BUDGET, _RUNS) for column, each in contenders.items()}
    return describe(case.settings), cells


def _sized_row(population: int, nests: int) -> tuple[str, dict[str, Cell]]:
    _, cells = _row(population=population, nests=nests)
    return f"population={population}, nests={nests}", cells


PAPER = Paper(
    "bfcs-wvn",
    [
        Experiment("bfcs-wvn-3", "offline error by cuckoos and nests", _sized_row),
        Experiment("bfcs-wvn-4", "offline error with and without the learning automata", _row),
        Experiment("bfcs-wvn-5", "offline error against basic cuckoo search", _row),
        Experiment("bfcs-wvn-6", "offline error by peaks and period", _row),
        Experiment("bfcs-wvn-7", "offline error by shift", _row),
        Experiment("bfcs-wvn-8", "offline error by peaks", _row),
    ],
    quick=Selection(
        tables=["8"], algorithms=["bfcs-wvn"], rows=["peaks=1", "peaks=10", "peaks=100"]
    ),
    quick_runs=4,
    notes=[
        "Each run has 500,000 evaluations of Moving Peaks, whatever the period. As in the "
        "paper, the exclusion radius is set from the true number of peaks.",
    ],
    standard_errors=True,
)
