"""Not evaluating a point twice."""

import hashlib
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from cuckoopt._inputs.numbers import Floats
from cuckoopt._problem.space import Space
from cuckoopt.engines._framework.scores import Score, Scores

_CANDIDATES = 256


class KnownPoints:
    """The scores of the points evaluated so far. A store may take `unsaved`, and look them up."""

    def __init__(
        self, look_up: Callable[[Sequence[bytes]], dict[bytes, bytes]] = lambda _: {}
    ) -> None:
        self._look_up = look_up
        self.unsaved: dict[bytes, bytes] = {}

    def remember(self, points: Floats, scores: Scores) -> int:
        """Returns how many of the points were new."""
        keys = _keys(points)
        known = self._recall(keys)
        new = {k: score.tobytes() for k, score in zip(keys, scores, strict=True) if k not in known}
        self.unsaved |= new
        return len(new)

    def split(self, points: Floats) -> tuple[Floats, NDArray[np.intp], Scores]:
        """The new points, each once; where every point's score will be; and the known scores.

        A place counts through the new points, and on through the known scores.
        """
        keys = _keys(points)
        known = self._recall(keys)
        new: dict[bytes, int] = {}
        for row, key in enumerate(keys):
            if key not in known:
                new.setdefault(key, row)
        places = {key: place for place, key in enumerate([*new, *known])}
        sources = np.array([places[key] for key in keys], np.intp)
        return points[list(new.values())], sources, np.frombuffer(b"".join(known.values()), Score)

    def find_new(
        self, space: Space, count: int, cursor: int, rng: np.random.Generator
    ) -> tuple[Floats, int]:
        """Up to `count` new points, and the number below which the listed space is all known."""
        found, _, _ = self.split(space.uniform(max(count, _CANDIDATES), rng))
        while not len(found) and space.size is not None and cursor < space.size:
            end = min(cursor + _CANDIDATES, space.size)
            found, _, _ = self.split(space.listed(np.arange(cursor, end)))
            cursor = cursor if len(found) else end
        return found[:count], cursor

    def _recall(self, keys: list[bytes]) -> dict[bytes, bytes]:
        unsaved = {key: self.unsaved[key] for key in keys if key in self.unsaved}
        return self._look_up(list(set(keys) - unsaved.keys())) | unsaved


def _keys(points: Floats) -> list[bytes]:
    return [hashlib.blake2b(row.tobytes(), digest_size=16).digest() for row in points]
