"""A user's script, written against 0.1.0, which is interrupted and run again. Never change it."""

import contextlib
import itertools

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from cuckoopt.client import Client, Continuous, Integer
from cuckoopt.server import embedded

BUDGET = 40
PLANE = [(-5, 5), (-5, 5)]
NAMED = {
    "rate": Continuous(0.01, 10, log=True),
    "gap": Continuous(-2, 2, step=0.25),
    "layers": Integer(1, 9, step=2),
    "shape": ["round", 3, None, True],
}
# Each of the constraints says x[0] + x[1] >= 2.
FUNCTION = lambda x: 2 - x[0] - x[1]  # noqa: E731
NONLINEAR = NonlinearConstraint(lambda x: x[0] + x[1], 2, np.inf)
LINEAR = LinearConstraint([[1, 1]], 2, np.inf)

VARIANTS = {
    "plain": (PLANE, {}),
    "bounds": (Bounds([-5, -5], [5, 5]), {"maximize": True, "target": 1e9, "lease_seconds": 90}),
    "named": (NAMED, {"x0": {"rate": 0.1, "gap": 0.5, "layers": 3, "shape": None}}),
    "x0": (PLANE, {"x0": [1.0, 2.0]}),
    "x0-values": (
        PLANE,
        {"x0": [[1, 2], [3, 3], [0, 0]], "x0_values": [9.0, None, 4.0], "x0_violations": [0, 0, 2]},
    ),
    "function": (PLANE, {"constraints": [FUNCTION]}),
    "nonlinear": (PLANE, {"constraints": NONLINEAR}),
    "linear": (PLANE, {"constraints": LINEAR}),
    "all-constraints": (PLANE, {"constraints": [FUNCTION, NONLINEAR, LINEAR], "x0": [-1, -1]}),
}
NAMES = [f"{variant}.{algorithm}" for variant in VARIANTS for algorithm in ("auto", "de")]


class Interrupted(Exception):
    pass


def objective(x):
    if isinstance(x, dict):
        x = np.array([x["rate"], x["gap"], x["layers"], x["shape"] == "round"])
    return float(((x - 0.7) ** 2).sum())


def run(client, name, interrupt_after):
    variant, algorithm = name.split(".")
    space, options = VARIANTS[variant]
    if algorithm == "de":
        options = options | {"algorithm": "de", "params": {"population": 6}, "seed": 5}
    calls, result = itertools.count(), None

    def fun(x):
        if next(calls) == interrupt_after:
            raise Interrupted
        return objective(x)

    with contextlib.suppress(Interrupted):
        result = client.minimize(fun, space, session_id=name, max_evaluations=BUDGET, **options)
    history = client.session(name).history()
    return {
        "calls": next(calls),
        "result": result and {key: result[key] for key in ("fun", "nfev", "violation", "seed")},
        "history": {
            column: history[column].tolist()
            for column in [*client.session(name).info.space, "value", "violation", "added"]
        },
    }


def run_all(address, interrupt_after=None):
    with Client(address) as client:
        return {name: run(client, name, interrupt_after) for name in NAMES}


def run_embedded(store, interrupt_after=None):
    with embedded(store) as address:
        return run_all(address, interrupt_after)
