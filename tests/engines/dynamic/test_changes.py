"""What every dynamic engine does about changes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cuckoopt import engines
from cuckoopt.engines._registry import ALGORITHMS

BOX = [(-5, 5)] * 3


@pytest.fixture(params=[name for name in engines.names() if ALGORITHMS[name].dynamic])
def name(request):
    return request.param


def bowl(centre, floor=0.0):
    return lambda points: floor + ((points - centre) ** 2).sum(axis=1)


def spend(engine, objective, evaluations):
    end = engine.evaluations + evaluations
    while engine.evaluations < end:
        engine.tell(objective(engine.ask()))


def test_each_change_is_counted_once_and_the_best_is_a_current_one(name):
    engine = engines.create(name, BOX, seed=1)
    for environment in range(4):
        objective = bowl(0.05 * environment, floor=10.0 * environment)
        spend(engine, objective, 1500)
        assert engine.environment == environment
        assert engine.best_value == objective(engine.best_x[None])[0] < 10 * environment + 0.5


def test_notice_clears_the_best_and_is_not_detected_again(name):
    engine = engines.create(name, BOX, seed=1)
    spend(engine, bowl(0), 600)
    engine.notify_change()
    assert (engine.environment, engine.best_x) == (1, None)
    spend(engine, bowl(0.1, floor=5), 600)
    assert engine.environment == 1
    assert 5 <= engine.best_value < 5.5


def test_noise_within_the_tolerance_is_no_change_and_a_jump_beyond_it_is(name):
    rng = np.random.default_rng(0)
    engine = engines.create(name, BOX, seed=1, noise_tolerance=0.2)
    for environment, floor in enumerate([0, 50]):
        spend(engine, lambda x, f=floor: bowl(0, f)(x) + rng.uniform(-0.1, 0.1, len(x)), 1000)
        assert engine.environment == environment


def test_best_follows_a_drift_within_the_tolerance(name):
    engine = engines.create(name, BOX, seed=1, noise_tolerance=100)
    while engine.evaluations < 2000:
        engine.tell(bowl(0, engine.evaluations / 200)(engine.ask()))
    assert engine.environment == 0
    assert engine.best_value > 7


def test_memory_stays_bounded_without_a_budget(name):
    rng = np.random.default_rng(0)
    engine, sizes = engines.create(name, BOX, seed=1), []
    for _ in range(20):
        centre = rng.uniform(-1, 1)
        spend(engine, lambda x, c=centre: np.cos(9 * (x - c)).sum(axis=1) + bowl(c)(x) / 9, 400)
        sizes.append(len(engine.checkpoint()))
    assert max(sizes) < 40_000


@settings(max_examples=6)
@given(
    wild=st.lists(st.sampled_from([np.nan, np.inf, -np.inf, 1e308, -1e308, 0.0]), min_size=1),
    seed=st.integers(0, 1000),
)
def test_search_recovers_from_a_spell_of_wild_values(name, wild, seed):
    rng, engine = np.random.default_rng(seed), engines.create(name, BOX, seed=seed)
    spend(engine, lambda x: rng.choice(wild, len(x)), 200)
    engine = engines.restore(engine.checkpoint())
    engine.notify_change()
    spend(engine, bowl(1), 800)
    assert bowl(1)(engine.best_x[None])[0] < 2
