"""The searches keep their strength while points are out. The times are a few times the usual."""

import numpy as np
import pytest

from cuckoopt._problem.parameters import read_parameters
from cuckoopt._problem.results import Results
from cuckoopt._problem.spec import read_spec
from cuckoopt.client import Integer
from tests.engines.searches import ellipsoid
from tests.perf.simulated_clock import optimizer_calls, simulate

BOX = [(-5, 5)] * 4
VALLEY = ellipsoid(np.array([-3.0, 4.0, 1.5, -0.7]), 100)
TIMES = {"auto": 100, "trust-region": 100, "cmaes": 250, "jso": 300}


def start(objective, space=BOX, **options):
    spec, _ = read_spec(
        read_parameters(space, "space"), {"seed": 1, "asynchronous": True} | options
    )
    return optimizer_calls(spec, lambda x: Results.read(objective(x), None, len(x), (), "values"))


def best_after(time, workers, objective, space=BOX, **options):
    options = {"parallelism": workers, "max_evaluations": time * workers} | options
    optimizer, ask, tell = start(objective, space, **options)
    simulate(ask, tell, workers, 1, 2 * time, seed=1)
    assert optimizer.progress.done
    return optimizer.progress.best


@pytest.mark.parametrize("algorithm", TIMES)
@pytest.mark.parametrize("parallelism", [1, 12], ids=["more workers than planned", "as planned"])
def test_valley_is_descended(algorithm, parallelism):
    options = {"algorithm": algorithm, "parallelism": parallelism, "target": 1e-5}
    assert best_after(TIMES[algorithm], 12, VALLEY, **options).value <= 1e-5


@pytest.mark.parametrize("algorithm", TIMES)
@pytest.mark.parametrize("constraints", [[], ["load <= 100"]])
def test_points_that_never_come_back_hold_up_nothing(algorithm, constraints):
    options = {"algorithm": algorithm, "constraints": constraints, "parallelism": 4}
    optimizer, ask, tell = start(
        lambda x: {"value": VALLEY(x), "load": x[:, 0]},
        max_evaluations=4_000,
        target=1e-2,
        **options,
    )
    for turn in range(4_000):
        if optimizer.progress.done:
            break
        ids = ask()
        if turn % 100 or turn > 500:
            tell(ids)
    assert optimizer.progress.best.value <= 1e-2


def test_active_constraints_are_followed():
    def ball_and_plane(x):
        return {"value": x.sum(axis=1), "ball": (x**2).sum(axis=1), "plane": x[:, 0]}

    least = -0.5 - (3 * 3.75) ** 0.5
    limits = ["ball <= 4", "plane >= -0.5"]
    best = best_after(60, 8, ball_and_plane, constraints=limits, target=least + 1e-4)
    assert (best.score.real, best.value) == (0, pytest.approx(least, abs=1e-4))


def test_mixed_space_is_searched_by_models():
    def objective(x):
        return (x[:, 0] - 1) ** 2 + (x[:, 1] - 13) ** 2 + (x[:, 2] != 2)

    space = {"x": (-5, 5), "n": Integer(0, 40), "kind": list("abcd")}
    assert best_after(40, 8, objective, space, target=1e-3).value <= 1e-3


def test_noisy_answer_is_measured_again_before_the_budget_ends():
    rng, true = np.random.default_rng(0), ellipsoid(np.ones(4))
    best = best_after(250, 8, lambda x: true(x) + rng.normal(size=len(x)), noisy=True)
    assert best.recommended
    assert true(best.point[None])[0] < 0.5
    assert best.value > -1.5  # the luckiest is near −3


def test_restart_is_not_drawn_back_by_late_results_of_the_run_before():
    def basins(x):
        return np.minimum(((x - 3) ** 2).sum(axis=1), ((x + 3) ** 2).sum(axis=1) - 1)

    options = {"algorithm": "trust-region", "x0": [3, 3], "target": -0.999}
    assert best_after(150, 16, basins, BOX[:2], **options).value <= -0.999
