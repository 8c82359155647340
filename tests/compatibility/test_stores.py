"""The store of each release, behind today's server, on SQLite and PostgreSQL."""

import contextlib
from types import SimpleNamespace

import numpy as np
import pytest
from google.protobuf.json_format import MessageToDict, ParseDict

from cuckoopt.client import Client
from cuckoopt.server import embedded
from cuckoopt.v1 import session_service_pb2 as rpc
from tests.compatibility.archive import RELEASES, load, restore
from tests.compatibility.cases import (
    DISCRETE_POINTS,
    DYNAMIC,
    algorithm_of,
    case_of,
    finish_session,
    tell,
)
from tests.compatibility.reading import assert_holds, plain, read_campaigns, read_runs, read_session
from tests.servers import stub_of


@pytest.fixture(params=RELEASES)
def opened(request, store):
    recorded = load(request.param, "store")
    restore(recorded["dump"], store)
    with (
        embedded(store, campaign_workers=1) as address,
        Client(address, retry_seconds=10) as client,
        stub_of(address) as stub,
    ):
        yield SimpleNamespace(client=client, stub=stub, **recorded)


@contextlib.contextmanager
def about(name):
    try:
        yield
    except Exception as error:
        error.add_note(f"in the session {name}")
        raise


def test_a_store_reads_as_it_did_in_its_release(opened):
    listed = {info.id: plain(info) for info in opened.client.sessions()}
    assert list(listed) == list(opened.sessions)
    for name, recorded in opened.sessions.items():
        with about(name):
            assert_holds(listed[name], recorded["info"], name)
            assert_holds(read_session(opened.client.session(name), opened.stub), recorded, name)
    assert_holds(read_campaigns(opened.client), opened.campaigns, "campaigns")


@pytest.mark.parametrize("store", ["sqlite"], indirect=True)  # the next test takes both
def test_the_points_that_were_out_can_be_told(opened):
    for name, recorded in opened.sessions.items():
        status, ids = recorded["info"]["status"], recorded["open_points"]["ids"]
        if ids and not status["done"]:
            with about(name):
                session = opened.client.session(name)
                tell(session, case_of(name), session.open_points())
                after = session.status()
                assert after.evaluations == status["evaluations"] + len(ids)
                assert after.done or not set(session.ask().ids) & set(ids)


@pytest.mark.slow
def test_every_session_carries_on_with_no_evaluation_lost_or_doubled(opened):
    for name in opened.sessions:
        with about(name):
            carry_on(opened.client.session(name))


def carry_on(session):
    case, before, earlier = case_of(session.id), session.status(), session.history()
    ids, _ = finish_session(session, case)
    after, history = session.status(), session.history()

    assert len(set(ids)) == len(ids) == after.evaluations - before.evaluations
    assert not set(ids) & set(earlier["point_id"])
    assert (after.added_points, after.leased_points) == (before.added_points, 0)
    if before.done and before.state != "stopped":
        assert plain(after) == plain(before)
    elif after.state == "space_exhausted":
        points = list(zip(history["layers"], history["shape"], strict=True))
        assert len(points) == len(set(points)) == DISCRETE_POINTS
    else:
        assert (after.state, after.evaluations) == ("budget_spent", before.max_evaluations)
    if session.id.startswith("discrete.") and session.id.endswith((".midway", ".recalled")):
        dynamic = algorithm_of(session.id) in DYNAMIC
        assert after.state == ("budget_spent" if dynamic else "space_exhausted")

    total, sign = after.evaluations + after.added_points, -1 if case.maximize else 1
    if session.id.endswith("history-latest"):
        assert history["number"].tolist() == list(range(total - 29, total + 1))
        return
    for column, values in earlier.items():
        assert plain(history[column][: len(values)]) == plain(values), column
    if session.id.endswith("history-improvements"):
        assert (np.diff(history["value"]) < 0).all()
    else:
        assert history["number"].tolist() == list(range(1, total + 1))
        assert history["point_id"][len(earlier["number"]) :].tolist() == ids.tolist()
        assert after.failed_evaluations == history["failed"].sum()
    if case.keeps_best and after.environment == 0:
        measured = ~history["failed"]
        ranks = zip(history["violation"][measured], sign * history["value"][measured], strict=True)
        assert (after.best.violation, sign * after.best.value) == min(ranks)


@pytest.mark.slow
def test_leases_and_repeated_requests_keep_their_terms(opened):
    assert_repeats_get_their_stored_answers(opened)
    client = opened.client

    # Once the expiring lease has ended, the other one has been silent for as long.
    session = client.session("plain.cs.expiring")
    out = session.open_points()
    assert session.ask(timeout=60).ids[0] in out.ids
    session = client.session("plain.cs.never-expiring")
    assert len(session.ask(timeout=1)) == 0
    assert session.status().leased_points == 5
    tell(session, case_of(session.id), session.open_points())
    assert session.status().evaluations == 5

    session = client.session("plain.cs.released")
    assert session.ask(4).ids.tolist() == [1, 2, 3, 4]

    # A point that has outlived a lease goes out alone, and its second expiry is its last.
    name = "sessions/plain.cs.expired"
    batch = opened.stub.Ask(rpc.AskRequest(session=name)).batch
    assert list(batch.point_ids) == [1]
    crash = rpc.ReleaseLeasesRequest(session=name, lease_ids=[batch.lease_id], crashed=True)
    opened.stub.ReleaseLeases(crash)
    assert client.session("plain.cs.expired").history()["failed"].tolist() == [True]


def assert_repeats_get_their_stored_answers(opened):
    stub, requests = opened.stub, opened.requests
    names = "plain.cs.receipts", "dynamic.tracker.receipts"
    before = [plain(opened.client.session(name).status()) for name in names]

    reply = stub.Tell(ParseDict(requests["tell"], rpc.TellRequest()))
    assert list(reply.ignored_point_ids) == requests["ignored"]
    reply = stub.Ask(ParseDict(requests["open_ask"], rpc.AskRequest()))
    assert_holds(MessageToDict(reply.batch), requests["batch"], "batch")
    assert not stub.Ask(ParseDict(requests["ended_ask"], rpc.AskRequest())).HasField("batch")
    stub.NotifyChange(ParseDict(requests["notice"], rpc.NotifyChangeRequest()))
    assert [plain(opened.client.session(name).status()) for name in names] == before

    renewal = rpc.RenewLeasesRequest(
        session="sessions/plain.cs.receipts", lease_ids=["open-ask", "ended-ask"]
    )
    assert list(stub.RenewLeases(renewal).lost_lease_ids) == ["ended-ask"]


@pytest.mark.slow
def test_the_campaign_under_way_finishes_and_all_are_reported(opened):
    campaigns, recorded = opened.client.campaigns, opened.campaigns["under-way"]
    status = campaigns.wait("under-way")
    planned = recorded["info"]["status"]["planned_runs"]
    assert (status.state, status.finished_runs, status.failed_runs) == ("finished", planned, 0)
    runs = read_runs(opened.client, "under-way")
    assert len(recorded["runs"]) < len(runs) == planned
    assert_holds(runs, recorded["runs"], "runs")

    assert campaigns.get("cancelled").status.state == "cancelled"
    for name, campaign in opened.campaigns.items():
        function = next(iter(campaign["runs"].values()))["function"]
        assert function in campaigns.text(name), name
