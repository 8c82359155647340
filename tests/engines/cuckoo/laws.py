"""Comparing an engine's moves with its paper's equations, as distributions.

A test writes the equation out for one nest at a time, with plain numbers and Python's own random
generator. The engine proposes from the same nests many times, and the two samples must agree.
"""

import copy
import math
import random

import numpy as np
from scipy.stats import ks_2samp

from cuckoopt.engines._framework.scores import FAILED, to_scores
from cuckoopt.engines._framework.search import Search

# Off centre and lopsided, so that no wrong sign hides behind a symmetry.
X = np.array([[1, 7, -3], [2.5, 4, -9], [8, 5.5, -4], [3.2, 12, -1.3], [6.1, 9, -6.2]])
VALUES = np.array([5.0, 3.0, 1.0, 4.0, 2.0])
BEST = X[2]
NESTS, DIMENSION = X.shape
SAMPLES = 1500


def state_of(algorithm, **fields):
    return algorithm.state_type(X.copy(), to_scores(VALUES), **fields)


def search_at(progress=0.1, bounds=(-1e3, 1e3), parallelism=1):
    box = np.broadcast_to(np.array(bounds, float), (DIMENSION, 2))
    search = Search(box, np.zeros(DIMENSION, np.int8), X[:0], 1, parallelism, False)
    search.budget, search.evaluations = 1000, round(1000 * progress)
    return search


def fail(points):
    return np.full(len(points), FAILED)


def batches(algorithm, state, search, judge=fail):
    """The batches of one generation. By default every candidate fails, so the nests stay."""
    generation, scores = algorithm.generation(state, search), None
    while True:
        try:
            points = generation.send(scores)
        except StopIteration:
            return
        yield points.copy()
        scores = judge(points)


def advance(algorithm, state, search, judge=fail):
    return list(batches(algorithm, state, search, judge))


def proposals(algorithm, search=None, **fields):
    """For each phase, many batches from the same state."""
    search, state = search or search_at(), state_of(algorithm, **fields)
    generations = [advance(algorithm, copy.copy(state), search) for _ in range(SAMPLES)]
    return list(zip(*generations, strict=True))


def _features(sample):
    """Each coordinate's step, and what shows which draws the steps share."""
    steps = np.array(sample) - X
    neighbours = np.roll(steps, 1, axis=2), np.roll(steps, 1, axis=1)
    angles = [np.arctan2(steps.round(12) + 0.0, other.round(12) + 0.0) for other in neighbours]
    moved = np.count_nonzero(steps, axis=2)
    each = np.hstack([part.reshape(len(steps), -1) for part in (steps, *angles, moved)])
    return each.round(8), (steps.ravel().round(8), moved.ravel())


def assert_same_law(sample, equation):
    """`equation(draw)` gives one batch, from a `random.Random`."""
    draw = random.Random(1)
    ours, our_pools = _features(sample)
    theirs, their_pools = _features([equation(draw) for _ in range(SAMPLES)])
    assert ks_2samp(ours, theirs, method="asymp").statistic.max() < 0.085
    for pools in zip(our_pools, their_pools, strict=True):
        assert ks_2samp(*pools, method="asymp").statistic < 0.03


def each_coordinate(rule):
    return [[rule(i, j) for j in range(DIMENSION)] for i in range(NESTS)]


def each_nest(rule):
    return [rule(i) for i in range(NESTS)]


def other_nests(draw, i, count):
    return X[draw.sample([k for k in range(NESTS) if k != i], count)]


def shuffled_nests(draw):
    return X[draw.sample(range(NESTS), NESTS)]


def levy_step(draw, beta=1.5):
    deviation = {1.5: 0.6966, 1.0: 1.0}[beta]
    return draw.gauss(0, deviation) / math.pow(abs(draw.gauss(0, 1)), 1 / beta)


def discovery(draw, chance):
    """x + U·(x_p − x_q) on each coordinate, with the given chance."""
    p, q, u = shuffled_nests(draw), shuffled_nests(draw), draw.random()
    return each_coordinate(
        lambda i, j: X[i, j] + (draw.random() < chance) * u * (p[i, j] - q[i, j])
    )


def binomial(draw, own, mutant, rate):
    certain = draw.randrange(DIMENSION)
    return [mutant[j] if draw.random() < rate or j == certain else own[j] for j in range(DIMENSION)]


def de_step(draw, f, cr, repair=list):
    def trial(i):
        r1, r2, r3 = other_nests(draw, i, 3)
        return binomial(draw, X[i], repair(r1 + f * (r2 - r3)), cr)

    return each_nest(trial)
