"""Constraints in the protocol, and across a restart."""

import uuid

import grpc
import numpy as np
import pytest
from google.protobuf.json_format import MessageToDict, ParseDict

from cuckoopt._problem.constraints import Constraint
from cuckoopt._problem.parameters import Parameter
from cuckoopt._problem.results import Results
from cuckoopt.server._sessions.calls import Tell
from cuckoopt.v1 import session_service_pb2 as rpc
from tests.server.rig import Rig, box, sphere
from tests.servers import stub_of

SHARES = [{"name": name, "continuous": {"low": 0, "high": 1}} for name in "abc"]
AS_NUMBERS = [
    {"coefficients": dict.fromkeys("abc", 1), "low": 1, "high": 1},
    {"result": "stress", "high": 250},
]
AS_TEXTS = [{"text": "a + b + c == 1"}, {"text": "stress <= 250"}]

BUDGET = Constraint("x0 + x1 <= 1", high=1.0, coefficients={"x0": 1.0, "x1": 1.0})
MEASURED = [Constraint("g >= 2", low=2.0, result="g"), Constraint("h <= 0", high=0.0, result="h")]
GRID = [Parameter("", "integer", -4.0, 4.0)] * 3


@pytest.fixture(scope="module")
def stub(address):
    with stub_of(address) as stub:
        yield stub


def create(stub, constraints):
    request = rpc.CreateSessionRequest(session_id=uuid.uuid4().hex)
    spec = {"space": SHARES, "algorithm": "cs", "constraints": constraints}
    ParseDict(spec, request.session.spec)
    return stub.CreateSession(request).session.name


def ask(stub, name):
    return stub.Ask(rpc.AskRequest(session=name, options={"max_points": 2})).batch


def tell(stub, name, batch, **fields):
    request = rpc.TellRequest(session=name, point_ids=batch.point_ids, values=[1, 2])
    return stub.Tell(ParseDict(fields, request))


def stress(*values):
    return {"name": "stress", "values": values}


@pytest.mark.parametrize("constraints", [AS_NUMBERS, AS_TEXTS])
def test_a_client_with_no_parser_has_both_kinds(stub, constraints):
    name = create(stub, constraints)
    batch = ask(stub, name)
    assert np.reshape(batch.coordinates, (2, 3)).sum(axis=1) == pytest.approx(1)
    best = tell(stub, name, batch, results=[stress(260, 250)]).status.best
    assert MessageToDict(best)["constraints"] == [
        {"text": "a + b + c == 1", "level": pytest.approx(1), "active": True},
        {"text": "stress <= 250", "level": 250, "active": True},
    ]
    page = stub.ListEvaluations(rpc.ListEvaluationsRequest(parent=name))
    assert list(page.result_names) == ["stress"]
    assert [(each.results["stress"], each.violation) for each in page.evaluations] == [
        (260, 10),
        (250, 0),
    ]


@pytest.mark.parametrize(
    ("constraints", "words"),
    [
        ([{}], "limits no parameter and no result"),
        ([{"result": "stress"}], "it has no limit"),
        ([{"result": "a", "high": 1}], "is a parameter"),
        ([{"result": "g", "high": "NaN"}], "a limit must be within"),
        ([{"result": "g", "high": 1, "tolerance": 1}], "only an equality"),
        ([{"coefficients": {"d": 1}, "high": 1}], '"d" is no parameter'),
        ([{"coefficients": {"a": "NaN"}, "high": 1}], "a coefficient's size"),
        ([{"coefficients": {"a": 1, "b": 1}, "low": 3}], '"a + b >= 3"'),
        ([{"text": "a * b <= 1"}], '"a * b <= 1"'),
        ([{"text": "a <= 1"}] * 1_001, "at most 1,000"),
    ],
)
def test_a_bad_constraint_is_refused(stub, constraints, words):
    with pytest.raises(grpc.RpcError) as caught:
        create(stub, constraints)
    assert caught.value.code() == grpc.StatusCode.INVALID_ARGUMENT
    assert words in caught.value.details()


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({}, '"stress", which is missing'),
        ({"results": [stress(1)]}, 'results "stress": expected 2'),
        ({"results": [stress(1, 2)] * 2}, "a name stands twice"),
        ({"results": [stress(1, 2), {"values": [1, 2]}]}, "neither empty"),
        ({"results": [stress(1, 2)], "constraints": AS_NUMBERS[:1]}, "may only limit results"),
        ({"results": [stress(1, 2)], "constraints": [{"result": "stress", "low": 300}]}, "contra"),
        ({"constraints": [{"result": "stress", "high": 0}]}, '"stress", which is missing'),
    ],
)
def test_a_bad_tell_changes_nothing(stub, fields, words):
    name = create(stub, AS_TEXTS)
    batch = ask(stub, name)
    with pytest.raises(grpc.RpcError) as caught:
        tell(stub, name, batch, **fields)
    assert words in caught.value.details()
    reply = tell(stub, name, batch, results=[stress(1, 2)])
    assert (reply.status.best.feasible, len(reply.status.best.constraints)) == (True, 2)
    assert not reply.ignored_point_ids


def finish(rig, constraints):
    """Tells in pieces, so that a session is also stored in the middle of a batch."""
    points = []
    while batch := rig.ask(3):
        x = batch.points
        named = {"g": x[:, 0] * x[:, 2], "h": 1e6 * (1 - x[:, 1] ** 2)}
        results = Results.of(sphere(x), None, named)
        rig.call("tell", Tell(batch.point_ids, results, constraints=constraints))
        points.append(x)
    return np.concatenate(points), rig.status.best.standings


@pytest.mark.parametrize("algorithm", ["auto", "cs"])
@pytest.mark.parametrize("space", [box(), GRID], ids=["continuous", "with repeats"])
@pytest.mark.parametrize("declared", [True, False], ids=["in the spec", "told"])
def test_a_restart_after_every_call_changes_no_point(algorithm, space, declared):
    in_spec, told = (MEASURED, []) if declared else ([], MEASURED)
    options = {"algorithm": algorithm, "max_evaluations": 60, "constraints": [BUDGET, *in_spec]}
    restarted, kept = (finish(Rig(space, None, each, **options), told) for each in (True, False))
    np.testing.assert_equal(restarted, kept)
    assert [each.text for each in kept[1]] == ["x0 + x1 <= 1", "g >= 2", "h <= 0"]


def test_a_limit_that_a_later_tell_brings_holds_from_then_on():
    rig = Rig(algorithm="auto", max_evaluations=80)
    while rig.status.evaluations < 20:
        batch = rig.ask()
        rig.tell(batch.point_ids, 100 + sphere(batch.points))
    _, standings = finish(rig, MEASURED)
    assert len(rig.column("point_ids")) == 80
    assert [each.violation for each in standings] == [0, 0]
