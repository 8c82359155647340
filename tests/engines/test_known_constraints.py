"""No algorithm hands out a point that breaks a known constraint."""

import numpy as np
import pytest

from cuckoopt import engines
from cuckoopt.client import Continuous, Integer
from tests.problem.linear_systems import MIXES, random_system

SHARES = [(0, 1)] * 3
MIXTURE = "x0 + x1 + x2 == 1"
STATIC = ["auto", "cmaes", "trust-region", "jso", "cs"]
MIXED = {
    "bounds": [(0, 9), (0, 9), (0, 5), (0, 5), (0, 2)],
    "kinds": ["integer", "integer", "continuous", "continuous", "categorical"],
    "constraints": ["x0 + 2 x1 + x2 == 12.5", "x2 <= x3", "x0 + x1 <= 9"],
}

every_algorithm = pytest.mark.parametrize("name", engines.names())


def bowl(points):
    return ((points - 0.3 * np.arange(points.shape[-1])) ** 2).sum(axis=-1)


def evaluated(space, constraints, **options):
    """The result of a search in a named space, and its points."""
    points = []

    def objective(point):
        points.append(point)
        return bowl(np.array([*point.values()]))

    return engines.minimize(objective, space, constraints=constraints, **options), points


@every_algorithm
@pytest.mark.parametrize("mix", MIXES)
def test_every_point_obeys_a_random_system(name, mix):
    seed = engines.names().index(name)
    system = random_system(100 + seed, mix, most_parameters=5)
    options = {"algorithm": name, "max_evaluations": 130, "seed": seed}
    result, points = evaluated(system.space, system.texts, **options)
    assert result.success
    assert [(each, wrong) for each in points if (wrong := system.broken(each))] == []


@every_algorithm
def test_the_search_nears_the_best_mixture(name):
    options = {"algorithm": name, "max_evaluations": 1_000, "seed": 0, "target": 1 / 3 + 0.01}
    result = engines.minimize(lambda x: x @ x, SHARES, constraints=MIXTURE, **options)
    assert result.fun <= options["target"]


@every_algorithm
def test_resuming_at_every_batch_is_bit_identical(name):
    straight, resumed = (
        engines.create(name, max_evaluations=130, seed=3, parallelism=8, **MIXED) for _ in range(2)
    )
    while not straight.done:
        resumed = engines.restore(resumed.checkpoint())
        points = straight.ask()
        assert resumed.ask().tobytes() == points.tobytes()
        for engine in straight, resumed:
            engine.tell(bowl(points))


@every_algorithm
def test_an_added_point_that_breaks_one_is_infeasible_and_misleads_no_search(name):
    engine = engines.create(name, SHARES, constraints=MIXTURE, max_evaluations=130, seed=1)
    engine.add([0.5, 0.5, 0.5], [-100.0])
    assert (engine.best_value, engine.best_violation) == (-100, 0.5)
    while not engine.done:
        assert engine.ask().sum(axis=1) == pytest.approx(1, abs=1e-14)
        engine.tell(bowl(engine.ask()))
    assert engine.best_value >= engine.best_violation == 0


def test_a_starting_point_that_breaks_one_needs_its_value():
    options = {"constraints": MIXTURE, "x0": [1, 1, 0], "max_evaluations": 5}
    with pytest.raises(ValueError, match=r'x0\[0\]: it breaks "x0 \+ x1 \+ x2 == 1" by 1'):
        engines.minimize(bowl, SHARES, **options)
    assert engines.minimize(bowl, SHARES, x0_values=[-1], **options).fun >= 0


@pytest.mark.parametrize("name", STATIC)
@pytest.mark.parametrize(
    ("space", "constraints", "size"),
    [
        (dict.fromkeys("abc", Integer(0, 1_000)), "a + b + c == 4", 15),
        ({"a": Continuous(0, 1, step=0.1), "b": (0, 1)}, "a + 3b == 1", 11),
        ({"a": Integer(1, 99, log=True), "b": Continuous(1e-3, 5, log=True)}, "a + b == 9.3", 5),
        (dict.fromkeys("ab", (0, 1)), ["a + b == 1", "a == 2b"], 1),
        (dict.fromkeys("ab", (0, 1)), ["a + b >= 2"], 1),
    ],
    ids=["a grid", "one follows", "a log one follows", "one point", "one corner"],
)
def test_a_finite_set_ends_once_each_point_was_evaluated(name, space, constraints, size):
    result, points = evaluated(space, constraints, algorithm=name, max_evaluations=200, seed=1)
    assert len(points) == len({tuple(each.values()) for each in points}) == size
    assert result.success
    assert "Every point" in result.message


def test_a_known_point_counts_once_whatever_its_last_digits():
    space, own = {"a": Integer(0, 3), "b": (0, 1)}, {"a": 2, "b": 0.333333333333333}
    _, points = evaluated(space, "a + 3b == 3", x0=own, x0_values=[1], seed=1)
    assert sorted(each["a"] for each in points) == [0, 1, 3]
