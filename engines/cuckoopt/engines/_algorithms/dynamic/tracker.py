"""The tracker, our own algorithm for objectives that change.

It keeps an archive of summits, since any local optimum may become the best. A generation does
one of two things. It climbs with a party: the leader, the summits that could overtake it, those
that changes have left behind, and new climbers. Or it scouts for summits that it does not know.
It learns from the values how far summits shift, how often changes come, and how large noise is.

We speak of climbing to summits, as the field does, though values are minimised.
"""

from dataclasses import dataclass

import numpy as np

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._algorithms.dynamic._climb import (
    LEAST_STEP,
    climb,
    probes_per_summit,
    round_shape,
)
from cuckoopt.engines._algorithms.dynamic._scouting import scout
from cuckoopt.engines._algorithms.dynamic._summits import Rows, Summits
from cuckoopt.engines._algorithms.dynamic._watch import Changed, Watch
from cuckoopt.engines._framework.algorithm import Algorithm, Phases
from cuckoopt.engines._framework.params import param
from cuckoopt.engines._framework.scores import FAILED, Scores, best_first
from cuckoopt.engines._framework.search import Search

_FIRST_POINTS, _FIRST_CLIMBERS = 10, 3
# Lengths, as shares of the parameters' ranges.
_FIRST_SHIFT, _LEAST_SHIFT, _MOST_SHIFT = 0.02, 1e-5, 0.2
_SETTLED_STEP = 0.015
_LOOK_ABOUT_STEPS = (0.003, 0.1)
# Steps, in shifts: to which any summit is climbed, one that could lead, and the leader at leisure.
_ROUGH, _FINE, _POLISHED = 0.5, 0.02, 1e-4
# A summit this many gains behind the leader could overtake it; this many, is worth a rough climb.
_HOPE_GAINS, _UPKEEP_GAINS = 1.5, 10.0
# After a change, this many summits are evaluated before any climbs; the rest follow in turn.
_FIRST_REFRESH = 10
# The rest of a batch is lost after a change, so batches grow as the root of the period.
_LEAST_BATCH, _MOST_BATCH = 12, 200
_MOST_PARTY = 100
# The evaluations of scouting, on average, before a climb that nothing calls for.
_IDLE, _IDLE_WITH_JITTER = 500, 80
_MOST_CLIMBS_IN_A_ROW = 30
# The weight of the latest environment in what is learnt.
_LEARNING_RATE = 0.4


@dataclass
class State:
    summits: Summits
    watch: Watch
    # How far a summit moves in a change, and the evaluations between changes.
    shift: float = _FIRST_SHIFT
    period: float = 0.0
    # The evaluations before this environment, and the generations in it.
    changed_at: int = 0
    generations: int = 0
    climbs_in_a_row: int = 0


@dataclass(frozen=True)
class Tracker(Algorithm[State]):
    name = "tracker"
    summary = "Follows a moving optimum through sudden changes, drift and noise."
    state_type = State
    dynamic = True

    noise_tolerance: float = param(
        0.0, "A point's value may move by this much, or by the noise found, without a change.", 0
    )

    def start(self, search: Search) -> Phases[State]:
        points = search.first_points(max(_FIRST_POINTS, search.parallelism))
        scores = yield points
        best = best_first(scores)[:_FIRST_CLIMBERS]
        watch = Watch(points[best[0]].copy(), scores[best[0]], self.noise_tolerance)
        if search.noisy:
            watch.reading = yield from watch.calibrate()
        return State(Summits.at(points[best], scores[best], round_shape(search)), watch)

    def generation(self, state: State, search: Search) -> Phases[None]:
        try:
            if state.generations and state.summits.stale.any():
                yield from refresh(state, search)
            rows = choose_party(state, search)
            if len(rows):
                yield from climb_with(rows, state, search)
            else:
                count = scout_count(state, search)
                state.summits = yield from scout(
                    state.summits, count, state.watch, state.shift, search
                )
            state.climbs_in_a_row = state.climbs_in_a_row + 1 if len(rows) else 0
            state.generations += 1
        except Changed:
            yield from self.respond(state, search)

    def respond(self, state: State, search: Search) -> Phases[None]:
        """Evaluate the best summits again, and expect every top to have moved by a shift."""
        learn_from_environment(state, search)
        summits = state.summits
        summits.steps = np.hypot(summits.steps, state.shift)
        summits.gains = summits.slopes * summits.steps
        rows = best_first(summits.scores)[: max(_FIRST_REFRESH, search.parallelism)]
        summits.scores[rows] = yield summits.points[rows]
        summits.rising[:] = summits.stale[:] = True
        summits.stale[rows] = False
        leader = summits.leader
        state.watch.restart(summits.points[leader], summits.scores[leader])
        state.changed_at, state.generations, state.climbs_in_a_row = search.evaluations, 0, 0

    def adopt(self, state: State, search: Search, points: Floats, scores: Scores) -> None:
        best, summits = best_first(scores)[:_FIRST_CLIMBERS], state.summits
        joined = summits.with_climbers(points[best], scores[best], search)
        added = np.arange(len(summits), len(joined))
        state.summits = joined.pruned(added, state.shift, 0.0, search)


def learn_from_environment(state: State, search: Search) -> None:
    summits = state.summits
    # A change leaves each step above a shift, so these have been climbed since.
    on_top = summits.settled & ((summits.steps < state.shift) | (summits.gains == 0))
    tops = np.where(on_top[:, None], summits.points, np.nan)
    moves = np.linalg.norm((tops - summits.anchors) / search.span, axis=1)
    summits.anchors = tops
    if len(moves := moves[np.isfinite(moves)]):
        shift = float(np.median(moves).clip(_LEAST_SHIFT, _MOST_SHIFT))
        state.shift += _LEARNING_RATE * (shift - state.shift)
    period = search.evaluations - state.changed_at
    state.period += _LEARNING_RATE * (period - state.period) if state.period else period


def refresh(state: State, search: Search) -> Phases[None]:
    """Evaluate the next of the summits whose scores are from before the change."""
    summits = state.summits
    order = best_first(summits.scores)
    count = max(2 * _FIRST_REFRESH * state.generations, search.parallelism - 1)
    rows = order[summits.stale[order]][:count]
    summits.scores[rows] = yield from state.watch.evaluate(summits.points[rows], search)
    summits.stale[rows] = False


def batch_size(state: State, search: Search) -> int:
    period = max(state.period, search.evaluations - state.changed_at)
    return min(max(int(period**0.5), _LEAST_BATCH), _MOST_BATCH)


def scout_count(state: State, search: Search) -> int:
    """With the landmark, a whole number of rounds for the workers."""
    return -(-batch_size(state, search) // search.parallelism) * search.parallelism - 1


def least_party(search: Search) -> int:
    return min(max((search.parallelism - 1) // probes_per_summit(search), 1), _MOST_PARTY)


def choose_party(state: State, search: Search) -> Rows:
    """The summits to climb next, the leader first. With none, it is time to scout."""
    summits, leader = state.summits, state.summits.leader
    gaps, shifts = summits.gaps(leader), summits.steps / state.shift
    hopes = np.where(summits.settled, _HOPE_GAINS * summits.gains, 0)
    urgent = (gaps < hopes) & (shifts > _FINE)
    waiting = urgent | ~summits.settled | (gaps < _UPKEEP_GAINS * summits.gains) & (shifts > _ROUGH)
    waiting[leader] = False
    queue = (waiting & ~summits.stale).nonzero()[0]

    # Just after a change parties are small, so that the leader is soon back on its top.
    size = max(batch_size(state, search) // probes_per_summit(search), 3)
    room = max(min(size, 1 + state.generations), least_party(search)) - 1
    called_for = summits.rising[leader] or len(queue) >= room or urgent[queue].any()
    if called_for and state.climbs_in_a_row < _MOST_CLIMBS_IN_A_ROW:
        queue = queue[(gaps - hopes)[queue].argsort(kind="stable")]
    else:
        chance = batch_size(state, search) / (_IDLE_WITH_JITTER if state.watch.wavered else _IDLE)
        if state.climbs_in_a_row or search.rng.random() >= chance:
            return queue[:0]
        # Look in on one more summit, most often a good one.
        other = best_first(summits.scores)[int(len(summits) ** search.rng.random()) % len(summits)]
        if other != leader and not waiting[other] and not summits.stale[other]:
            summits.steps[other] = look_about_step(search)
            queue = np.append(other, queue)
    return np.append(leader, queue[:room])


def look_about_step(search: Search) -> float:
    """A long step for a summit that is on its top, which may be just a bump on a larger one."""
    shortest, longest = _LOOK_ABOUT_STEPS
    return float(shortest * (longest / shortest) ** search.rng.random())


def climb_with(rows: Rows, state: State, search: Search) -> Phases[None]:
    summits, watch = state.summits, state.watch
    if (missing := least_party(search) - len(rows)) > 0:
        rows = np.append(rows, len(summits) + np.arange(missing))
        summits = summits.with_climbers(search.uniform(missing), np.full(missing, FAILED), search)
    party = summits[rows]
    if party.steps[0] <= max(_POLISHED * state.shift, LEAST_STEP):
        party.steps[0] = look_about_step(search)
    starts, steps = party.points, party.steps.copy()
    readings = yield from climb(party, watch, state.shift, search)

    party.settled |= (party.steps < max(_SETTLED_STEP, _ROUGH * state.shift)) | (party.gains == 0)
    # A short step that does not shrink means a narrow valley, not a top.
    far = party.steps > np.minimum(_FINE * state.shift, steps / 2)
    party.rising = far & (party.gains > 0) & (party.scores < readings)
    summits[rows] = party
    state.summits = summits = summits.pruned(rows, state.shift, watch.jitter, search)
    if watch.wavered and np.array_equal(summits.points[summits.leader], party.points[0]):
        # The best value seen is a lucky or an old one. The leader has just held its place.
        search.recommend(starts[0], readings[0])
