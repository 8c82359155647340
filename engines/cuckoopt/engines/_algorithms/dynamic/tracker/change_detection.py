"""Change detection by re-evaluation, which tells a change from noise and drift.

Every batch ends with one known point, the sensor. The noise level is the usual difference between
two of its readings: 1.6 deviations of normal noise, and 0 for an exact objective that stands still.
A change is a jump of several noise levels, or a slow drift that has added up to more.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._framework.algorithm import Phases
from cuckoopt.engines._framework.scores import FAILED, Score, Scores
from cuckoopt.engines._framework.search import Search

_WINDOW, _CALIBRATIONS = 64, 16  # differences kept, and measured at once; more is surer and slower
# In noise levels. Lower sees smaller changes, and raises more false alarms.
_CHANGE_LEVELS, _DRIFT_LEVELS = 3.5, 5.0  # drift needs more, as it is tested again and again
_DRIFT_BATCHES = 50  # between changes by drift; fewer spends more on responding
_MAX_JUMP_RATIO = 100  # to the largest difference in a calibration; a larger jump is no drift
_ROUNDING = 1e-12  # sums that are taken in another order differ by about this share
_ZERO = Score(0)


class Changed(Exception):
    """The batch met a change, so its scores cannot be compared."""


def _difference(now: Score, before: Score) -> float:
    if now == before:
        return 0.0
    size = float(abs(now - before))
    if not math.isfinite(size):
        return math.inf
    return size if size > _ROUNDING * abs(before) else 0.0


@dataclass
class ChangeDetector:
    """The sensor, its last reading, and what its readings have shown.

    Attributes:
        tolerance: The user's: a difference that is never a change.
        differences: The latest ones between successive readings, from which `noise` comes.
        batches, drift: Since the last change: the batches, and how far the readings have moved.
        varied: Some readings have differed since the last change, so there is noise or drift.
    """

    sensor: Floats
    reading: Score
    tolerance: float
    differences: Floats = field(default_factory=lambda: np.zeros(_WINDOW))
    noise: float = 0.0
    batches: int = 0
    drift: Score = _ZERO
    varied: bool = False

    @property
    def threshold(self) -> float:
        return max(self.tolerance, _CHANGE_LEVELS * self.noise)

    def evaluate(self, points: Floats, search: Search) -> Phases[Scores]:
        """Clip and evaluate the points, or report a change and raise `Changed`."""
        batch = np.concatenate([points, self.sensor[None]])
        scores = yield batch
        points[:] = batch[:-1]
        self.batches += 1
        reading = scores[-1]
        if changed := self._is_change(reading):
            reading = yield from self._confirmed(reading)
            changed = self._is_change(reading)
        self._record(reading)
        if changed:
            search.new_environment(self.sensor[None], np.array([reading]))
            raise Changed
        return scores[:-1]

    def move_sensor(self, points: Floats, before: Scores, now: Scores) -> None:
        """Move the sensor to the best of these points, or to one that has changed.

        The next batch then judges that change, which did not show at the old sensor.
        """
        if not (self.varied or self.noise):
            for row in (now != before).nonzero()[0]:
                if before[row] != FAILED and _difference(now[row], before[row]) > self.tolerance:
                    self.sensor, self.reading = points[row].copy(), before[row]
                    return
        best = now.argmin()
        if now[best] + 1j * self.threshold < self.reading:
            self.sensor, self.reading = points[best].copy(), now[best]

    def restart(self, sensor: Floats, reading: Score) -> None:
        self.sensor, self.reading = sensor.copy(), reading
        self.batches, self.drift, self.varied = 0, _ZERO, False

    def calibrate(self) -> Phases[Score]:
        """Measure the noise level afresh. Returns the sensor's usual reading."""
        readings = yield from self._read(_CALIBRATIONS + 1)
        sizes = np.nan_to_num(abs(np.diff(readings)), nan=0, posinf=0).astype(np.float64)
        # Drift is larger between batches than within one, so the last jump counts too.
        jump = min(_difference(readings[0], self.reading), _MAX_JUMP_RATIO * sizes.max())
        self._keep(np.append(np.maximum(sizes, jump), sizes).repeat(2))
        usual: Score = np.sort(readings)[len(readings) // 2]
        return usual

    def _is_change(self, reading: Score) -> bool:
        if _difference(reading, self.reading) > self.threshold:
            return True
        if self.batches < _DRIFT_BATCHES or not self.varied:
            return False
        drift = abs(self.drift + reading - self.reading)
        return bool(drift > max(self.tolerance, _DRIFT_LEVELS * self.noise))

    def _confirmed(self, reading: Score) -> Phases[Score]:
        """Read again, so that an outlier, a failure or the onset of noise is not a change."""
        if self.noise or reading == FAILED:
            reading = np.sort((yield from self._read(3)))[1]
        elif _difference((yield from self._read(1))[0], reading):
            reading = yield from self.calibrate()
        return reading

    def _read(self, count: int) -> Phases[Scores]:
        return (yield self.sensor[None].repeat(count, axis=0))

    def _record(self, reading: Score) -> None:
        size = _difference(reading, self.reading)
        if 0 < size < math.inf:
            self.drift += reading - self.reading
            self.varied = True
        if size < math.inf and (size or self.differences.any()):
            self._keep(np.concatenate([self.differences[1:], [size]]))
        self.reading = reading

    def _keep(self, differences: Floats) -> None:
        self.differences = differences
        # The upper quartile ignores rare changes, yet sees noise whose readings often tie.
        self.noise = float(np.sort(differences)[_WINDOW * 3 // 4])
