"""Every algorithm, by name. Each family lists its own in its `__init__`."""

from typing import Any

from cuckoopt._inputs.errors import unknown
from cuckoopt.engines._algorithms import dynamic, modern, published
from cuckoopt.engines._framework.algorithm import Algorithm

DEFAULT = "auto"

ALGORITHMS: dict[str, type[Algorithm[Any]]] = {
    algorithm.name: algorithm
    for family in (modern, published, dynamic)
    for algorithm in family.ALGORITHMS
}


def names() -> list[str]:
    """The algorithms that `create` and `minimize` take."""
    return list(ALGORITHMS)


def find(name: str) -> type[Algorithm[Any]]:
    if not isinstance(name, str) or name not in ALGORITHMS:
        raise unknown("algorithm", name, ALGORITHMS)
    return ALGORITHMS[name]
