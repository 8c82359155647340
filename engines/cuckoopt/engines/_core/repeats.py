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
    """The points evaluated so far, each with its score and then its levels, as bytes.

    A store may take `unsaved`, and look them up.
    """

    def __init__(
        self, look_up: Callable[[Sequence[bytes]], dict[bytes, bytes]] = lambda _: {}
    ) -> None:
        self._look_up = look_up
        self.unsaved: dict[bytes, bytes] = {}

    def remember(self, points: Floats, scores: Scores, levels: Floats | None) -> int:
        """Returns how many of the points were new."""
        keys = _keys(points)
        known = self._recall(keys)
        rows = np.column_stack([scores.real, scores.imag, *([] if levels is None else [levels])])
        new = {key: row.tobytes() for key, row in zip(keys, rows, strict=True) if key not in known}
        self.unsaved |= new
        return len(new)

    def split(
        self, points: Floats, width: int = 0
    ) -> tuple[Floats, NDArray[np.intp], Scores, Floats]:
        """The new points, each once; where each point's score will be; the known scores and levels.

        A place counts through the new points, and on through the known ones. `width` is the
        number of measured constraints; those that were named since a point was evaluated are NaN.
        """
        keys = _keys(points)
        known = self._recall(keys)
        new: dict[bytes, int] = {}
        for row, key in enumerate(keys):
            if key not in known:
                new.setdefault(key, row)
        places = {key: place for place, key in enumerate([*new, *known])}
        sources = np.array([places[key] for key in keys], np.intp)
        padding, size = np.full(width, np.nan).tobytes(), 8 * (2 + width)
        rows = np.frombuffer(b"".join((each + padding)[:size] for each in known.values()))
        rows = rows.reshape(len(known), 2 + width)
        return (
            points[list(new.values())],
            sources,
            rows[:, :2].copy().view(Score)[:, 0],
            rows[:, 2:],
        )

    def find_new(
        self, space: Space, count: int, cursor: int, rng: np.random.Generator
    ) -> tuple[Floats, int]:
        """Up to `count` new points, and the number below which the listed space is all known."""
        found, *_ = self.split(space.uniform(max(count, _CANDIDATES), rng))
        while not len(found) and space.size is not None and cursor < space.size:
            end = min(cursor + _CANDIDATES, space.size)
            found, *_ = self.split(space.listed(np.arange(cursor, end)))
            cursor = cursor if len(found) else end
        return found[:count], cursor

    def _recall(self, keys: list[bytes]) -> dict[bytes, bytes]:
        unsaved = {key: self.unsaved[key] for key in keys if key in self.unsaved}
        return self._look_up(list(set(keys) - unsaved.keys())) | unsaved


def _keys(points: Floats) -> list[bytes]:
    return [hashlib.blake2b(row.tobytes(), digest_size=16).digest() for row in points]
