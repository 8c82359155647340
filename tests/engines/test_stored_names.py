"""The table of stored names agrees with the classes that it speaks of."""

import dataclasses
import importlib
import pkgutil

import pytest

import cuckoopt.benchmarks
import cuckoopt.engines
import cuckoopt.server
from cuckoopt._serialization.names import STORED_NAMES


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
