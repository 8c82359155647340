"""jSO as an engine."""

import numpy as np

from tests.engines.searches import rastrigin, search

CENTRE = np.linspace(-3, 4, 6)[:4]
BOX = [(-5, 5)] * 4


def test_jso_shrinks_its_population_and_solves_rastrigin():
    engine, batches = search(rastrigin(CENTRE), BOX, 20_000, algorithm="jso")
    sizes = list(map(len, batches))
    assert sizes == sorted(sizes, reverse=True)
    assert (sizes[0], sizes[-2]) == (69, 4)
    assert engine.best_value < 1e-8
