"""`auto` under constraints. The budgets are several times what the searches usually need."""

import numpy as np
import pytest

from cuckoopt import engines
from tests.engines.searches import ellipsoid, rastrigin, search

BOX = [(-5, 5)] * 4
# A ball and a plane, which are both active where the sum of the parameters is least.
LIMITS = ["ball <= 4", "plane >= -0.5"]
LEAST = -0.5 - (3 * 3.75) ** 0.5


def ball_and_plane(x):
    return x.sum(axis=1), (x**2).sum(axis=1), x[:, 0]


def gap(objective, budget, within, **options):
    """How far the true value of the answer is above the least."""
    options = {"constraints": LIMITS, "goal": LEAST + within} | options
    engine, _ = search(objective, BOX, budget, **options)
    value, ball, plane = np.ravel(ball_and_plane(engine.best_x[None]))
    assert engine.best_violation == 0
    assert ball <= 4 + 10 * within
    assert plane >= -0.5 - 10 * within
    return value - LEAST


@pytest.mark.parametrize("algorithm", ["auto", "trust-region"])
def test_active_constraints_are_followed(algorithm):
    assert gap(ball_and_plane, 150, 1e-6, algorithm=algorithm) <= 1e-6


def test_cmaes_follows_them_by_an_augmented_lagrangian():
    assert gap(ball_and_plane, 5_000, 1e-4, algorithm="cmaes") <= 1e-4


def test_scales_of_the_constraints_do_not_matter():
    def scaled(x):
        value, ball, plane = ball_and_plane(x)
        return value, 1e9 * ball, 1e-9 * plane

    assert gap(scaled, 150, 1e-6, constraints=["ball <= 4e9", "plane >= -0.5e-9"]) <= 1e-6


def test_results_printed_to_three_decimals_are_enough():
    assert gap(lambda x: tuple(np.round(ball_and_plane(x), 3)), 300, 2e-3) <= 3e-3


def test_points_that_fail_at_random_only_slow_it_down():
    rng = np.random.default_rng(0)

    def flaky(x):
        return tuple(np.where(rng.random(len(x)) < 0.2, np.nan, ball_and_plane(x)))

    assert gap(flaky, 400, 1e-4) <= 1e-4


def test_edge_of_a_region_where_points_fail_is_followed():
    def crashing(x):
        return tuple(np.where(x[:, 0] < -0.5, np.nan, ball_and_plane(x)[:2]))

    assert gap(crashing, 400, 0.01, constraints=LIMITS[:1]) <= 0.01


def test_levels_lead_the_way_where_infeasible_points_have_no_value():
    def guarded(x):
        value, ball, plane = ball_and_plane(x)
        return np.where((ball <= 4) & (plane >= -0.5), value, np.nan), ball, plane

    assert gap(guarded, 600, 1e-3) <= 1e-3


def test_tiny_feasible_region_is_found_from_the_far_corner():
    def speck(x):
        return x.sum(axis=1), ((x - 4) ** 2).sum(axis=1)

    options = {"constraints": ["distance <= 1e-4"], "x0": [-5] * 4, "goal": 15.9801}
    engine, _ = search(speck, BOX, 300, **options)
    assert engine.best_violation == 0
    assert engine.best_value == pytest.approx(15.98, abs=1e-4)


def test_contradictory_constraints_end_in_the_least_violation():
    engine, _ = search(ball_and_plane, BOX, 2_000, constraints=["ball <= 1", "plane >= 3"])
    assert engine.best_violation == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("workers", [4, 32])
def test_every_batch_fills_the_workers(workers):
    options = {"constraints": LIMITS, "parallelism": workers, "goal": LEAST + 1e-4}
    engine, batches = search(ball_and_plane, BOX, 100 * workers, **options)
    assert {len(batch) % workers for batch in batches} == {0}
    assert engine.best_value <= LEAST + 1e-4


def test_measured_equality_is_met_within_its_tolerance():
    options = {"constraints": ["total == 1"], "goal": 1 / 3}
    engine, _ = search(lambda x: ((x**2).sum(axis=1), x.sum(axis=1)), [(0, 1)] * 3, 100, **options)
    assert abs(engine.best_x.sum() - 1) <= 1e-4
    assert engine.best_value == pytest.approx(1 / 3, abs=1e-4)


def test_known_equality_is_followed_in_a_few_dozen_evaluations():
    options = {"constraints": ["x0 + x1 + x2 == 1"], "goal": 1 / 3 + 1e-9}
    engine, batches = search(lambda x: (x**2).sum(axis=1), [(0, 1)] * 3, 40, **options)
    assert np.concatenate(batches).sum(axis=1) == pytest.approx(1)
    assert engine.best_value == pytest.approx(1 / 3, abs=1e-9)


def test_integers_are_chosen_with_the_numbers_that_suit_them():
    def vessel(x):
        shell, head, radius, length = (x * [0.0625, 0.0625, 1, 1]).T
        cost = shell * (0.6224 * radius * length + 3.1661 * shell * length + 19.84 * shell * radius)
        volume = np.pi * radius**2 * (length + 4 / 3 * radius)
        return cost + 1.7781 * head * radius**2, shell / radius, head / radius, volume

    limits = ["shell >= 0.0193", "head >= 0.00954", "volume >= 1296000"]
    bounds, kinds = [(1, 99)] * 2 + [(10, 200)] * 2, ["integer"] * 2 + ["continuous"] * 2
    engine, _ = search(vessel, bounds, 2_000, kinds=kinds, constraints=limits, goal=6060)
    assert engine.best_x == pytest.approx([13, 7, 42.098, 176.64], rel=1e-3)


def test_powers_of_sizes_that_span_decades_are_modelled_by_their_logarithms():
    best = np.geomspace(0.01, 10, 8)

    def chain(x):
        """By the inequality of the means, the sum is least where every ratio is 1."""
        ratios = x / best
        return (ratios**2).sum(axis=1), 1 / ratios.prod(axis=1)

    options = {"constraints": ["load <= 1"], "goal": 8.001}
    engine, _ = search(chain, [(1e-3, 100)] * 8, 800, **options)
    assert engine.best_x == pytest.approx(best, rel=0.03)


def test_category_is_judged_at_its_own_limit():
    strengths, prices = np.array([1, 2, 4, 9]), np.array([1, 1.5, 1.7, 3.2])

    def plate(x):
        material = x[:, 2].astype(int)
        return prices[material] * x[:, :2].sum(axis=1), strengths[material] * x[:, 0] * x[:, 1]

    options = {"kinds": ["continuous"] * 2 + ["categorical"], "constraints": ["strength >= 4"]}
    engine, _ = search(plate, [(0.1, 5)] * 2 + [(0, 3)], 600, goal=3.4001, **options)
    assert engine.best_x == pytest.approx([1, 1, 2], abs=0.02)


def test_restarts_cross_from_one_feasible_island_to_a_better_one():
    def islands(x):
        return x[:, 0] + 0.1 * x[:, 1], np.cos(2 * x[:, 0]) + x[:, 1] ** 2

    options = {"constraints": ["height <= -0.9"], "x0": [4.7, 0], "goal": -4.9}
    engine, _ = search(islands, [(-6, 6)] * 2, 1_000, **options)
    assert engine.best_x[0] < -4.9


@pytest.mark.parametrize("deviations", [(0.05, 0, 0), (0.05, 0.05, 0.01)])
def test_noisy_answer_is_feasible_and_near_the_optimum(deviations):
    rng = np.random.default_rng(0)

    def noisy(x):
        return tuple(ball_and_plane(x) + (rng.normal(size=(len(x), 3)) * deviations).T)

    assert gap(noisy, 1_500, 0.01, noisy=True, goal=-np.inf) <= 0.3


def test_violation_that_no_level_explains_is_respected():
    engine = engines.create("auto", BOX, constraints=["ball <= 4"], max_evaluations=1_500, seed=1)
    while not engine.done:
        value, ball, plane = ball_and_plane(engine.ask())
        engine.tell(value, np.maximum(-0.5 - plane, 0), levels=ball[:, None])
    assert engine.best_violation == 0
    assert engine.best_x[0] >= -0.5
    assert engine.best_value <= LEAST + 0.3


def test_constraints_that_never_bind_do_not_keep_it_from_an_inner_optimum():
    valley = ellipsoid(np.array([0.3, -1, 0.5, 0.2]), 1e3)
    options = {"constraints": LIMITS, "goal": 1e-8}
    engine, _ = search(lambda x: (valley(x), *ball_and_plane(x)[1:]), BOX, 300, **options)
    assert engine.best_value <= 1e-8


@pytest.mark.parametrize(
    "budget", [150, pytest.param(4_000, marks=pytest.mark.slow, id="every stage")]
)
@pytest.mark.parametrize(
    "options", [{}, {"noisy": True}, {"kinds": ["continuous"] * 2 + ["integer", "categorical"]}]
)
def test_resuming_is_bit_identical(options, budget):
    def objective(x):
        return rastrigin(np.ones(4))(x), *ball_and_plane(x)[1:]

    options = options | {"constraints": LIMITS, "parallelism": 2}
    _, batches = search(objective, BOX, budget, **options)
    engine = engines.create("auto", BOX, max_evaluations=budget, seed=1, **options)
    for batch in batches:
        engine = engines.restore(engine.checkpoint())
        assert engine.ask().tobytes() == batch.tobytes()
        value, *levels = objective(batch)
        engine.tell(value, levels=np.column_stack(levels))
