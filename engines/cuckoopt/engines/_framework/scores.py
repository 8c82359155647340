"""The one comparison that ranks points for every engine.

A score is a complex number: the violation is its real part and the value its imaginary part.
numpy orders complex numbers by the real part and then the imaginary, so `<`, `argmin` and
`argsort` on scores put feasible points first, then smaller violations, then smaller values.
A point that breaks a measured constraint may have no value; its imaginary part is then +inf.
"""

import numpy as np
from numpy.typing import NDArray

from cuckoopt._inputs.numbers import Floats

Score = np.complex128
Scores = NDArray[np.complex128]

# The score of NaN, +inf and failures. It ranks last, and no score holds a NaN.
FAILED = Score(complex(np.inf, np.inf))


def to_scores(values: Floats, violations: Floats | None = None) -> Scores:
    scores = np.zeros(len(values), Score)
    scores.imag = values
    # argmax picks a NaN if there is one, so this is the quickest check that nothing failed.
    if violations is None and len(values) and values[values.argmax()] < np.inf:
        return scores
    usable = values < np.inf
    if violations is not None:
        scores.real = np.maximum(violations, 0.0)
        usable &= violations < np.inf
    if np.count_nonzero(usable) < len(usable):
        scores[~usable] = FAILED
    return scores


def values_of(scores: Scores) -> Floats:
    """For arithmetic on values. Mind that they may be infinite, with either sign."""
    return scores.imag


def violations_of(scores: Scores) -> Floats:
    return scores.real


def best_first(scores: Scores) -> NDArray[np.intp]:
    """The order of the scores. Ties keep their places, on every processor."""
    return scores.argsort(kind="stable")
