"""BfCS-wVN's Hooke-Jeeves search (Algorithm 9), which has a step size for each coordinate."""

from dataclasses import dataclass

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._framework.algorithm import Phases
from cuckoopt.engines._framework.scores import Score

# While values keep falling by themselves every probe succeeds, so a search needs an end.
_MAX_SWEEPS = 100
# A recovery replays a generation, so a long search is spread over several.
_COORDINATES_AT_ONCE = 10


@dataclass
class HookeJeeves:
    point: Floats
    score: Score
    steps: Floats
    sweeps_left: int = 0
    coordinate: int = 0
    improved: bool = False

    @property
    def running(self) -> bool:
        return self.sweeps_left > 0

    def begin(self, least_steps: Floats) -> None:
        if (self.steps >= least_steps).any():
            self.sweeps_left = _MAX_SWEEPS

    def advance(self, shrink: float, least_steps: Floats) -> Phases[None]:
        """Probe the next few coordinates. A sweep that improves nothing ends the search."""
        for _ in range(_COORDINATES_AT_ONCE):
            j = self.coordinate
            if self.steps[j] >= least_steps[j]:
                yield from self._probe(j, shrink)
            self.coordinate = (j + 1) % len(self.point)
            if self.coordinate == 0:
                self.sweeps_left = self.sweeps_left - 1 if self.improved else 0
                self.improved = False
                if not self.running:
                    return

    def _probe(self, j: int, shrink: float) -> Phases[None]:
        for step in (self.steps[j], -self.steps[j]):
            candidate = self.point[None].copy()
            candidate[0, j] += step
            score = (yield candidate)[0]
            if score < self.score:
                self.point, self.score, self.improved = candidate[0], score, True
                return
        self.steps[j] *= shrink
