"""One round of the tracker's local search, for a party of summits at once.

A first batch probes each summit a whole step away, both ways along random orthogonal axes. That
gives a slope and a bend which survive noise and kinks, as small finite differences do not. A
second batch tries Newton's step for them at a few lengths. The bends of the single axes teach
the summit's shape, so that a narrow valley comes to look round.
"""

import math
from dataclasses import dataclass

import numpy as np

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._algorithms.dynamic._chart import Chart, climbed_columns
from cuckoopt.engines._algorithms.dynamic._summits import Summits
from cuckoopt.engines._algorithms.dynamic._watch import Watch
from cuckoopt.engines._framework.algorithm import Phases
from cuckoopt.engines._framework.scores import FAILED, Scores, values_of, violations_of
from cuckoopt.engines._framework.search import Search

LEAST_STEP, _MOST_STEP = 1e-9, 0.3
# With more parameters, a round probes a random subspace and no shape is learnt.
_MOST_AXES = 50

# Multiples of Newton's step. The cautious one averages noise away; the bold one follows drift.
_TRIALS = np.array([0.35, 0.8, 1.0, 2.5])
_CAUTIOUS, _BOLD = 0, 1
# How many steps to go where the probes show no bend.
_BLIND_REACH = 4.0
# The next step, as a share of a move that won, or of the last step after a probe or nothing won.
_AFTER_TRIAL, _AFTER_PROBE, _AFTER_LOSS = 0.45, 1.3, 0.8
_MOST_SHRINK = 0.1
# Steps stay long enough to show a bend of this many jitters.
_JITTERS_IN_A_BEND = 4.0

_SHAPE_RATE = 0.25
# In one round, bends count as differing by at most this factor, and not at all within this log.
_SHAPE_TRUST, _SHAPE_SLACK = 4.0, 0.3
# It keeps a shape from collapsing where a parameter has no effect.
_THINNEST = 1e-7
_NEGLIGIBLE = 1e-9


def round_shape(search: Search) -> Floats:
    dimension = len(search.span[climbed_columns(search)])
    return np.eye(dimension if dimension <= _MOST_AXES else 0)


def probes_per_summit(search: Search) -> int:
    return 2 * min(len(search.span[climbed_columns(search)]), _MOST_AXES) + 1


def climb(party: Summits, watch: Watch, shift: float, search: Search) -> Phases[Scores]:
    """Advance the party in place. Returns fresh scores of the points that it started from."""
    chart, count = Chart(party.points, search), len(party)
    shape = (chart.dimension, min(chart.dimension, _MOST_AXES))
    frame = np.linalg.qr(search.rng.standard_normal(shape)).Q.T
    axes = frame @ party.shapes if party.shapes.size else frame[None]
    arms = party.steps[:, None, None] * axes

    # The summits take turns in a batch, so the leader is never many evaluations away.
    offsets = np.zeros((2 * len(frame) + 1, count, chart.dimension))
    offsets[1::2] = arms.transpose(1, 0, 2)
    offsets[2::2] = -offsets[1::2]
    probes = chart.points(offsets)
    probes[0] = party.points
    probed = yield from _evaluate(probes, watch, search)
    watch.follow(party.points, np.where(party.settled, party.scores, FAILED), probed[0])

    relief = Relief.of(probed.T, watch.jitter)
    uphill = (relief.slopes[:, None] @ arms)[:, 0] / relief.slope[:, None]
    # No further than half the box's diagonal.
    furthest = np.sqrt(chart.dimension / 4 / np.vecdot(uphill, uphill))
    reach = np.fmin(relief.reach(), furthest)
    lengths = _trial_lengths(reach, search)
    trials = chart.points(-lengths[..., None] * uphill)
    tried = yield from _evaluate(trials, watch, search)

    # A tie goes to the centre. Within the jitter, the trial that the slope backs beats luck.
    scores, rows = np.concatenate([probed, tried]), np.arange(count)
    backed = np.where(relief.slope > 2 * relief.slope_from_noise, _BOLD, _CAUTIOUS)
    handicapped = scores.copy()
    handicapped.imag[len(probed) + backed, rows] -= 2 * watch.jitter
    winner = handicapped.argmin(axis=0)
    party.points = np.concatenate([probes, trials])[winner, rows]
    party.scores = scores[winner, rows]

    factors = np.full(scores.shape, _AFTER_PROBE)
    factors[0] = np.minimum(reach, _AFTER_LOSS)
    factors[len(probed) :] = _AFTER_TRIAL * lengths
    _adapt_steps(party, relief, factors[winner, rows], shift)
    if party.shapes.size > count:
        party.shapes = _reshaped(axes + _THINNEST * frame, relief)
    readings: Scores = probed[0]
    return readings


@dataclass
class Relief:
    """What the probes show of each summit, per step and in units of their largest rise."""

    unit: Floats
    jitter: Floats
    # For each axis.
    slopes: Floats
    bends: Floats
    # The length of the slopes, and the mean of the bends.
    slope: Floats
    bend: Floats

    @classmethod
    def of(cls, scores: Scores, jitter: float) -> "Relief":
        """From a row for each summit: its centre's score, then those of opposite probes."""
        rises = values_of(scores[:, 1:]) - values_of(scores[:, :1])
        walls = ~np.isfinite(rises)
        if (violations := violations_of(scores)).any():
            # An infeasible centre climbs by its violation; a feasible one avoids the infeasible.
            outside = violations[:, :1] > 0
            rises = np.where(outside, violations[:, 1:] - violations[:, :1], rises)
            walls = ~np.isfinite(rises) | (~outside & (violations[:, 1:] > 0))
        rises[walls] = 0
        unit = abs(rises).max(axis=1) + 1e-300
        rises /= unit[:, None]
        rises[walls] = 2
        slopes, bends = (rises[:, ::2] - rises[:, 1::2]) / 2, rises[:, ::2] + rises[:, 1::2]
        slope = np.sqrt(np.vecdot(slopes, slopes)) + 1e-100
        bend = bends.sum(axis=1) / bends.shape[1]
        return cls(unit, np.minimum(jitter / unit, 1e6), slopes, bends, slope, bend)

    @property
    def slope_from_noise(self) -> Floats:
        """The slope that noise alone would show."""
        return math.sqrt(0.2 * self.slopes.shape[1]) * self.jitter

    def reach(self) -> Floats:
        """Newton's step for a round top, in steps."""
        newton = self.slope / np.maximum(self.bend, self.jitter)
        return np.where(self.bend + self.jitter > _NEGLIGIBLE, abs(newton), _BLIND_REACH)

    def rise(self) -> Floats:
        """What a step away from the top costs."""
        slope = np.sqrt(np.maximum(self.slope**2 - self.slope_from_noise**2, 0))
        rise: Floats = slope + abs(self.bend) / 2
        return rise


def _evaluate(points: Floats, watch: Watch, search: Search) -> Phases[Scores]:
    scores = yield from watch.evaluate(points.reshape(-1, search.dimension), search)
    return scores.reshape(points.shape[:2])


def _trial_lengths(reach: Floats, search: Search) -> Floats:
    multiples = _TRIALS
    if (spare := (search.parallelism - 1) // len(reach) - len(_TRIALS)) > 0:
        multiples = np.append(multiples, np.geomspace(0.1, 10, min(spare, 100)))
    lengths: Floats = multiples[:, None] * reach
    lengths[_CAUTIOUS] = np.minimum(lengths[_CAUTIOUS], _BLIND_REACH)
    return lengths


def _adapt_steps(party: Summits, relief: Relief, factors: Floats, shift: float) -> None:
    rise = relief.rise()
    slopes = np.where(rise > _NEGLIGIBLE, rise * relief.unit / party.steps, 0)
    # A smooth top flattens, which says nothing of what a change will cost.
    party.slopes = np.where(party.steps > 0.3 * shift, slopes, np.maximum(slopes, party.slopes))
    bend = abs(relief.bend) + _NEGLIGIBLE
    for_noise = np.minimum(np.sqrt(_JITTERS_IN_A_BEND * relief.jitter / bend), 2)
    # Noise, not the distance to the top, sets the step, and it has no more need to grow.
    blurred = (for_noise > np.maximum(factors, 0.7)) & (
        (for_noise < 1.3) | (party.steps >= _MOST_STEP)
    )
    party.steps *= np.maximum(np.maximum(factors, _MOST_SHRINK), for_noise)
    party.steps = np.minimum(np.maximum(party.steps, LEAST_STEP), _MOST_STEP)
    party.gains = np.where(blurred, 0, slopes * party.steps)


def _reshaped(axes: Floats, relief: Relief) -> Floats:
    """Shorten the axes that bend more than the others, and lengthen those that bend less."""
    count, dimension = relief.bends.shape
    least = np.maximum(relief.bends.max(axis=1) / _SHAPE_TRUST, 2 * relief.jitter + _NEGLIGIBLE)
    logs = np.log(np.maximum(relief.bends, least[:, None]))
    logs -= logs.sum(axis=1, keepdims=True) / dimension
    logs -= np.minimum(np.maximum(logs, -_SHAPE_SLACK), _SHAPE_SLACK)
    shapes: Floats = np.exp(-_SHAPE_RATE * logs)[..., None] * axes
    rows = shapes.reshape(count, -1)
    shapes *= np.sqrt(dimension / np.vecdot(rows, rows))[:, None, None]
    return shapes
