"""Checkpoints of every engine, each named case.algorithm.moment."""

import base64

import numpy as np

from cuckoopt import engines
from cuckoopt.client import InvalidInput
from tests.compatibility import stages
from tests.compatibility.cases import CASES, step_engine
from tests.compatibility.reading import read_engine

BUDGET = 400
# Long after the 60 points of the discrete case are known, `cmaes` of 0.1.0 gets very slow.
DISCRETE_BUDGET = 100
# The budgets at which `auto` goes through its later stages.
AUTO_BUDGETS = {"plain": 2_000, "mixed": 1_500, "noisy": 600, "constrained": 1_300, "parallel": 900}


def record():
    samples = {}
    for algorithm in engines.names():
        for case_name, case in CASES.items():
            if not case.maximize and (not case.moving or _is_dynamic(algorithm)):
                budget = DISCRETE_BUDGET if case_name == "discrete" else BUDGET
                for moment, engine in _moments(algorithm, case, budget):
                    samples[f"{case_name}.{algorithm}.{moment}"] = _sample(engine, budget)
    for case_name, budget in AUTO_BUDGETS.items():
        for moment, engine in _stages_of_auto(CASES[case_name], budget):
            samples[f"{case_name}.auto.{moment}"] = _sample(engine, budget)

    stored = [base64.b16decode(each["bytes"]) for name, each in samples.items() if ".auto." in name]
    covered = {stages.stage_of(checkpoint) for checkpoint in stored} - {None}
    assert covered == stages.AUTO_STAGES, covered ^ stages.AUTO_STAGES
    return samples


def _is_dynamic(algorithm):
    try:
        _create(algorithm, CASES["plain"], BUDGET).notify_change()
    except InvalidInput:
        return False
    return True


def _sample(engine, budget):
    checkpoint = base64.b16encode(engine.checkpoint()).decode()
    return {"budget": budget, "read": read_engine(engine), "bytes": checkpoint}


def _create(algorithm, case, budget, x0=None):
    options = {"kinds": case.kinds, "noisy": case.noisy, "parallelism": case.parallelism}
    return engines.create(algorithm, case.bounds, max_evaluations=budget, seed=1, x0=x0, **options)


def _run(engine, case):
    """The checkpoint before each batch."""
    checkpoints = []
    while not engine.done:
        checkpoints.append(engine.checkpoint())
        step_engine(engine, case)
    return checkpoints


def _add_points(engine, case):
    points = np.clip([[1.0], [2.0]], *np.transpose(case.bounds))
    engine.add(points, *case.evaluate(points, np.full(2, engine.evaluations)))


def _moments(algorithm, case, budget):
    engine = _create(algorithm, case, budget, x0=np.transpose(case.bounds)[1])
    yield "new", engine
    checkpoints = _run(engine, case)
    if case is CASES["plain"]:
        yield "done", engine
    engine = engines.restore(checkpoints[stages.pick(checkpoints)])
    yield "midway", engine
    if case.parallelism > 1:
        return
    _add_points(engine, case)
    yield "added", engine
    if case.moving:
        engine.notify_change()
        yield "notified", engine
        step_engine(engine, case)
        yield "responding", engine
        return
    # The generation that takes the added points in has them stored at its boundary.
    while not engine.done and stages.header_of(engine.checkpoint())["newcomers"]:
        step_engine(engine, case)
    yield "adopting", engine


def _stages_of_auto(case, budget):
    checkpoints = _run(_create("auto", case, budget), case)
    for stage, indices in stages.first_stretches(checkpoints).items():
        stretch = [checkpoints[index] for index in indices]
        engine = engines.restore(stretch[stages.pick(stretch)])
        yield stage, engine
        _add_points(engine, case)
        yield f"{stage}-added", engine
        yield f"{stage}-ending", engines.restore(stretch[-1])
