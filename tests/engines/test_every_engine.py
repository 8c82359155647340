"""What every registered engine must do."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cuckoopt import engines
from cuckoopt.engines._framework.params import params_of
from cuckoopt.engines._registry import ALGORITHMS

BOX = [(-5.0, 5.0), (0.0, 1.0), (-100.0, -90.0), (2.0, 3.0)]
CENTRE = np.array([1.0, 0.3, -97.0, 2.5])
MIXED = {
    "bounds": [(-3, 4), (0, 2), (0.0, 1.0), (0, 1)],
    "kinds": ["integer", "categorical", "continuous", "integer"],
}


@pytest.fixture(params=engines.names())
def name(request):
    return request.param


def bowl(points):
    return ((points - CENTRE[: points.shape[1]]) ** 2).sum(axis=1)


def run(engine, objective=bowl):
    batches = []
    while not engine.done:
        batches.append(engine.ask())
        engine.tell(objective(batches[-1]))
    return np.concatenate(batches)


def inside(points, bounds):
    low, high = np.transpose(bounds)
    return bool(((points >= low) & (points <= high)).all())


def test_points_stay_inside_when_the_optimum_lies_outside(name):
    points = run(engines.create(name, BOX, max_evaluations=1500, seed=1), lambda x: x.sum(axis=1))
    assert inside(points, BOX)


@settings(max_examples=8)
@given(
    ranges=st.lists(st.tuples(st.floats(-1e12, 1e12), st.floats(0, 1e12)), min_size=1, max_size=5),
    seed=st.integers(0, 2**64 - 1),
)
def test_points_stay_inside_any_box(name, ranges, seed):
    bounds = [(low, low + width) for low, width in ranges]
    engine = engines.create(name, bounds, max_evaluations=300, seed=seed)
    assert inside(run(engine, lambda x: np.abs(x).sum(axis=1)), bounds)


@pytest.mark.parametrize("budget", [1, 7, 1001])
def test_budget_is_met_exactly(name, budget):
    engine = engines.create(name, BOX, max_evaluations=budget, seed=1)
    assert len(run(engine)) == engine.evaluations == budget
    assert engine.ask().shape == (0, 4)


def test_same_seed_gives_same_points_and_another_seed_others(name):
    first, again, other = (
        run(engines.create(name, BOX, max_evaluations=500, seed=seed)) for seed in (0, 0, 1)
    )
    assert first.tobytes() == again.tobytes() != other.tobytes()


def test_drawn_seed_is_reported(name):
    engine = engines.create(name, BOX, max_evaluations=100)
    twin = engines.create(name, BOX, max_evaluations=100, seed=engine.seed)
    assert np.array_equal(run(engine), run(twin))


@pytest.mark.parametrize("options", [{"bounds": BOX}, MIXED | {"noisy": True, "parallelism": 6}])
def test_resuming_at_every_batch_is_bit_identical(name, options):
    def rugged(x):
        return bowl(x) + np.cos(9 * x).sum(axis=1)

    straight, resumed = (
        engines.create(name, max_evaluations=900, seed=3, **options) for _ in range(2)
    )
    batch = 0
    while not straight.done:
        resumed = engines.restore(resumed.checkpoint())
        points = straight.ask()
        assert resumed.ask().tobytes() == points.tobytes()
        for engine in (straight, resumed):
            engine.tell(rugged(points))
            if batch == 4:
                engine.add(points[0], rugged(points[:1]))
            if batch % 17 == 9 and ALGORITHMS[name].dynamic:
                engine.notify_change()
        batch += 1
    resumed = engines.restore(resumed.checkpoint())
    assert resumed.done
    assert (resumed.best_value, resumed.environment) == (straight.best_value, straight.environment)


def test_best_is_the_best_point_told(name):
    engine = engines.create(name, BOX, max_evaluations=3000, seed=1)
    values = bowl(run(engine))
    assert engine.best_value == values.min() == bowl(engine.best_x[None])[0]
    assert engine.best_value < 0.3


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_search_goes_on_when_half_the_space_fails(name, bad):
    engine = engines.create(name, BOX, max_evaluations=3000, seed=1)
    points = run(engine, lambda x: np.where(x[:, 0] < 0, bad, bowl(x)))
    assert inside(points, BOX)
    assert engine.best_value < 1


def test_there_is_no_best_until_a_point_gives_a_number(name):
    # Around the origin, as wcsde's first flight would leave every nest on a bound of BOX.
    box = [(-5, 5)] * 2
    engine = engines.create(name, box, max_evaluations=3000, seed=1)
    while engine.evaluations < 200:
        engine.tell(np.full(len(engine.ask()), np.nan))
    assert engine.best_x is None
    assert inside(run(engine), box)
    assert engine.best_value < 0.1


def test_minus_infinity_is_the_best_value(name):
    engine = engines.create(name, BOX, max_evaluations=600, seed=1, x0=[4.0, 0.5, -95.0, 2.5])
    assert inside(run(engine, lambda x: np.where(x[:, 0] > 0, -np.inf, bowl(x))), BOX)
    assert engine.best_value == -np.inf


@pytest.mark.parametrize("scale", [0.0, 1e300])
def test_flat_and_huge_values_do_no_harm(name, scale):
    engine = engines.create(name, BOX, max_evaluations=1500, seed=1)
    assert inside(run(engine, lambda x: scale * np.sin(bowl(x))), BOX)


def test_one_dimension(name):
    engine = engines.create(name, BOX[:1], max_evaluations=1000, seed=1)
    run(engine)
    assert engine.best_x == pytest.approx([1.0], abs=0.05)


def test_fixed_parameter_keeps_its_value(name):
    points = run(engines.create(name, [(-5, 5), (3, 3), (0, 1)], max_evaluations=300, seed=1))
    assert (points[:, 1] == 3).all()


def test_nothing_to_vary_ends_after_one_evaluation(name):
    engine = engines.create(name, [(3, 3), (4, 4)], max_evaluations=300, seed=1)
    assert run(engine).tolist() == [[3, 4]]
    assert engines.restore(engine.checkpoint()).best_x.tolist() == [3, 4]


def test_smallest_population_works_and_a_smaller_is_refused(name):
    population = params_of(ALGORITHMS[name]).get("population")
    if population is None:
        with pytest.raises(ValueError, match='params: unknown "population"'):
            engines.create(name, BOX, max_evaluations=500, population=4)
        return
    engine = engines.create(name, BOX, max_evaluations=500, seed=1, population=population.least)
    assert len(run(engine)) == 500
    with pytest.raises(ValueError, match=r"params\.population"):
        engines.create(name, BOX, max_evaluations=500, population=population.least - 1)


def test_discrete_parameters_are_whole(name):
    points = run(engines.create(name, max_evaluations=500, seed=1, **MIXED))
    assert inside(points, MIXED["bounds"])
    assert (points[:, [0, 1, 3]] % 1 == 0).all()


def test_feasible_points_rank_first(name):
    engine = engines.create(name, BOX, max_evaluations=4000, seed=1)
    while not engine.done:
        points = engine.ask()
        engine.tell(bowl(points), violations=3 - points[:, 0])
    assert engine.best_violation == 0
    assert 3 <= engine.best_x[0] < 3.5


def test_starting_points_go_out_first(name):
    x0 = [[5.0, 0.0, -90.0, 2.5], [0.1, 0.2, -93.3, 2.7]]
    assert run(engines.create(name, BOX, max_evaluations=50, seed=1, x0=x0))[:2].tolist() == x0


def test_added_point_is_the_best_at_once_and_steers_the_search(name):
    plain, helped = (engines.create(name, BOX, max_evaluations=1000, seed=1) for _ in range(2))
    helped.add(CENTRE, [0.0])
    assert (helped.best_value, helped.evaluations) == (0, 0)
    assert not np.array_equal(run(plain), run(helped))


def test_changing_the_batch_changes_nothing(name):
    def vandal(points):
        values = bowl(points)
        points[:] = 1e9
        return values

    clean, spoiled = (engines.create(name, BOX, max_evaluations=400, seed=1) for _ in range(2))
    run(clean)
    run(spoiled, vandal)
    assert np.array_equal(clean.best_x, spoiled.best_x)


def test_budget_can_be_raised_or_left_out_unless_the_algorithm_plans_by_it(name):
    engine = engines.create(name, BOX, max_evaluations=107, seed=1)
    run(engine)
    if ALGORITHMS[name].needs_budget:
        with pytest.raises(ValueError, match="cannot be extended"):
            engine.extend(400)
        with pytest.raises(ValueError, match="needs one"):
            engines.create(name, BOX)
        return
    engine = engines.restore(engine.checkpoint())
    engine.extend(400)
    assert len(run(engine)) == 293
    endless = engines.create(name, BOX, seed=1)
    while endless.evaluations < 500:
        endless.tell(bowl(endless.ask()))
    assert not endless.done
