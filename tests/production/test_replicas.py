"""Several servers on one store."""

import contextlib
import itertools
import json
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
import pytest

from cuckoopt.client import Client, NotFound
from cuckoopt.v1 import session_service_pb2 as rpc
from tests.production.stores import connect
from tests.production.work import (
    assert_ends_undisturbed,
    create,
    finish,
    points_of,
    sphere,
    step,
    undisturbed_points,
)
from tests.servers import Server, stub_of, wait_until

# A replica that never polls, so that only another's announcement can wake its asks.
NO_POLL = """
from cuckoopt.server._store.postgres import PostgresDatabase
PostgresDatabase.poll_seconds = 3600
"""


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def servers(request, tmp_path_factory):
    store = tmp_path_factory.mktemp("replicas") / "store.db"
    if request.param == "postgres":
        store = request.getfixturevalue("postgres").new_database()
    with Server(store) as first, Server(store) as second:
        yield first, second


@pytest.fixture
def clients(servers):
    with Client(servers[0].address) as first, Client(servers[1].address) as second:
        yield first, second
        with contextlib.suppress(NotFound):
            first.delete_session("wing")


def test_one_replica_hands_out_and_the_other_is_told(clients):
    turns = itertools.cycle(itertools.permutations([create(client) for client in clients]))
    for asker, teller in turns:
        if (batch := asker.ask(10)) is None:
            break
        assert teller.tell(batch, sphere(batch.points)) == []
    np.testing.assert_array_equal(points_of(teller), undisturbed_points())


def test_asynchronous_session_gives_the_same_points_on_two_replicas_as_on_one(clients, client):
    def points(*ends):
        options = {"algorithm": "auto", "max_evaluations": 60, "parallelism": 4}
        options |= {"asynchronous": True, "session_id": "wing" if len(ends) > 1 else None}
        sessions = [create(each, **options) for each in ends]
        turns, chance, out = itertools.cycle(sessions), np.random.default_rng(2), []
        while (batch := next(turns).ask(1, timeout=0, never_expires=True)) is not None:
            out += [batch] * len(batch)
            if len(out) == 7 or not len(batch):
                told = out.pop(chance.integers(len(out)))
                teller = sessions[told.ids[0] % len(sessions)]
                assert teller.tell(told, sphere(told.points)) == []
        return points_of(sessions[0])

    np.testing.assert_array_equal(points(*clients), points(client))


def test_workers_on_both_replicas_get_each_point_once(clients):
    def work(session):
        handed_out = []
        while batch := session.ask(3):
            assert session.tell(batch, sphere(batch.points)) == []
            handed_out += batch.ids.tolist()
        return handed_out

    sessions = [create(client) for client in clients]
    with ThreadPoolExecutor(4) as pool:
        handed_out = sorted(itertools.chain(*pool.map(work, sessions * 2)))
    assert handed_out == list(range(1, 301))
    np.testing.assert_array_equal(points_of(sessions[0]), undisturbed_points())


def test_each_replica_sees_what_the_other_changed(clients):
    here, there = (create(client) for client in clients)
    step(there)
    held = here.ask()
    there.release(held)
    np.testing.assert_array_equal(step(here).ids, held.ids)
    there.stop()
    assert here.ask() is None
    there.extend(400)
    there.add([[0.0, 0.0, 0.0]], [-1.0])
    result = finish(here)
    assert (result.nfev, result.fun) == (400, -1.0)
    clients[1].delete_session("wing")
    with pytest.raises(NotFound):
        here.ask()


def test_a_session_made_anew_elsewhere_is_not_served_from_memory(clients):
    step(create(clients[0], seed=2))
    clients[1].delete_session("wing")
    step(create(clients[1]))
    assert_ends_undisturbed(clients[0].session("wing"))


def test_a_request_repeated_on_the_other_replica_has_the_effect_of_one(servers, clients):
    session = create(clients[0])
    with stub_of(servers[0].address) as first, stub_of(servers[1].address) as second:
        ask = rpc.AskRequest(session="sessions/wing", request_id="a", options={"max_points": 1})
        batch = first.Ask(ask).batch
        assert second.Ask(ask).batch == batch
        renewal = rpc.RenewLeasesRequest(session="sessions/wing", lease_ids=[batch.lease_id])
        assert not second.RenewLeases(renewal).lost_lease_ids
        tell = rpc.TellRequest(
            session="sessions/wing",
            request_id="t",
            point_ids=batch.point_ids,
            values=[1.0],
            added_points=[{"coordinates": [0, 0, 0], "values": [2.0]}],
            next_ask={"max_points": 1},
        )
        assert second.Tell(tell) == first.Tell(tell)
    assert session.history()["value"].tolist() == [1.0, 2.0]


def waiting_ask(server, stub):
    """An ask that has found all points out."""
    future = stub.Ask.future(rpc.AskRequest(session="sessions/wing"))
    wait_until(
        lambda: (
            server.metric("cuckoopt_rpc_in_flight") == 1
            and server.samples("cuckoopt_session_spent_evaluations", session="wing")
        )
    )
    assert not future.done()
    return future


def test_a_waiting_ask_gets_the_points_that_a_tell_elsewhere_opens(servers, clients):
    session = create(clients[0])
    batch = session.ask()
    with stub_of(servers[1].address) as stub:
        future = waiting_ask(servers[1], stub)
        session.tell(batch, sphere(batch.points))
        assert future.result().batch.point_ids[0] == batch.ids[-1] + 1


@pytest.mark.slow
def test_postgres_wakes_a_waiting_ask_with_no_poll_also_after_its_restart(postgres, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(NO_POLL)
    store = postgres.new_database()
    with (
        Server(store) as teller,
        Server(store, env={"PYTHONPATH": str(tmp_path)}) as asker,
        Client(teller.address) as client,
        stub_of(asker.address) as stub,
    ):
        postgres.stop()
        postgres.start()
        wait_until(lambda: listeners(store) == 2 and asker.metric("cuckoopt_store_up"))
        session = create(client)
        batch = session.ask(never_expires=True)
        future = waiting_ask(asker, stub)
        session.tell(batch, sphere(batch.points))
        # Unwoken, it would look again only at the end of its wait, after 30 s.
        assert future.result(25).batch.point_ids[0] == batch.ids[-1] + 1


def listeners(store):
    query = (
        "SELECT count(*) FROM pg_stat_activity "
        "WHERE datname = current_database() AND query LIKE 'LISTEN%'"
    )
    with connect(store) as connection:
        return connection.execute(query).fetchone()[0]


@pytest.mark.slow
def test_an_outage_of_postgres_is_reported_and_counts_against_no_lease(postgres):
    lease_seconds = 8
    url = postgres.new_database().replace("postgres@", "postgres:hunter2@")
    with Server(url) as server, Client(server.address) as client, stub_of(server.address) as stub:
        session = create(client, lease_seconds=lease_seconds)
        step(session)
        batch = stub.Ask(rpc.AskRequest(session="sessions/wing")).batch
        overdue = time.monotonic() + lease_seconds
        postgres.stop()
        try:
            assert server.metric("cuckoopt_store_up") == 0
            with pytest.raises(grpc.RpcError) as caught:
                stub.GetSession(rpc.GetSessionRequest(name="sessions/wing"))
            assert caught.value.code() == grpc.StatusCode.UNAVAILABLE
            wait_until(lambda: time.monotonic() > overdue)
        finally:
            postgres.start()
        assert len(session.ask(timeout=0)) == 0
        renewal = rpc.RenewLeasesRequest(session="sessions/wing", lease_ids=[batch.lease_id])
        assert not stub.RenewLeases(renewal).lost_lease_ids
        session.release()
        assert_ends_undisturbed(session)
        assert server.metric("cuckoopt_lease_expiries_total") == 0
        lines = [json.loads(line) for line in server.log().splitlines()]
        assert {line["message"] for line in lines} == {"PostgreSQL is unavailable"}
        assert sum("refused" in line["reason"] for line in lines) == 1
        assert "hunter2" not in server.log()
