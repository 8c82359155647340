"""`engines.minimize` and `Client.minimize` take the same input, and give the same answer."""

import inspect
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import Bounds

from cuckoopt import engines
from cuckoopt.client import Categorical, Client, Continuous, Integer, InvalidInput

MIXED = {
    "rate": Continuous(1e-4, 1, log=True),
    "gap": Continuous(0, 1, step=0.1),
    "layers": Integer(1, 8),
    "metal": Categorical(["tin", "zinc", None]),
}
SERVER_ONLY = {"session_id", "lease_seconds", "max_expiries", "evaluation_timeout", "history"}


def mixed(p):
    return np.log10(p["rate"] / 0.01) ** 2 + p["gap"] + abs(p["layers"] - 3) + (p["metal"] is None)


def bowl(x, centre=1):
    return ((x - centre) ** 2).sum(axis=-1)


def picky(x):
    return 1 / int(x[0] < 2) + x[1] ** 2


@pytest.mark.parametrize(
    ("fun", "space", "options"),
    [
        (mixed, MIXED, {}),
        (mixed, MIXED, {"maximize": True, "target": 9, "algorithm": "de", "population": 7}),
        (bowl, Bounds([-5, -5], [5, 5]), {"vectorized": True, "args": (2,), "parallelism": 4}),
        (bowl, [(-5, 5)] * 2, {"x0": [[1, 2], [3, 3]], "x0_values": [None, 8], "noisy": True}),
        (bowl, [(0, 4), (-5, 5), (0, 2)], {"kinds": ["integer", "continuous", "categorical"]}),
        (bowl, [Integer(0, 3), Integer(0, 3)], {"params": {"population": 5}, "algorithm": "cs"}),
        (bowl, [(-5, 5)] * 2, {"constraints": [lambda x: 2 - x[0]]}),
        (picky, [(-5, 5)] * 2, {"on_error": "fail"}),
    ],
)
def test_same_options_give_the_same_answer(client, fun, space, options):
    local = engines.minimize(fun, space, max_evaluations=60, seed=3, **options)
    served = client.minimize(fun, space, max_evaluations=60, seed=3, **options)
    del served["session_id"]
    np.testing.assert_equal(dict(local), dict(served))


def test_executor_serves_both(client):
    with ThreadPoolExecutor(3) as threads:
        local, served = (
            minimize(bowl, [(-5, 5)] * 2, max_evaluations=60, seed=3, executor=threads)
            for minimize in (engines.minimize, client.minimize)
        )
    assert (local.fun, local.nfev) == (served.fun, 60)


def test_only_the_servers_own_options_differ():
    local, served = (
        set(inspect.signature(f).parameters) for f in (engines.minimize, Client.minimize)
    )
    assert served - local == SERVER_ONLY | {"self"}
    assert local <= served
    for name in SERVER_ONLY:
        with pytest.raises(InvalidInput, match=f"{name}: it needs a server"):
            engines.minimize(bowl, [(0, 1)], **{name: 1})
