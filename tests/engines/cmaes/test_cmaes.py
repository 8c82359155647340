"""CMA-ES as an engine."""

import numpy as np

from tests.engines.searches import ellipsoid, rastrigin, search

CENTRE = np.linspace(-3, 4, 6)
BOX = [(-5, 5)] * 6


def test_rotated_narrow_valley_is_learnt():
    # It takes 2,000 to 6,000 evaluations, by the seed.
    engine, _ = search(ellipsoid(CENTRE, 1e6), BOX, 10_000, algorithm="cmaes", goal=1e-8)
    assert engine.best_value <= 1e-8


def test_cmaes_restarts_with_a_larger_population():
    _, batches = search(rastrigin(CENTRE), BOX, 8_000, algorithm="cmaes", population=10, growth=3)
    assert list(dict.fromkeys(map(len, batches)))[:2] == [10, 30]
