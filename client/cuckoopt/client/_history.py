"""The history as columns."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cuckoopt._problem.results import VALUE
from cuckoopt._problem.space import Space
from cuckoopt.v1 import session_pb2 as pb

Columns = dict[str, NDArray[Any]]

_BEFORE = {"number": np.int64, "point_id": np.int64}
_AFTER = {
    "violation": np.float64,
    "failed": np.bool_,
    "failure_reason": object,
    "note": object,
    "worker": object,
    "environment": np.int64,
    "added": np.bool_,
}
_TIMES = ("ask_time", "tell_time")
_RESERVED = {*_BEFORE, "value", *_AFTER, *_TIMES}


def column_names(parameters: Sequence[str]) -> list[str]:
    """A parameter called "value", say, becomes "param_value"."""
    names: list[str] = []
    for name in parameters:
        if name in _RESERVED:
            while name in _RESERVED or name in parameters or name in names:
                name = f"param_{name}"
        names.append(name)
    return names


def result_columns(results: Sequence[str], parameters: Sequence[str]) -> list[str]:
    """A result that is called as another column is, "note" say, becomes "result_note"."""
    taken, names = {*_RESERVED, *column_names(parameters)}, []
    for name in results:
        if name in taken:
            while name in taken or name in results:
                name = f"result_{name}"
        names.append(name)
        taken.add(name)
    return names


def value_column(objectives: Iterable[str], parameters: Sequence[str]) -> str:
    """The column of the objective, by its own name if it has one."""
    names = [name for name in objectives if name != VALUE]
    return result_columns(names, parameters)[0] if names else VALUE


def read_columns(page: Sequence[pb.Evaluation], space: Space, results: Sequence[str]) -> Columns:
    def fields(dtypes: dict[str, Any]) -> Columns:
        return {
            name: np.array([getattr(each, name) for each in page], dtype)
            for name, dtype in dtypes.items()
        }

    def times(name: str) -> NDArray[Any]:
        stamps = (getattr(each, name) for each in page)
        micros = [stamp.seconds * 10**6 + stamp.nanos // 1000 or None for stamp in stamps]
        return np.array(micros, "datetime64[us]")

    points = np.array([np.array(each.coordinates, np.float64) for each in page])
    coordinates = space.columns(points.reshape(len(page), space.dimension))
    return {
        **fields(_BEFORE),
        **dict(zip(column_names(list(coordinates)), coordinates.values(), strict=True)),
        "value": np.array([each.values[0] for each in page], np.float64),
        **{
            column: np.array([each.results.get(name, np.nan) for each in page], np.float64)
            for name, column in zip(results, result_columns(results, space.names), strict=True)
        },
        **fields(_AFTER),
        **{name: times(name) for name in _TIMES},
    }
