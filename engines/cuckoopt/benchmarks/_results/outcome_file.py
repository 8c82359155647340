"""Outcomes as the bytes that are stored, and the file in which an export's worker gets them."""

import pickle
from collections.abc import Iterable, Iterator
from pathlib import Path

from cuckoopt._serialization import codec
from cuckoopt.benchmarks._campaign.run import Outcome


def append(path: Path, stored: Iterable[tuple[int, bytes]]) -> None:
    """Add encoded outcomes, in the order of their runs' indices."""
    with path.open("ab") as file:
        file.writelines(map(pickle.dumps, stored))


def read(path: Path) -> Iterator[tuple[int, Outcome]]:
    with path.open("rb") as file:
        while file.peek(1):
            index, data = pickle.load(file)
            yield index, decoded(data)


def decoded(data: bytes) -> Outcome:
    try:
        return codec.decode(Outcome, data)
    except codec.Damaged:
        return Outcome(failure="its stored result is damaged")
