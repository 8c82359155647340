"""What `auto` promises beyond the tests that every engine passes."""

import numpy as np
import pytest

from cuckoopt import engines
from tests.engines.searches import ellipsoid, rastrigin, search

CENTRE = np.array([-3.0, 4.0, 1.5, -0.7])
BOX = [(-5, 5)] * 4
MIXED = {"kinds": ["continuous", "continuous", "integer", "categorical"]}


@pytest.mark.parametrize("place", [0.0, 4.9, 5.0])
def test_smooth_optimum_is_found_quickly_at_the_centre_or_in_a_corner(place):
    engine, _ = search(ellipsoid(place * np.array([1, -1, 1, 1]), 100), BOX, 150, goal=1e-8)
    assert engine.best_value <= 1e-8


def test_optimum_on_a_bound_is_reached_exactly():
    bounds = [(np.log(1e-4), np.log(0.1))] * 3
    engine, _ = search(lambda x: -x.sum(axis=1), bounds, 40)
    assert (engine.best_x == np.log(0.1)).all()


def test_units_of_parameters_change_no_point():
    units = 2.0 ** np.array([-30, 30, 0, 7])  # scaling by a power of two is exact
    objective = rastrigin(CENTRE)
    _, plain = search(objective, BOX, 1_500)
    _, scaled = search(lambda x: objective(x / units), BOX * units[:, None], 1_500)
    assert np.array_equal(np.concatenate(scaled) / units, np.concatenate(plain))


@pytest.mark.parametrize("unit", [2.0**-100, 2.0**100])
class TestUnitOfValues:
    """The trust region takes logarithms, which round differently in another unit, and a search
    magnifies any difference. So whole runs are compared point by point only without models.
    """

    @pytest.mark.parametrize(
        ("budget", "options"), [(20, {}), (20, MIXED), (12_900, {"parallelism": 129})]
    )
    def test_changes_no_point(self, unit, budget, options):
        objective = rastrigin(CENTRE)
        _, plain = search(objective, BOX, budget, **options)
        _, scaled = search(lambda x: unit * objective(x), BOX, budget, **options)
        np.testing.assert_allclose(np.concatenate(scaled), np.concatenate(plain), atol=1e-6)

    def test_changes_neither_speed_nor_precision(self, unit):
        objective = ellipsoid(CENTRE, 100)
        engine, _ = search(lambda x: unit * objective(x), BOX, 150, goal=unit * 1e-8)
        assert engine.best_value <= unit * 1e-8


def test_many_peaks_in_separate_parameters_are_crossed():
    engine, _ = search(rastrigin(np.linspace(-4, 4, 24)), [(-5, 5)] * 24, 48_000, goal=0.5)
    assert engine.best_value <= 0.5  # the second-best basin is at about 1


@pytest.mark.parametrize(
    "options", [{}, MIXED, {"noisy": True}, {"kinds": ["integer", "categorical"] * 2}]
)
def test_every_batch_fills_the_workers(options):
    _, batches = search(rastrigin(CENTRE), BOX, 6_400, parallelism=16, **options)
    assert {len(batch) % 16 for batch in batches} == {0}


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, MIXED])
def test_resuming_is_bit_identical_in_every_stage(options):
    objective, options = rastrigin(CENTRE), options | {"parallelism": 4}
    _, batches = search(objective, BOX, 8_000, **options)
    engine = engines.create("auto", BOX, max_evaluations=8_000, seed=1, **options)
    for batch in batches:
        engine = engines.restore(engine.checkpoint())
        assert engine.ask().tobytes() == batch.tobytes()
        engine.tell(objective(batch))


def test_category_is_judged_with_the_numbers_that_suit_it():
    places, costs = np.array([[4, 4], [-4, 0], [0, -4], [-3, 3]]), np.array([0.2, 0.3, 0, 0.1])

    def objective(x):
        choice = x[:, 2].astype(int)
        return ((x[:, :2] - places[choice]) ** 2).sum(axis=1) + costs[choice]

    kinds = ["continuous", "continuous", "categorical"]
    engine, _ = search(objective, [(-5, 5), (-5, 5), (0, 3)], 400, kinds=kinds, goal=1e-8)
    assert engine.best_x == pytest.approx([0, -4, 2], abs=1e-3)


def test_discrete_points_are_not_repeated():
    _, batches = search(rastrigin(CENTRE), BOX, 600, kinds=["integer", "categorical"] * 2)
    assert len(np.unique(np.concatenate(batches), axis=0)) == 600


@pytest.mark.parametrize("options", [{}, MIXED])
def test_failed_points_are_not_repeated(options):
    _, batches = search(lambda x: np.full(len(x), np.nan), BOX, 60, **options)
    assert len(np.unique(np.concatenate(batches), axis=0)) == 60


def test_pressure_vessel_meets_its_best_known_cost():
    def vessel(x):
        shell, head, radius, length = (x * [0.0625, 0.0625, 1, 1]).T
        cost = shell * (0.6224 * radius * length + 3.1661 * shell * length + 19.84 * shell * radius)
        volume = np.pi * radius**2 * (length + 4 / 3 * radius)
        excess = [0.0193 * radius - shell, 0.00954 * radius - head, 1_296_000 - volume]
        return cost + 1.7781 * head * radius**2, np.maximum(excess, 0).sum(axis=0)

    bounds, kinds = [(1, 99)] * 2 + [(10, 200)] * 2, ["integer"] * 2 + ["continuous"] * 2
    engine, _ = search(vessel, bounds, 8_000, kinds=kinds)
    assert engine.best_violation == 0
    assert engine.best_value == pytest.approx(6059.714, rel=0.01)


def test_noisy_answer_is_good_on_average_and_its_value_is_not_the_luckiest():
    true, rng = ellipsoid(CENTRE), np.random.default_rng(0)
    engine, _ = search(lambda x: true(x) + rng.normal(size=len(x)), BOX, 4_000, noisy=True)
    error = true(engine.best_x[None])[0]
    assert error < 0.1
    assert engine.best_value == pytest.approx(error, abs=0.5)  # the luckiest is 3 lower


@pytest.mark.parametrize("n", [4, 60])
def test_starting_point_leads_into_a_basin_too_narrow_to_find(n):
    def needle(x):
        return np.minimum(((x - 3) ** 2).mean(axis=1), 0.01)

    engine, _ = search(needle, [(-5, 5)] * n, 100 * n, x0=np.full(n, 3.05), goal=1e-6)
    assert engine.best_value <= 1e-6


@pytest.mark.parametrize(("n", "budget"), [(1_000, 6_000), (10_000, 1_000)])
def test_thousands_of_parameters_make_progress_with_a_small_checkpoint(n, budget):
    engine, batches = search(lambda x: ((x - 3) ** 2).mean(axis=1), [(-5, 5)] * n, budget)
    assert engine.best_value < 0.98 * ((batches[0] - 3) ** 2).mean(axis=1).min()
    assert len(engine.checkpoint()) < 120 * n
