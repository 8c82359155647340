"""The points of the published engines, as a digest by sample. It runs under every release."""

import sys

import numpy as np

from cuckoopt import engines
from cuckoopt.client import Client
from cuckoopt.server import embedded
from tests.compatibility.archive import checkpoint_of, load, restore
from tests.compatibility.cases import (
    CASES,
    DYNAMIC,
    PUBLISHED,
    algorithm_of,
    case_of,
    finish_engine,
    finish_session,
    step_engine,
)
from tests.compatibility.reading import digest


def names():
    for case_name, case in CASES.items():
        for algorithm in PUBLISHED:
            if not case.moving or algorithm in DYNAMIC:
                yield f"{case_name}.{algorithm}"


def budget_of(name):
    return 60 if name.startswith("discrete.") else 400


def from_seeds():
    """With a starting point, and an added point and a change after the second batch."""
    found = {}
    for name in names():
        case = case_of(name)
        low, high = np.transpose(case.bounds)
        options = {"kinds": case.kinds, "noisy": case.noisy, "parallelism": case.parallelism}
        options |= {"max_evaluations": budget_of(name), "seed": 7, "x0": low}
        engine = engines.create(algorithm_of(name), case.bounds, **options)
        batches = [step_engine(engine, case) for _ in range(2) if not engine.done]
        engine.add([high], [3.0])
        if case.moving:
            engine.notify_change()
        found[name] = _digest(np.concatenate([*batches, finish_engine(engine, case)]))
    return found


def from_checkpoints(version):
    return {
        name: _digest(finish_engine(engines.restore(checkpoint_of(version, name)), case_of(name)))
        for name in load(version, "checkpoints")
        if algorithm_of(name) in PUBLISHED
    }


def from_new_sessions(store):
    found = {}
    with embedded(store) as address, Client(address) as client:
        for name in names():
            case = case_of(name)
            options = {"algorithm": algorithm_of(name), "max_evaluations": budget_of(name) // 2}
            options |= {"noisy": case.noisy, "maximize": case.maximize, "seed": 7}
            space = case.space or case.bounds
            session = client.create_session(space, parallelism=case.parallelism, **options)
            found[name] = _digest(np.column_stack(finish_session(session, case)))
    return found


def from_stored_sessions(version, store):
    recorded = load(version, "store")
    restore(recorded["dump"], store)
    with embedded(store) as address, Client(address) as client:
        return {
            name: _digest(np.column_stack(finish_session(client.session(name), case_of(name))))
            for name in recorded["sessions"]
            if algorithm_of(name) in PUBLISHED
        }


def imported_files():
    """Where the code that gave these points lies."""
    modules = [each for name, each in sys.modules.items() if name.startswith("cuckoopt.")]
    return [each.__file__ for each in modules]


def _digest(points):
    return digest((points + 0.0).tolist())  # adding 0 turns -0.0 into 0.0
