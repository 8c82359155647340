import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cuckoopt.engines._framework import moves

MANY = 100_001


@pytest.fixture
def rng():
    return np.random.Generator(np.random.SFC64(1))


def assert_even(outcomes, possible):
    counts = Counter(map(tuple, outcomes))
    assert set(counts) == set(possible)
    assert stats.chisquare(list(counts.values())).pvalue > 1e-4


@pytest.mark.parametrize(("make", "law"), [(moves.uniforms, "uniform"), (moves.normals, "norm")])
def test_draws_follow_their_law_independently(rng, make, law):
    draws = make(rng, 2, (MANY,)).astype(float)
    assert stats.kstest(draws, law, axis=1).pvalue.min() > 1e-4
    assert np.abs(np.corrcoef([*draws, *draws**2])[[0, 2], [1, 3]]).max() < 0.015


@given(count=st.integers(1, 4), shape=st.lists(st.integers(0, 5), max_size=3).map(tuple))
def test_draws_come_in_any_shape(rng, count, shape):
    assert moves.uniforms(rng, count, shape).shape == (count, *shape)
    assert moves.normals(rng, count, shape).shape == (count, *shape)


@pytest.mark.parametrize("word", [0, 2**64 - 1])
@pytest.mark.parametrize("beta", [0.3, 1.99])
def test_the_most_extreme_random_bits_give_finite_steps(word, beta):
    class Stuck:
        bit_generator = property(lambda self: self)

        def random_raw(self, size):
            return np.full(size, word, np.uint64)

    assert np.isfinite(moves.levy(Stuck(), (4,), beta)).all()
    assert np.isfinite(moves.levy_times_normal(Stuck(), (4,), beta)).all()


def test_mantegna_deviation_has_the_exponent_one_over_beta():
    assert moves.mantegna_deviation(1.5) == pytest.approx(0.6966, abs=5e-5)


def test_levy_steps_of_index_one_are_cauchy(rng):
    assert stats.kstest(moves.levy(rng, (MANY,), 1.0), "cauchy").pvalue > 1e-4


@pytest.mark.parametrize("beta", [0.3, 1.5, 1.99])
def test_levy_steps_match_mantegnas_formula_in_body_and_tail(rng, beta):
    u, v, z = rng.standard_normal((3, MANY))
    steps = moves.mantegna_deviation(beta) * u / np.abs(v) ** (1 / beta)
    for make, expected in ((moves.levy, steps), (moves.levy_times_normal, steps * z)):
        drawn = make(rng, (MANY,), beta)
        assert stats.ks_2samp(drawn, expected).pvalue > 1e-4
        far = np.quantile(np.abs(expected), 0.995)
        assert (np.abs(drawn) > far).mean() == pytest.approx(0.005, rel=0.25)


@pytest.mark.parametrize("chance", [0, 0.3, 1])
def test_coins_fall_by_their_chance(rng, chance):
    assert moves.coins(rng, (MANY,), chance).mean() == pytest.approx(chance, rel=0.02)


def test_every_pick_is_as_likely(rng):
    assert_even(moves.picks(rng, 7, 5000)[:, None], [(index,) for index in range(7)])


def test_every_order_is_as_likely(rng):
    assert_even(moves.permutations(rng, 5000, 4), itertools.permutations(range(4)))


def test_every_choice_of_other_nests_is_as_likely(rng):
    rows = np.hstack([[range(5), *moves.others(rng, 3, 5)] for _ in range(2000)])
    assert_even(rows.T, itertools.permutations(range(5), 4))


@given(count=st.integers(1, 5), spare=st.integers(1, 30))
def test_other_nests_differ_from_each_other_and_from_their_own(rng, count, spare):
    size = count + spare
    for own, chosen in enumerate(moves.others(rng, count, size).T):
        assert len({own, *chosen} & set(range(size))) == count + 1


def test_crossover_at_rate_zero_takes_exactly_one_coordinate(rng):
    trials = moves.crossover(np.zeros((600, 3)), np.ones((600, 3)), 0, rng)
    assert_even(trials, map(tuple, np.eye(3)))
