"""How the tracker looks for summits that it does not know.

A climb from a random start costs dozens of evaluations, and mostly ends on a known summit. A
scout costs one. Only a scout that does better than the known summits explain becomes a climber.
"""

import numpy as np

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._algorithms.dynamic._distances import squared_distances
from cuckoopt.engines._algorithms.dynamic._summits import Summits
from cuckoopt.engines._algorithms.dynamic._watch import Watch
from cuckoopt.engines._framework.algorithm import Phases
from cuckoopt.engines._framework.scores import FAILED, Scores, values_of, violations_of
from cuckoopt.engines._framework.search import Search

# At least one point in this many is a hop, so that a change soon meets a good point.
_HOP_EVERY = 5
_SHORTEST_HOP = 0.01  # of a shift
# A scout stands out if it loses less than this share of what the known summits predict.
_STANDS_OUT = 0.93
_MOST_STARTS = 3
# The prediction suits only some objectives, so about one scout in this many starts regardless.
_REGARDLESS = 400


def scout(
    summits: Summits, count: int, watch: Watch, shift: float, search: Search
) -> Phases[Summits]:
    """Evaluate uniform scouts between hops about the leader. Returns the archive that follows."""
    leader = summits.leader
    # The fewer summits the objective has shown, the less scouting is worth.
    every = min(1 + len(summits), _HOP_EVERY)
    points = search.uniform(count)
    points[::every] = _hops(summits.points[leader], len(points[::every]), shift, search)
    scores = yield from watch.evaluate(points, search)

    hop = scores[::every].argmin() * every
    if scores[hop] + 1j * 3 * watch.jitter < summits.scores[leader]:
        summits.points[leader], summits.scores[leader] = points[hop], scores[hop]

    usable = scores != FAILED
    usable[::every] = False
    points, scores = points[usable], scores[usable]
    shares = _shares_of_predicted_loss(points, scores, summits, search)
    shares[violations_of(scores) > 0] = np.inf
    shares[scores + 1j * watch.threshold < summits.scores[leader]] = -np.inf
    best = shares.argsort(kind="stable")[:_MOST_STARTS]
    least = int(search.rng.random() < count / _REGARDLESS)
    starts = best[: max(np.count_nonzero(shares[best] < _STANDS_OUT), least)]
    if len(starts) == 0:
        return summits
    return summits.with_climbers(points[starts], scores[starts], search)


def _hops(centre: Floats, count: int, shift: float, search: Search) -> Floats:
    """Random moves of many sizes. They get on where slopes do not: in rough or discrete ground."""
    rng, dimension = search.rng, search.dimension
    sizes = shift / dimension**0.5 * _SHORTEST_HOP ** rng.random((count, 1))
    hops: Floats = centre + sizes * search.span * rng.standard_normal((count, dimension))
    if len(search.discrete):
        rows = np.arange(count)[rng.random(count) < 0.75]
        columns = rng.choice(search.discrete, len(rows))
        lower, span = search.lower[columns], search.span[columns]
        moves = np.floor(span ** rng.random(len(rows))) * rng.choice([-1, 1], len(rows))
        hops[rows, columns] = lower + (centre[columns] + moves - lower) % span
    return hops


def _shares_of_predicted_loss(
    points: Floats, scores: Scores, summits: Summits, search: Search
) -> Floats:
    """About 1 for a point on the flank of a known summit, if that keeps its slope."""
    known = (summits.slopes > 0) & ~summits.stale
    if not (known.any() and len(points)):
        return np.full(len(points), np.inf)
    distances = np.sqrt(abs(squared_distances(points, summits.points[known], search)))
    losses = values_of(scores)[:, None] - values_of(summits.scores[known])
    table = losses / (summits.slopes[known] * distances)
    owners, shares = table.argmax(axis=1), table.max(axis=1)
    # Slopes are rough, so the other scouts on the same flank correct them.
    usual = (np.bincount(owners, shares)[owners] - shares + 1) / np.bincount(owners)[owners]
    corrected: Floats = shares / np.fmin(np.fmax(usual, 0.7), 1.4)
    return corrected
