"""The coordinates in which the tracker climbs.

Each range counts as 1, and beyond a bound the box is mirrored. Within a thin margin the mirror's
crease is rounded off, so an optimum on a bound is a smooth top like any other.
"""

import numpy as np
from numpy.typing import NDArray

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._framework.search import Kind, Search

_MARGIN = 0.01


def climbed_columns(search: Search) -> NDArray[np.intp] | slice:
    """The continuous parameters, or all of them where there is none."""
    if len(search.discrete) in (0, search.dimension):
        return slice(None)
    return np.flatnonzero(search.kinds == Kind.CONTINUOUS)


class Chart:
    """Makes points from offsets about some centres."""

    def __init__(self, centres: Floats, search: Search) -> None:
        self._columns = climbed_columns(search)
        self._lower, self._span = search.lower[self._columns], search.span[self._columns]
        self._centres = centres
        self._origins = unfold((centres[:, self._columns] - self._lower) / self._span)
        self.dimension = len(self._span)

    def points(self, offsets: Floats) -> Floats:
        """From (n, centres, climbed parameters) to (n, centres, D)."""
        points = self._centres[None].repeat(len(offsets), axis=0)
        points[..., self._columns] = self._lower + self._span * fold(self._origins + offsets)
        return points


def fold(free: Floats) -> Floats:
    """From any numbers to the range 0 to 1."""
    if abs(free - 0.5).max() < 0.5 - _MARGIN:
        return free
    width = 1 + 2 * _MARGIN
    mirrored = abs((free - 1 - _MARGIN) % (2 * width) - width) - _MARGIN
    low, high = np.maximum(_MARGIN - mirrored, 0), np.maximum(mirrored - 1 + _MARGIN, 0)
    folded: Floats = mirrored + (low * low - high * high) / (4 * _MARGIN)
    return folded


def unfold(shares: Floats) -> Floats:
    """The inverse of `fold`."""
    edges = np.minimum(shares, 1 - shares)
    if edges.min() >= _MARGIN:
        return shares
    edges = np.where(edges < _MARGIN, np.sqrt(4 * _MARGIN * abs(edges)) - _MARGIN, edges)
    return np.where(shares < 0.5, edges, 1 - edges)
