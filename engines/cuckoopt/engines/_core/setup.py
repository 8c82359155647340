"""Checking a search's arguments, and making its driver from them or from a checkpoint."""

import dataclasses
import secrets
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cuckoopt._inputs.errors import InvalidInput, unknown
from cuckoopt._inputs.numbers import (
    LARGEST_SEED,
    Floats,
    as_bounds,
    as_points,
    as_whole,
    check_range,
)
from cuckoopt._serialization import codec
from cuckoopt.engines import _registry
from cuckoopt.engines._core.checkpoint import FORMAT, Checkpoint, NewerCheckpoint, Setup
from cuckoopt.engines._core.generations import Driver
from cuckoopt.engines._framework.params import configure, params_of
from cuckoopt.engines._framework.search import MAX_DIMENSION, Kind

MAX_PARALLELISM = 10_000
_KINDS = {kind.name.lower(): kind for kind in Kind}


def new_driver(
    name: str,
    bounds: object,
    *,
    max_evaluations: int | None,
    seed: int | None,
    kinds: Sequence[str] | None,
    x0: ArrayLike | None,
    parallelism: int,
    noisy: bool,
    params: Mapping[str, object],
) -> Driver:
    declaration = _registry.find(name)
    box = _checked_bounds(bounds)
    codes = _checked_kinds(kinds, box)
    parallelism = as_whole(parallelism, "parallelism", 1, MAX_PARALLELISM)
    if max_evaluations is not None:
        max_evaluations = as_whole(max_evaluations, "max_evaluations", 1)
    elif declaration.needs_budget:
        raise InvalidInput(f'max_evaluations: "{name}" plans by its budget, so it needs one')

    population = params_of(declaration).get("population")
    if population and isinstance(population.default, int) and params.get("population") is None:
        params = {**params, "population": max(population.default, parallelism)}
    algorithm = configure(declaration, params)

    setup = Setup(
        algorithm=name,
        params=dataclasses.asdict(algorithm),
        bounds=box,
        kinds=codes,
        starting_points=box.T[:0] if x0 is None else checked_points(x0, box, codes, "x0"),
        # A drawn seed is small enough for every language's numbers.
        seed=secrets.randbits(48) if seed is None else as_whole(seed, "seed", 0, LARGEST_SEED),
        budget=max_evaluations,
        parallelism=parallelism,
        noisy=noisy,
    )
    driver = Driver(algorithm, setup)
    driver.proceed()
    return driver


def restored_driver(checkpoint: bytes) -> tuple[Driver, bool]:
    """The driver, and whether its batch is the one that was out when the checkpoint was taken."""
    saved = codec.decode(Checkpoint, checkpoint)
    declaration = _registry.ALGORITHMS.get(saved.setup.algorithm)
    if declaration is None or saved.format > FORMAT or saved.revision > declaration.revision:
        raise NewerCheckpoint(
            f'checkpoint: a later release of cuckoopt wrote it ("{saved.setup.algorithm}", '
            f"revision {saved.revision}); upgrade to carry on from it"
        )
    driver = Driver(configure(declaration, saved.setup.params), saved.setup)
    return driver, driver.resume(saved)


def checked_points(given: ArrayLike, bounds: Floats, kinds: NDArray[np.int8], field: str) -> Floats:
    """A user's own points, which must be ones that an engine could have proposed."""
    points = as_points(given, len(bounds), field)
    low, high = bounds.T
    inside = (points >= low) & (points <= high)
    wrong = ~inside | ((kinds != Kind.CONTINUOUS) & (points != points.round()))
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        number = "a whole number" if kinds[column] else "a number"
        raise InvalidInput(
            f"{field}[{row}], parameter {column}: expected {number} from {low[column]:g} to "
            f"{high[column]:g}, got {points[row, column]}"
        )
    return points.copy()


def _checked_bounds(given: object) -> Floats:
    bounds = as_bounds(given)
    if len(bounds) > MAX_DIMENSION:
        raise InvalidInput(f"bounds: at most {MAX_DIMENSION:,} parameters, got {len(bounds):,}")
    for index, (low, high) in enumerate(bounds.tolist()):
        check_range(low, high, f"bounds[{index}]")
    return bounds.copy()


def _checked_kinds(given: Sequence[str] | None, bounds: Floats) -> NDArray[np.int8]:
    if given is None:
        return np.zeros(len(bounds), np.int8)
    if len(given) != len(bounds):
        raise InvalidInput(f"kinds: expected {len(bounds)}, one for each parameter")
    for index, kind in enumerate(given):
        if kind not in _KINDS:
            raise unknown(f"kinds[{index}]", kind, _KINDS)
        if kind != "continuous" and (bounds[index] % 1).any():
            raise InvalidInput(f"bounds[{index}]: a parameter that is {kind} needs whole bounds")
    return np.array([_KINDS[kind] for kind in given], np.int8)
