"""Stored names are a format: a rename in the code must not change them."""

import dataclasses
import importlib
import pkgutil
import typing
from pathlib import Path

import pytest

import cuckoopt.benchmarks
import cuckoopt.engines
import cuckoopt.server
from cuckoopt._serialization.names import STORED_NAMES
from cuckoopt.engines._algorithms.auto.state import Role
from cuckoopt.engines._registry import ALGORITHMS

LINES = Path(__file__).with_name("stored_names.txt").read_text(encoding="utf-8").splitlines()
RELEASED = dict(line.split(":") for line in LINES[1:])


@pytest.fixture(scope="module")
def dataclasses_in_source():
    modules = [
        importlib.import_module(found.name)
        for package in (cuckoopt.benchmarks, cuckoopt.engines, cuckoopt.server)
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
        if not found.name.endswith("__main__")
    ]
    items = [item for module in modules for item in vars(module).values()]
    return {item for item in items if isinstance(item, type) and dataclasses.is_dataclass(item)}


@pytest.mark.parametrize("name", STORED_NAMES)
def test_entry_names_one_class_and_its_fields(name, dataclasses_in_source):
    classes = [item for item in dataclasses_in_source if item.__name__ == name]
    assert len(classes) == 1
    fields = [field.name for field in dataclasses.fields(classes[0])]
    assert set(STORED_NAMES[name]) <= set(fields)
    stored = [STORED_NAMES[name].get(field, field) for field in fields]
    assert len(set(stored)) == len(stored)


def stored_fields(dataclass):
    """By stored name: the field, and the dataclass that it holds, if any."""
    names, hints = STORED_NAMES.get(dataclass.__name__, {}), typing.get_type_hints(dataclass)
    fields = {}
    for field in dataclasses.fields(dataclass):
        held = filter(
            dataclasses.is_dataclass, [hints[field.name], *typing.get_args(hints[field.name])]
        )
        fields[names.get(field.name, field.name)] = field, next(held, None)
    return fields


@pytest.mark.parametrize("path", RELEASED)
def test_state_keeps_its_stored_names_and_new_fields_have_defaults(path):
    algorithm, *names = path.split(".")
    dataclass = ALGORITHMS[algorithm].state_type
    for name in names:
        _, dataclass = stored_fields(dataclass)[name]
    fields, released = stored_fields(dataclass), set(RELEASED[path].split())
    assert released <= fields.keys(), "list a renamed field in _serialization/names.py"
    for name in fields.keys() - released:
        field, _ = fields[name]
        assert field.default is not field.default_factory, f"{name} needs a default"


def test_roles_of_autos_stages_keep_their_stored_names():
    released = "opening refine nudge switch polish flights wide narrow scout evolution"
    assert set(released.split()) <= {role.value for role in Role}
