"""How the tracker tells a change from noise and drift.

Every batch ends with one known point, the landmark. The usual difference between two of its
readings is the jitter, which is 0 for an exact objective that stands still. A change is a jump
far beyond the jitter, or a slow drift that has added up to more.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._framework.algorithm import Phases
from cuckoopt.engines._framework.scores import FAILED, Score, Scores
from cuckoopt.engines._framework.search import Search

_DIFFERENCES_KEPT = 64
# With normal noise the jitter is 1.6 deviations, so a change is 5.7 or more.
_JITTERS_IN_A_CHANGE = 3.5
# Drift is tested again and again, so it needs more; it counts at most once in so many batches.
_JITTERS_IN_A_DRIFT, _DRIFT_BATCHES = 5.0, 50
# Sums that are taken in another order differ by about this share.
_ROUNDING = 1e-12
_ZERO = Score(0)


class Changed(Exception):
    """The batch met a change, so its scores cannot be compared."""


def difference(now: Score, before: Score) -> float:
    if now == before:
        return 0.0
    size = float(abs(now - before))
    if not math.isfinite(size):
        return math.inf
    return size if size > _ROUNDING * abs(before) else 0.0


@dataclass
class Watch:
    landmark: Floats
    reading: Score
    tolerance: float
    differences: Floats = field(default_factory=lambda: np.zeros(_DIFFERENCES_KEPT))
    jitter: float = 0.0
    # In this environment: the batches, how far the readings have moved, and whether any differed.
    batches: int = 0
    drift: Score = _ZERO
    wavered: bool = False

    @property
    def threshold(self) -> float:
        return max(self.tolerance, _JITTERS_IN_A_CHANGE * self.jitter)

    def evaluate(self, points: Floats, search: Search) -> Phases[Scores]:
        """Clip and evaluate the points, or report a change and raise `Changed`."""
        batch = np.concatenate([points, self.landmark[None]])
        scores = yield batch
        points[:] = batch[:-1]
        self.batches += 1
        reading = scores[-1]
        if changed := self._is_change(reading):
            reading = yield from self._confirmed(reading)
            changed = self._is_change(reading)
        self._record(reading)
        if changed:
            search.new_environment(self.landmark[None], np.array([reading]))
            raise Changed
        return scores[:-1]

    def follow(self, points: Floats, before: Scores, now: Scores) -> None:
        """Move the landmark to the best of these points, or to one that has changed.

        The next batch then judges that change, which did not show at the old landmark.
        """
        if not (self.wavered or self.jitter):
            for row in (now != before).nonzero()[0]:
                if before[row] != FAILED and difference(now[row], before[row]) > self.tolerance:
                    self.landmark, self.reading = points[row].copy(), before[row]
                    return
        best = now.argmin()
        if now[best] + 1j * self.threshold < self.reading:
            self.landmark, self.reading = points[best].copy(), now[best]

    def restart(self, landmark: Floats, reading: Score) -> None:
        self.landmark, self.reading = landmark.copy(), reading
        self.batches, self.drift, self.wavered = 0, _ZERO, False

    def calibrate(self) -> Phases[Score]:
        """Measure the jitter afresh. Returns the landmark's usual reading."""
        readings = yield from self._read(_DIFFERENCES_KEPT // 4 + 1)
        sizes = np.nan_to_num(abs(np.diff(readings)), nan=0, posinf=0).astype(np.float64)
        # Drift is larger between batches than within one, so the last jump has a say too.
        jump = min(difference(readings[0], self.reading), 100 * sizes.max())
        self._keep(np.append(np.maximum(sizes, jump), sizes).repeat(2))
        usual: Score = np.sort(readings)[len(readings) // 2]
        return usual

    def _is_change(self, reading: Score) -> bool:
        if difference(reading, self.reading) > self.threshold:
            return True
        if self.batches < _DRIFT_BATCHES or not self.wavered:
            return False
        drift = abs(self.drift + reading - self.reading)
        return bool(drift > max(self.tolerance, _JITTERS_IN_A_DRIFT * self.jitter))

    def _confirmed(self, reading: Score) -> Phases[Score]:
        """Read again, so that no outlier, stray failure or onset of noise passes for a change."""
        if self.jitter or reading == FAILED:
            reading = np.sort((yield from self._read(3)))[1]
        elif difference((yield from self._read(1))[0], reading):
            reading = yield from self.calibrate()
        return reading

    def _read(self, count: int) -> Phases[Scores]:
        return (yield self.landmark[None].repeat(count, axis=0))

    def _record(self, reading: Score) -> None:
        size = difference(reading, self.reading)
        if 0 < size < math.inf:
            self.drift += reading - self.reading
            self.wavered = True
        if size < math.inf and (size or self.differences.any()):
            self._keep(np.concatenate([self.differences[1:], [size]]))
        self.reading = reading

    def _keep(self, differences: Floats) -> None:
        self.differences = differences
        # The upper quartile: changes are too rare to reach it, and coarse noise is not.
        self.jitter = float(np.sort(differences)[_DIFFERENCES_KEPT * 3 // 4])
