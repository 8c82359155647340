"""Thousands of workers in one session."""

import numpy as np
import pytest

from cuckoopt._problem.results import Results
from cuckoopt.client import Client
from cuckoopt.server._hosting import serialization
from cuckoopt.server._sessions.calls import Ask, Release, Tell
from cuckoopt.server._sessions.leases import Lease
from cuckoopt.v1 import session_service_pb2 as rpc
from tests.server.rig import Rig
from tests.servers import Server, stub_of, wait_until


def test_call_stores_and_checks_no_lease_but_its_own(monkeypatch):
    rig = Rig(forgetful=False, params={"population": 300}, max_evaluations=None)
    for number in range(200):
        rig.ask(1, request_id=f"lease-{number}")
    session, checked, deadline = rig.session, [], Lease.deadline
    monkeypatch.setattr(Lease, "deadline", lambda *a: checked.append(a) or deadline(*a))

    session.ask(Ask(1, request_id="new"), rig.clock)
    session.renew(["lease-7"], rig.clock)
    session.tell(Tell(np.array([1]), Results.of(np.ones(1))), rig.clock)
    update = serialization.take_update(session)
    written = {key: row is not None for key, row in update.leases.items()}
    assert written == {"new": True, "lease-7": True, "lease-0": False}
    assert b"lease-" not in update.session_state
    assert len(checked) == 1


@pytest.mark.parametrize("seed", range(10))
def test_session_in_memory_and_one_read_back_after_each_call_agree(seed):
    def play(forgetful):
        rig = Rig(forgetful=forgetful, lease_seconds=10.0, evaluation_timeout=4.0, max_expiries=2)
        rng, seen = np.random.default_rng(seed), []
        for step in range(150):
            out = rig.session.open_points(0, 100)[0].point_ids
            some = rng.permutation(out)[: rng.integers(1, 4)]
            leases = [str(each) for each in rng.integers(max(step - 8, 0), step + 1, 3)]
            match rng.integers(6):
                case 0 | 1:
                    batch = rig.ask(int(rng.integers(1, 5)), request_id=str(step))
                    seen.append(batch and batch.point_ids.tolist())
                case 2:
                    seen.append(rig.tell(some, some))
                case 3:
                    seen.append(rig.call("renew", leases))
                case 4:
                    rig.call("release", Release(leases, some, crashed=rng.random() < 0.3))
            rig.wait(rng.exponential(1.0))
            seen.append((out.tolist(), rig.status.leased, rig.status.expiries))
        assert rig.status.expiries
        return seen, rig.column("point_ids").tolist(), rig.column("asked_at").tolist()

    assert play(forgetful=False) == play(forgetful=True)


@pytest.mark.slow
def test_thousands_of_asks_at_once_are_all_let_in_and_served(tmp_path):
    workers = 2_048
    with (
        Server(tmp_path / "store.db") as server,
        Client(server.address) as client,
        stub_of(server.address) as stub,
    ):
        options = {"algorithm": "de", "params": {"population": workers}, "session_id": "wide"}
        session = client.create_session([(-5, 5)] * 2, **options)
        batch = session.ask()
        request = rpc.AskRequest(session="sessions/wide", options={"max_points": 1})
        asks = [stub.Ask.future(request) for _ in range(workers)]
        wait_until(
            lambda: (
                server.metric("cuckoopt_rpc_in_flight") + sum(ask.done() for ask in asks) >= workers
            )
        )
        session.tell(batch, batch.points[:, 0])
        # On a slow machine some have waited as long as the server lets them.
        batches = [
            ask.result().batch.point_ids or stub.Ask(request).batch.point_ids for ask in asks
        ]
        assert sorted(each for (each,) in batches) == list(range(workers + 1, 2 * workers + 1))
