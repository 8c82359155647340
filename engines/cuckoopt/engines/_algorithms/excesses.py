"""Measured constraints in the form that the methods model.

An excess is how far a level lies beyond one limit, so it is at most 0 where that limit holds. An
equality has two. A point's outputs are a row of its value and then its excesses.
"""

import numpy as np
from numpy.typing import NDArray

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._framework.scores import FAILED, Scores, values_of, violations_of
from cuckoopt.engines._framework.search import Search

_KNEE = 3  # in typical sizes; a lower one bends more of a linear constraint
_MIN_SAMPLE = 3
_SUM_TOLERANCE = 1 + 1e-9  # a sum's rounding depends on its order


def outputs_of(scores: Scores, search: Search) -> Floats:
    """Those of the latest batch. A missing value is inf, and a missing excess −inf.

    A point that has failed, or has a violation that its levels do not explain, is inf throughout.
    """
    outputs = np.column_stack([values_of(scores), excesses(search.levels, search)])
    sound = explained(scores, search.levels, search) & (scores < FAILED) & (outputs[:, 0] > -np.inf)
    outputs[~sound] = np.inf
    return outputs


def compressed(outputs: Floats, typical: Floats | None) -> Floats:
    """Beyond a few times its typical size, an excess grows only as its logarithm.

    A stress is all but infinite where a wall is all but gone, and would drown every other point.
    """
    if typical is None:
        return outputs
    knees = np.append(np.inf, _KNEE * typical)
    beyond = knees * np.sign(outputs) * (1 + np.log(np.abs(outputs) / knees))
    return np.where(np.abs(outputs) > knees, beyond, outputs)


def typical_excesses(levels: Floats, search: Search) -> Floats:
    """The median size of each at these levels, or inf where that tells nothing."""
    sizes = np.sort(np.abs(excesses(levels, search)), axis=0)
    if len(sizes) < _MIN_SAMPLE:
        return np.full(sizes.shape[1], np.inf)
    middle = np.isfinite(sizes).sum(axis=0) // 2
    medians = sizes[middle, np.arange(len(middle))]
    return np.where(medians > 0, medians, np.inf)


def excesses(levels: Floats, search: Search) -> Floats:
    both: Floats = np.concatenate(
        [levels - search.limits.high, search.limits.low - levels], axis=-1
    )
    return np.where(np.isnan(both), -np.inf, both)[..., _limited(search)]


def explained(scores: Scores, levels: Floats, search: Search) -> NDArray[np.bool_]:
    """Whether a point's levels account for all of its violation."""
    sums: Floats = np.maximum(excesses(levels, search), 0).sum(axis=1)
    return violations_of(scores) <= _SUM_TOLERANCE * sums


def complete(outputs: Floats) -> NDArray[np.bool_]:
    return np.asarray(np.isfinite(outputs).all(axis=-1))


def usable(outputs: Floats) -> NDArray[np.bool_]:
    """A point with no value may yet have the levels that it broke."""
    return np.asarray(np.isfinite(outputs).any(axis=-1))


def violation(outputs: Floats) -> Floats:
    """The norm of the positive excesses."""
    broken = np.maximum(outputs[..., 1:], 0)
    norms: Floats = np.sqrt(np.vecdot(broken, broken))
    return norms


def bands(search: Search) -> Floats:
    """For each excess, the distance between its constraint's two limits."""
    return np.tile(search.limits.high - search.limits.low, 2)[_limited(search)]


def _limited(search: Search) -> NDArray[np.bool_]:
    return np.isfinite(np.append(search.limits.high, search.limits.low))
