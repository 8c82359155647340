"""The experiments of the WCSDE paper."""

from functools import partial

from cuckoopt.benchmarks._campaign.plan import Case, Cell, Contender
from cuckoopt.benchmarks._papers.paper import Experiment, Paper, Selection
from cuckoopt.engines._framework.params import ParamValue

_RUNS = 30
_NESTS = 35
# F1 to F13, each with the reach of its range in the paper's Table 1 if that is not the usual one.
_FUNCTIONS = [
    ("sphere", 5.12),
    ("griewank", None),
    ("rastrigin", 600.0),
    ("ackley", None),
    ("schwefel-2.22", None),
    ("bohachevsky", None),
    ("quartic", 100.0),
    ("sum-squares", None),
    ("elliptic", None),
    ("rosenbrock", None),
    ("alpine", None),
    ("powell", None),
    ("offset-sphere", None),
]
# Evaluations of each nest in a generation. Three quarters of WCSDE's nests migrate.
_PHASES = {"WCSDE": 2.75, "ECS": 3, "CS": 2}


def _row(function: int, dimension: int, budget: int | None = None) -> tuple[str, dict[str, Cell]]:
    name, reach = _FUNCTIONS[function - 1]
    settings: dict[str, ParamValue] = {"low": -reach, "high": reach} if reach else {}
    cells = {
        column: Cell(
            Contender(column.lower(), {"population": _NESTS}),
            Case("classic", name, dimension, settings),
            budget or round(_NESTS * (1 + phases * 1_000)),
            _RUNS,
        )
        for column, phases in _PHASES.items()
    }
    return f"F{function} {name}, D={dimension}", cells


PAPER = Paper(
    "wcsde",
    [
        Experiment("wcsde-3", "error after 1,000 generations", _row),
        Experiment("wcsde-5", "error after 40,000 evaluations", partial(_row, budget=40_000)),
    ],
    quick=Selection(),
    quick_runs=4,
    notes=[
        "The ranges are those of the paper's Table 1, Rastrigin's ±600 and the quartic's ±100 "
        "included. Bohachevsky's last two terms are taken inside the sum.",
        "The paper's F10 cannot be the Rosenbrock function that it prints: its plain CS "
        "reaches 2e-7 there, and only 0.7 on the sphere.",
        "The paper's CS abandons whole nests for uniform points, and its ECS cites a later "
        "paper by ECS's authors. Ours are the engines cs and ecs, so they may well differ.",
    ],
)
