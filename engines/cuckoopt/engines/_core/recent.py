"""The latest evaluated points, in a ring of pages.

A stored row for each point would add two fifths to a batch's round trip. In a continuous space that
buys little, since a repeat there is nearly always of a point that was proposed lately.
"""

import struct
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

# A page holds 57 points that have no measured constraints.
_PAGES, _PAGE_BYTES = 64, 2_048
# A record is a point's key and the length of its results, and then those.
_HEAD = struct.Struct("<16sI")


@dataclass
class Ring:
    """The part that is stored with every call."""

    pages: int = 0  # how many were ever filled
    open_page: NDArray[np.uint8] = field(default_factory=lambda: np.empty(0, np.uint8))


class RecentPoints:
    def __init__(
        self,
        ring: Ring,
        read: Callable[[Sequence[bytes]], dict[bytes, bytes]],
        write: Callable[[bytes, bytes], None],
    ) -> None:
        self._ring = ring
        self._read = read
        self._write = write
        # By key: the results, and the number of the latest page with them. Read when first needed.
        self._index: dict[bytes, tuple[bytes, int]] | None = None
        self._keys_on: dict[int, list[bytes]] = {}

    def remember(self, results: dict[bytes, bytes]) -> None:
        ring, page = self._ring, bytearray(self._ring.open_page.data)
        for key, row in results.items():
            page += _HEAD.pack(key, len(row)) + row
            self._enter(key, row, ring.pages)
            if len(page) >= _PAGE_BYTES:
                self._write(_page_key(ring.pages), bytes(page))
                self._forget(ring.pages - _PAGES)
                ring.pages, page = ring.pages + 1, bytearray()
        ring.open_page = np.frombuffer(page, np.uint8)

    def recall(self, keys: Sequence[bytes]) -> dict[bytes, bytes]:
        """A point that keeps coming back is entered anew, so that it is never forgotten."""
        index = self._load() if self._index is None else self._index
        found = {key: index[key] for key in keys if key in index}
        old = self._ring.pages - _PAGES // 2
        if ageing := {key: row for key, (row, page) in found.items() if page < old}:
            self.remember(ageing)
        return {key: row for key, (row, _) in found.items()}

    def _load(self) -> dict[bytes, tuple[bytes, int]]:
        ring, self._index = self._ring, {}
        numbers = range(max(ring.pages - _PAGES, 0), ring.pages)
        stored = self._read([_page_key(number) for number in numbers])
        pages = [*(stored[_page_key(number)] for number in numbers), ring.open_page.tobytes()]
        for number, page in enumerate(pages, numbers.start):
            for key, row in _records(page):
                self._enter(key, row, number)
        return self._index

    def _enter(self, key: bytes, row: bytes, page: int) -> None:
        if self._index is not None:
            self._index[key] = row, page
            self._keys_on.setdefault(page, []).append(key)

    def _forget(self, page: int) -> None:
        for key in self._keys_on.pop(page, ()):
            if self._index and key in self._index and self._index[key][1] == page:
                del self._index[key]


def _page_key(number: int) -> bytes:
    """No point's key is this short."""
    return b"page %d" % (number % _PAGES)


def _records(page: bytes) -> Iterator[tuple[bytes, bytes]]:
    end = 0
    while end < len(page):
        key, size = _HEAD.unpack_from(page, end)
        start = end + _HEAD.size
        end = start + size
        yield key, page[start:end]
