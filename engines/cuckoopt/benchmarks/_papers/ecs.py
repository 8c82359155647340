"""The experiments of the ECS paper."""

from cuckoopt.benchmarks._campaign.plan import Case, Cell, Contender
from cuckoopt.benchmarks._papers.paper import Experiment, Paper, Selection
from cuckoopt.benchmarks._problems.static.classic import CLASSIC
from cuckoopt.engines._framework.params import ParamValue

_RUNS = 100
_GENERATIONS = 2_000
_NESTS = 25


def _row(function: int, population: int | None = None) -> tuple[str, dict[str, Cell]]:
    name = CLASSIC.functions[function - 1]
    case = Case(CLASSIC.name, name, CLASSIC.protocol_dimensions(name)[0])
    size = population or _NESTS

    def cell(algorithm: str, phases: int, **params: ParamValue) -> Cell:
        contender = Contender(algorithm, {"population": size, **params})
        return Cell(contender, case, size * (1 + phases * _GENERATIONS), _RUNS)

    # The paper limits a step to 6, whatever the range.
    low, high = case.problem(0).bounds[0].tolist()
    cells = {
        "ECS": cell("ecs", 3),
        "ECS2": cell("ecs2", 2),
        "CS": cell("cs", 2),
        "PSO": cell("pso", 1, w_min=0.2, v_max=min(6 / (high - low), 1.0)),
    }
    return f"F{function} {name}" + (f", N={population}" if population else ""), cells


def _table(name: str, title: str, *notes: str) -> Experiment:
    return Experiment(name, title, _row, notes, "value")


PAPER = Paper(
    "ecs",
    [
        _table("ecs-I", "best value on 21 functions"),
        _table("ecs-II", "without the bee step"),
        _table("ecs-III", "population size, on the sphere"),
        _table("ecs-IV", "population size, on Rosenbrock's function"),
        _table("ecs-V", "population size, on Rastrigin's function"),
        _table("ecs-VI", "against other algorithms", "ECS's mean on F8 lacks its minus sign."),
    ],
    quick=Selection(tables=["I", "II"]),
    quick_runs=7,
    notes=[
        "Each run has 2,000 generations, with every phase's evaluations counted: ECS spends "
        "half as many again as CS, and three times as many as PSO.",
        "ECS's zeros are on functions whose optimum is the origin, towards which it drifts. "
        "Compare on the suite classic-shifted before you choose it.",
    ],
)
