import numpy as np
import pytest
from scipy.stats import kstest

from cuckoopt.engines._algorithms.cuckoo.wcsde import Wcsde
from cuckoopt.engines._framework.scores import to_scores
from tests.engines.cuckoo import laws
from tests.engines.cuckoo.laws import X

# So tight that many mutants leave it.
BOX = np.column_stack([X.min(axis=0) - 0.5, X.max(axis=0) + 0.5])


@pytest.fixture(scope="module")
def phases():
    return laws.proposals(Wcsde(alpha=0.2), laws.search_at(bounds=BOX))


def test_flight_weighs_the_position_and_steps_by_the_distance_to_another_nest(phases):
    def flight(draw):
        def candidate(i):
            (partner,) = laws.other_nests(draw, i, 1)
            return 1.5 * X[i] + 0.2 * (partner - X[i]) * [laws.levy_step(draw) for _ in partner]

        return laws.each_nest(candidate)

    laws.assert_same_law(phases[0], flight)


@pytest.mark.parametrize(
    ("params", "t", "weight"),
    [
        ({}, 1, 1.5),
        ({}, 100, 1.5),
        ({}, 101, 0.25044),
        ({}, 1000, 0.12589),
        ({"w0": 0.9, "t0": 3}, 3, 0.9),
        ({"t0": 3, "decay": 0.5}, 4, 0.5),
    ],
)
def test_weight_is_constant_and_then_falls(params, t, weight):
    algorithm = Wcsde(alpha=0, **params)
    flights, _, _ = laws.advance(algorithm, laws.state_of(algorithm, t=t - 1), laws.search_at())
    assert flights == pytest.approx(weight * X, rel=1e-4)


def test_de_step_draws_afresh_what_leaves_the_bounds(phases):
    def de_step(draw):
        def repair(mutant):
            return [
                v if low <= v <= high else draw.uniform(low, high)
                for v, (low, high) in zip(mutant, BOX, strict=True)
            ]

        return laws.de_step(draw, 0.6, 0.8, repair)

    laws.assert_same_law(phases[1], de_step)


def test_three_nests_in_four_migrate_within_the_range_of_the_population(phases):
    shares = (np.concatenate(phases[2]) - X.min(axis=0)) / np.ptp(X, axis=0)
    assert len(shares) / laws.SAMPLES / laws.NESTS == pytest.approx(0.75, abs=0.02)
    assert kstest(shares, "uniform").statistic.max() < 0.03
    assert abs(np.corrcoef(shares.T)[0, 1]) < 0.05


def test_a_migrant_replaces_its_own_nest_if_it_is_better():
    algorithm = Wcsde(pa=0)
    nests = laws.state_of(algorithm)
    told = iter([[9.0] * 5, [9.0] * 5, [4.0, 3.0, 2.0, 3.0, 9.0]])
    *_, migrants = laws.advance(
        algorithm, nests, laws.search_at(), lambda _: to_scores(np.array(next(told)))
    )
    assert np.array_equal(nests.points, [migrants[0], X[1], X[2], migrants[3], X[4]])
    assert nests.scores.imag.tolist() == [4, 3, 1, 3, 2]
