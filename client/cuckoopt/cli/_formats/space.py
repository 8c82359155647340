"""Spaces and points as they are typed: in --param, in a TOML file, and in a sheet's cells."""

import functools
import math
import re
import tomllib
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cuckoopt._inputs.errors import InvalidInput, quote, unknown
from cuckoopt._inputs.texts import as_text
from cuckoopt._problem.parameters import Declared, read_parameters
from cuckoopt._problem.space import Space
from cuckoopt.cli._formats.notation import decode, folded, read_label, read_number, spell
from cuckoopt.client import Batch, Categorical, Continuous, Integer

Parameters = dict[str, Declared]

_FORMS = "LOW:HIGH, LOW:HIGH:STEP, log:LOW:HIGH, any of them after int:, or choice:A,B,C"
_KEYS = ("low", "high", "type", "log", "step", "choices")
_TYPES = ("float", "int")
_COMPARISON = re.compile("[<>=≤≥]")
_LARGEST_FILE = 4 * 2**20


def read_space(file: Path | None, params: Sequence[str]) -> tuple[Parameters, list[str]]:
    """The file's parameters and then those of --param; and the file's constraints."""
    space, constraints = _read_file(file) if file else ({}, [])
    for given in params:
        name, text = split_pair(given, "--param", "x=-5:5")
        if name in space:
            raise InvalidInput(f"--param: {quote(name)} stands twice; drop or rename one")
        space[name] = _from_text(text, f"--param {quote(name)}")
    return space, constraints


def split_pair(given: str, field: str, example: str) -> tuple[str, str]:
    name, equals, text = given.partition("=")
    if not (equals and name.strip()):
        raise InvalidInput(
            f"{field}: expected a name, = and more, as in {example}, got {quote(given)}"
        )
    return name.strip(), text.strip()


def read_point(given: str, space: Parameters) -> dict[str, Any]:
    """A point of --start, such as "x=1,layers=2"."""
    point = {}
    for pair in given.split(","):
        name, text = split_pair(pair, "--start", "x=1.5,layers=2")
        if name not in space:
            raise unknown("--start", name, list(space)[:50])
        point[name] = read_coordinate(text, space[name], f"--start {quote(name)}")
    return point


def read_coordinate(text: str, parameter: Declared, field: str) -> Any:
    """One of the parameter's values."""
    if isinstance(parameter, Categorical):
        exact = [label for label in parameter.labels if spell(label) == text]
        alike = exact or [label for label in parameter.labels if may_be_label(text, label)]
        if len(alike) != 1:
            raise unknown(field, text, map(spell, parameter.labels[:50]))
        return alike[0]
    number = read_number(text)
    if number is None or _axis(parameter, field).outside(np.array([[float(number)]])).any():
        raise InvalidInput(f"{field}: expected a value of {describe(parameter)}, got {quote(text)}")
    return int(number) if isinstance(parameter, Integer) else float(number)


def may_be_label(text: str, label: Any) -> bool:
    """A spreadsheet turns true into TRUE, 007 into 7, and 0.5 into 0,5."""
    number, own = read_number(text), read_number(spell(label))
    if number is not None and own is not None and math.isclose(number, own, rel_tol=1e-9):
        return True
    return folded(text) == folded(spell(label))


def describe(parameter: Declared) -> str:
    """As --param takes it."""
    if isinstance(parameter, Categorical):
        return "choice:" + ",".join(map(spell, parameter.labels))
    words = ["int"] * isinstance(parameter, Integer) + ["log"] * parameter.log
    numbers = [each for each in (parameter.low, parameter.high, parameter.step) if each is not None]
    return ":".join(words + [repr(each).removesuffix(".0") for each in numbers])


def named_points(batch: Batch) -> dict[int, dict[str, Any]]:
    """A batch's points by their ids."""
    return dict(zip(batch.ids.tolist(), batch._space.by_name(batch.points), strict=True))


def named(space: Parameters, x: Any) -> dict[str, Any]:
    """A point by name. The SDK gives an array if the session's parameters have no names."""
    return x if isinstance(x, dict) else Space(read_parameters(space)).by_name(x[None])[0]


@functools.cache
def _axis(parameter: Continuous | Integer, field: str) -> Space:
    return Space(read_parameters([parameter], field))


def _from_text(text: str, field: str) -> Declared:
    parts = [part.strip() for part in text.split(":")]
    if parts[0] == "choice" and len(parts) > 1:
        labels = [label.strip() for label in text.partition(":")[2].split(",")]
        if not all(labels):
            raise InvalidInput(f"{field}: a choice is empty in {quote(text)}; drop its comma")
        return Categorical([read_label(label) for label in labels])
    words = set()
    while parts and parts[0] in (*_TYPES, "log"):
        words.add(parts.pop(0))
    numbers = [float(number) for part in parts if (number := read_number(part)) is not None]
    if len(numbers) != len(parts) or len(parts) not in (2, 3) or words >= set(_TYPES):
        raise InvalidInput(f"{field}: expected {_FORMS}, got {quote(text)}")
    return _from_range(numbers, "int" in words, "log" in words, field)


def _from_range(numbers: list[Any], whole: bool, log: bool, field: str) -> Declared:
    if whole:
        if odd := [each for each in numbers if not (math.isfinite(each) and each == int(each))]:
            raise InvalidInput(f"{field}: an int needs whole numbers, got {quote(odd[0])}")
        numbers = [int(each) for each in numbers]
    low, high, *rest = numbers
    return (Integer if whole else Continuous)(low, high, log=log, step=rest[0] if rest else None)


def _read_file(file: Path) -> tuple[Parameters, list[str]]:
    with file.open("rb") as stream:
        data = stream.read(_LARGEST_FILE + 1)
    if len(data) > _LARGEST_FILE:
        raise InvalidInput(f"{file}: a space's file may take 4 MB")
    text = decode(data, errors="replace")
    try:
        entries = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InvalidInput(f"{file}: this is not TOML: {error}{_lookalike(text, error)}") from None
    # TOML puts a line below a [table] into that table, where its writer hardly meant it.
    tables = [entries, *(each for each in entries.values() if isinstance(each, dict))]
    constraints = [each for table in tables for each in _take_constraints(table, file)]
    if not entries:
        raise InvalidInput(f'{file}: it has no parameters; add a line such as x = "-5:5"')
    # An unreadable comment does no harm.
    if "\N{REPLACEMENT CHARACTER}" in str([entries, constraints]):
        raise InvalidInput(f"{file}: a name or label is not UTF-8; save the file as UTF-8")
    space = {name: _from_entry(entry, f"{file}, {quote(name)}") for name, entry in entries.items()}
    return space, constraints


def _lookalike(text: str, error: Exception) -> str:
    """Names the character at fault if the eye cannot tell, as with a no-break space."""
    if not (place := re.search(r"at line (\d+), column (\d+)", str(error))):
        return ""
    line, column = map(int, place.groups())
    char = text.split("\n")[line - 1][column - 1 : column]
    if char.isascii() or char.isalpha():
        return ""
    return f"; replace the {unicodedata.name(char, 'character').lower()} there with a plain one"


def _take_constraints(table: dict[str, Any], file: Path) -> list[str]:
    """A parameter may be called "constraints" too; it then holds no comparison."""
    for key, entry in table.items():
        texts = entry if isinstance(entry, list) else [entry]
        compares = any(isinstance(each, str) and _COMPARISON.search(each) for each in texts)
        if folded(key) in ("constraint", "constraints") and (compares or not texts):
            del table[key]
            return [as_text(each, f"{file}, {key}") for each in texts]
    return []


def _from_entry(entry: Any, field: str) -> Declared:
    match entry:
        case str():
            return _from_text(entry, field)
        case [int() | float() as low, int() | float() as high] if not isinstance(low, bool):
            raise InvalidInput(
                f'{field}: {entry} could be a range or two choices; write "{low}:{high}", '
                f"or {{ choices = {entry} }}"
            )
        case list():
            return Categorical(entry)
        case {"choices": list(labels)} if len(entry) == 1:
            return Categorical(labels)
        case dict():
            return _from_table(entry, field)
    raise InvalidInput(
        f'{field}: expected a text such as "-5:5", a list of choices, or a table with low and '
        f"high, got {quote(entry)}"
    )


def _from_table(table: dict[str, Any], field: str) -> Declared:
    for key in table:
        if key not in _KEYS:
            raise unknown(field, key, _KEYS)
    if "choices" in table or not table.keys() >= {"low", "high"}:
        raise InvalidInput(f"{field}: expected low and high, or else only a list of choices")
    kind, log = folded(str(table.get("type", "float"))), table.get("log", False)
    if kind not in _TYPES:
        raise unknown(f"{field} type", kind, _TYPES)
    if not isinstance(log, bool):
        raise InvalidInput(f"{field} log: expected true or false, got {quote(log)}")
    numbers = []
    for key in ("low", "high", "step")[: 2 + ("step" in table)]:
        if (number := read_number(str(table[key]))) is None:
            raise InvalidInput(f"{field} {key}: expected a number, got {quote(table[key])}")
        numbers.append(float(number))
    return _from_range(numbers, kind == "int", log, field)
