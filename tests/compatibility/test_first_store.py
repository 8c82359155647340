"""The small store that 0.1.0 came with: samples/0.1.0.sql, and what the SDK read from it."""

import hashlib
import json

import numpy as np
import pytest

from cuckoopt.client import Client
from cuckoopt.server import embedded
from tests.compatibility.archive import SAMPLES, restore
from tests.production.work import sphere

BUDGET = 150


def read_all(client):
    found = {}
    for info in client.sessions():
        history, status = client.session(info.id).history(), info.status
        names = [*info.space, "point_id", "value", "violation", "failure_reason", "note", "worker"]
        columns = [history[name].tolist() for name in names]
        columns.append(history["tell_time"].astype(np.int64).tolist())
        digest = hashlib.sha256(json.dumps(columns).encode()).hexdigest()[:16]
        counts = (
            f"{status.evaluations} told, {status.added_points} added, {status.leased_points} out"
        )
        best = status.best and status.best.value
        found[f"sessions/{info.id}"] = f"{status.state}, {counts}, best {best}, history {digest}"
    for campaign in client.campaigns.list():
        runs = [f"{run.name} {run.error}" for run in client.campaigns.runs(campaign.id)]
        found[f"campaigns/{campaign.id}"] = ", ".join([campaign.status.state, *runs])
    return found


@pytest.mark.slow
def test_the_first_store_is_read_whole_and_carried_on(store):
    sample = SAMPLES / "0.1.0.sql"
    restore(sample.read_text(), store)
    with embedded(store) as address, Client(address) as client:
        assert read_all(client) == json.loads(sample.with_suffix(".json").read_text())
        assert "sphere" in client.campaigns.text("finished")

        leased = client.session("leased")
        assert leased.tell([1, 2, 3], [3.0, 2.0, 1.0]) == []
        client.session("finished").extend(BUDGET)
        for info in client.sessions():
            session = client.session(info.id)
            for batch in session:
                session.tell(batch, sphere(batch.points))
            status = session.status()
            if info.id == "discrete":
                history = session.history()
                points = list(zip(history["layers"], history["shape"], strict=True))
                assert (status.state, len(points), len(set(points))) == ("space_exhausted", 60, 60)
            else:
                assert (status.state, status.evaluations) == ("budget_spent", BUDGET), info.id
        assert leased.history()["value"][:3].tolist() == [3.0, 2.0, 1.0]
