"""Parallel work with no seed, which is asynchronous by now. It runs under every release."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from cuckoopt.client import Client

BOUNDS = [(-5, 5)] * 3


def bowl(x):
    return ((x - 1) ** 2).sum(axis=-1)


def tour(address):
    with Client(address) as client, ThreadPoolExecutor(4) as threads:
        pooled = client.minimize(bowl, BOUNDS, executor=threads, max_evaluations=80)

        first = client.minimize(bowl, BOUNDS, parallelism=4, max_evaluations=60)
        again = client.minimize(bowl, BOUNDS, parallelism=4, max_evaluations=60, seed=first.seed)

        # As the command fills a sheet. With no budget, only an empty answer ends it.
        session, asks = client.create_session(BOUNDS, parallelism=6), 0
        while asks < 5 and len(session.ask(10_000, timeout=0, never_expires=True)):
            asks += 1
    return {"pooled": pooled.nfev, "repeated": bool(np.array_equal(first.x, again.x)), "asks": asks}
