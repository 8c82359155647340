"""The experiments of the BfCS-wVN paper."""

from cuckoopt.benchmarks._campaign.plan import Case, Cell, Contender, describe
from cuckoopt.benchmarks._papers.paper import Experiment, Paper, Selection, read_rows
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


def paper() -> Paper:
    def table(number: str, title: str) -> Experiment:
        return Experiment(number, f"offline error {title}", read_rows(f"bfcs-wvn-{number}", _row))

    return Paper(
        "bfcs-wvn",
        'Kordestani, Firouzjaee and Meybodi, "An adaptive bi-flight cuckoo search with variable '
        'nests for continuous dynamic optimization problems"',
        [
            Experiment(
                "3", "offline error by cuckoos and nests", read_rows("bfcs-wvn-3", _sized_row)
            ),
            table("4", "with and without the learning automata"),
            table("5", "against basic cuckoo search"),
            table("6", "by peaks and period"),
            table("7", "by shift"),
            table("8", "by peaks"),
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
