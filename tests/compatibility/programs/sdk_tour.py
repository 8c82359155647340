"""A program written against 0.1.0 that makes every call of the SDK. Never change it.

It returns all that it saw. With seeds and published algorithms, every release sees the same.
"""

import asyncio
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from cuckoopt.client import (
    AsyncClient,
    Categorical,
    Client,
    Comparison,
    Contender,
    Continuous,
    CuckooptError,
    Integer,
)
from tests.compatibility.reading import plain, without_times

PLANE = [(-5, 5), (-5, 5)]
SEEDED = {"algorithm": "cs", "params": {"population": 6}, "seed": 1, "max_evaluations": 60}


def tour(address):
    with Client(address, worker="tour", retry_seconds=30) as client:
        parts = _ask_and_tell, _minimize, _changes, _errors, _campaigns
        seen = {part.__name__: list(map(plain, part(client))) for part in parts}
        seen["algorithms"] = {
            each.name: {param.name: plain(param.default) for param in each.params}
            for each in client.algorithms()
            if each.name in ("cs", "de")
        }
    return without_times(seen | {"asynchronous": plain(asyncio.run(_asynchronous(address)))})


def sphere(x, centre=0.7):
    return ((x - centre) ** 2).sum(axis=-1)


def _ask_and_tell(client):
    space = {
        "rate": Continuous(0.01, 10, log=True),
        "layers": Integer(1, 9),
        "shape": Categorical(["round", 3, None]),
    }
    start = {"rate": 1.0, "layers": 2, "shape": "round"}
    options = {"maximize": True, "target": 1e6, "parallelism": 3, "noisy": False, "history": "all"}
    options |= {"x0": [start], "x0_values": [-4.0], "x0_violations": [0.5], "skip_repeats": True}
    options |= {"lease_seconds": 600, "max_expiries": 2, "evaluation_timeout": 3_600}
    session = client.create_session(space, session_id="bench", **SEEDED, **options)
    yield session.info
    batch = session.ask(4, timeout=30, never_expires=True)
    yield from (batch, batch.decode(), session.open_points())
    words = {"failures": [None, "it melted"], "notes": ["at 20 °C", None]}
    yield session.tell(batch[:2], [1.0, np.nan], [0.25, 0.0], **words)
    yield session.tell(batch.ids[1:3], [2.0, 3.0])
    session.release(batch)
    session.add([start | {"layers": 5}], [2.5], notes=["by hand"])
    yield from (session.status(), session.stop(), session.ask(), session.extend(70))
    for batch in client.session("bench"):
        session.tell(batch, -sphere(batch.points))
    yield from (session.best(), session.history(), list(session.history_pages(after=65)))
    yield list(client.sessions())
    client.delete_session("bench")


def _minimize(client):
    def minimize(name, **options):
        return dict(client.minimize(sphere, PLANE, session_id=name, **SEEDED | options))

    yield minimize("args", args=(1.5,), on_error="fail", history="improvements")
    yield client.session("args").history()
    yield minimize("vectorized", vectorized=True, constraints=[lambda x: 2 - x[:, 0]], history=5)
    yield client.session("vectorized").history()
    yield minimize("target", vectorized=True, target=5.0)
    yield minimize("callback", vectorized=True, callback=lambda result: result.nfev >= 12)
    with ThreadPoolExecutor(2) as executor:
        yield minimize("executor", executor=executor)
    yield minimize("auto", algorithm=None, params=None, max_evaluations=20)["nfev"]


def _changes(client):
    options = {"algorithm": "cs-reevaluating", "session_id": "moving"}
    session = client.create_session(PLANE, **SEEDED | options)
    batch = session.ask()
    session.tell(batch, sphere(batch.points))
    void = session.ask()
    yield from (session.notify_change(), session.tell(void, sphere(void.points)))
    yield dict(session.run(sphere))


def _errors(client):
    for mistake in (
        lambda: client.session("nowhere"),
        lambda: client.create_session(PLANE, session_id="args", **SEEDED | {"seed": 2}),
        lambda: client.create_session(PLANE, algorithm="nothing"),
        lambda: client.create_session([(1, 0)]),
        lambda: client.session("args").extend(5),
        lambda: client.session("args").notify_change(),
        lambda: client.campaigns.get("nowhere"),
    ):
        try:
            yield mistake()
        except CuckooptError as error:
            yield type(error).__name__


def _campaigns(client):
    campaigns, contenders = client.campaigns, ["cs", Contender("de", {"population": 8}, "small")]
    sizes = {"functions": ["sphere"], "dimensions": [2], "max_evaluations": 100}
    spec = Comparison("classic", contenders, runs=3, **sizes)
    yield next(suite.budgets for suite in campaigns.suites() if suite.name == "classic")
    yield campaigns.estimate(spec).evaluations
    yield campaigns.create(spec, campaign_id="small").spec
    yield from (campaigns.wait("small"), list(campaigns.watch("small"))[-1])
    yield from (campaigns.get("small"), list(campaigns.list()), list(campaigns.runs("small")))
    yield dict.fromkeys(campaigns.statistics("small"))
    with tempfile.TemporaryDirectory() as folder:
        campaigns.export("small", Path(folder, "runs.csv"))
        yield dict.fromkeys(Path(folder, "runs.csv").read_text().splitlines()[0].split(","))
    campaigns.create(Comparison("classic", ["cs"], runs=1_000), campaign_id="long")
    yield campaigns.cancel("long").state
    campaigns.delete("long")
    yield [each.id for each in campaigns.list()]


async def _asynchronous(address):
    async def fun(x):
        return sphere(x)

    async with AsyncClient(address) as client:
        session = await client.create_session(PLANE, **SEEDED)
        async for batch in session:
            await session.tell(batch, sphere(batch.points))
        result = await client.minimize(fun, PLANE, session_id="async", **SEEDED)
        return [await session.status(), dict(result)]
