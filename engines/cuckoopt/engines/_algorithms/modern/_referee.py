"""Under noise, the answer is the point that does best when it is measured again."""

from dataclasses import dataclass

import numpy as np

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._algorithms.modern._record import to_box, whole_batches
from cuckoopt.engines._framework.algorithm import Phases
from cuckoopt.engines._framework.scores import FAILED, Score, Scores, values_of
from cuckoopt.engines._framework.search import Search

# Measuring again takes about one evaluation in this many.
_PERIOD = 8
_MOST_MEASUREMENTS = 256


@dataclass
class Referee:
    champion: Floats
    # Only scores from after the champion was picked: the one that picked it was lucky.
    scores: Scores
    last_match: int = 0

    def match_size(self, search: Search, next_batch: int) -> int:
        """How many measurements are due now. The end of a budget is always a match."""
        since = search.evaluations - self.last_match
        size = whole_batches(min(max(since / (_PERIOD - 1), 4), _MOST_MEASUREMENTS), search)
        if search.budget is not None and search.budget - search.evaluations < size + next_batch:
            left = search.budget - search.evaluations
            return min(left + -left % search.parallelism, max(size, _MOST_MEASUREMENTS))
        return size if since >= max((_PERIOD - 1) * size, 0.4 * self.last_match) else 0

    def match(self, challenger: Floats, size: int, search: Search) -> Phases[None]:
        """The challenger has more search behind it, so it wins unless it is clearly worse."""
        defences = size // 3 if len(self.scores) else 0
        rows = np.repeat([challenger, self.champion], [size - defences, defences], axis=0)
        scores = yield to_box(rows, search)
        attack, defence = (
            scores[: size - defences],
            np.append(self.scores, scores[size - defences :]),
        )
        doubt = np.hypot(_standard_error(attack), _standard_error(defence))
        if _mean(attack) <= _mean(defence) + complex(0, doubt):
            self.champion, self.scores = challenger, attack
        else:
            self.scores = defence[-_MOST_MEASUREMENTS:]
        self.last_match = search.evaluations
        if _mean(self.scores) < FAILED:
            search.recommend(to_box(self.champion, search), _mean(self.scores))


def _mean(scores: Scores) -> Score:
    """The mean of the measurements that gave a number, unless most did not."""
    measured = scores[scores < FAILED]
    if 2 * len(measured) < max(len(scores), 1):
        return FAILED
    return Score(complex(measured.real.mean(), (measured.imag / len(measured)).sum()))


def _standard_error(scores: Scores) -> float:
    values = values_of(scores[np.isfinite(scores)])
    return float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else 0.0
