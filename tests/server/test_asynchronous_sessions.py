"""A session's rules while points overlap. The rig reads the session back after every call."""

import numpy as np
import pytest

from cuckoopt._problem.constraints import Constraint
from cuckoopt._problem.parameters import Parameter
from cuckoopt._problem.results import Results
from cuckoopt.client import InvalidInput
from cuckoopt.server._sessions.calls import Release, Tell
from tests.engines.test_asynchrony import ASYNCHRONOUS, probe  # noqa: F401 (a fixture)
from tests.server.rig import Rig, box, own, sphere

GRID = [Parameter("", "integer", 0.0, 5.0)] * 3
LIMIT = Constraint("load <= 1", high=1.0, result="load")


def asynchronous(**options):
    return Rig(**{"algorithm": "probe", "asynchronous": True, "parallelism": 4} | options)


def wander(rig, seed, limited):
    """All kinds of calls in a random order. Returns each point that went out, by its id."""
    chance, given, out = np.random.default_rng(seed), {}, []
    extended = rig.session.spec.algorithm == "jso"  # which refuses
    calls = ["ask", "tell", "wait", "release", "stop", "add"]
    while not (rig.status.done and extended):
        if rig.status.done:
            extended = rig.call("extend", rig.status.budget + 15)
        call = chance.choice(calls, p=[0.45, 0.4, 0.04, 0.04, 0.02, 0.05])
        if call == "ask" and (batch := rig.ask(int(chance.integers(1, 4)))):
            for point_id, point in zip(batch.point_ids.tolist(), batch.points, strict=True):
                assert np.array_equal(given.setdefault(point_id, point), point)
            out += batch.point_ids.tolist()
        elif call == "tell" and out:
            ids = sorted({out.pop(chance.integers(len(out))) for _ in range(min(len(out), 2))})
            points = np.array([given[each] for each in ids])
            results = Results.of(sphere(points), None, {"load": points[:, 0]})
            limits = [LIMIT] if limited and rig.status.evaluations > 20 else []
            rig.call("tell", Tell(np.array(ids), results, constraints=limits))
        elif call == "wait":
            rig.wait(40)
        elif call == "release":
            rig.call("release", Release())
        elif call == "stop":
            rig.call("stop")
            rig.call("extend", None)
        elif call == "add":
            point = chance.integers(0, 6, (1, 3))
            rig.tell([], [], added=own(point, sphere(point).tolist()))
        assert rig.status.evaluations + rig.status.leased <= rig.status.budget
    return given


@pytest.mark.parametrize("limited", [False, True], ids=["free", "limited"])
@pytest.mark.parametrize("space", [box(), GRID], ids=["box", "grid"])
@pytest.mark.parametrize("algorithm", ["probe", *ASYNCHRONOUS])
def test_restart_after_every_call_of_any_kind_changes_nothing(algorithm, space, limited, caplog):
    for seed in range(3 if algorithm == "probe" else 1):
        options = {"algorithm": algorithm, "space": space, "max_evaluations": 45, "max_expiries": 1}
        steady, restarted = (asynchronous(forgetful=each, **options) for each in (False, True))
        given = wander(steady, seed, limited)
        wander(restarted, seed, limited)
        for column in "point_ids", "points", "values":
            assert steady.column(column).tobytes() == restarted.column(column).tobytes()
        asked = steady.column("asked_at") > 0
        ids, points = steady.column("point_ids")[asked], steady.column("points")[asked]
        assert sorted(ids) == sorted(given)
        assert np.array_equal(points, [given[each] for each in ids])
        assert len(np.unique(points, axis=0)) == len(points) == steady.status.budget
    assert "replay" not in caplog.text


@pytest.mark.parametrize("algorithm", ASYNCHRONOUS)
def test_workers_may_outnumber_the_parallelism_up_to_the_budget(algorithm):
    rig = asynchronous(algorithm=algorithm, max_evaluations=150, forgetful=False)
    batches = [rig.ask(1) for _ in range(150)]
    assert len(np.unique([batch.points[0] for batch in batches], axis=0)) == 150
    assert rig.ask(1) is None
    assert not rig.session.answerable
    rig.call("release", Release([batches[70].lease_id]))
    assert rig.ask(5).point_ids == batches[70].point_ids


def test_small_space_waits_for_its_last_points_and_then_ends():
    rig = asynchronous(space=[Parameter("", "integer", 0.0, 3.0)] * 2)
    batches = list(iter(lambda: rig.ask(1), None))
    assert len({tuple(batch.points[0]) for batch in batches}) == len(batches) == 16
    for batch in batches:
        assert rig.ask() is None
        assert not rig.status.done
        rig.tell(batch.point_ids, sphere(batch.points))
    assert (rig.status.state, rig.status.evaluations) == ("space_exhausted", 16)


def test_spare_that_has_not_gone_out_cannot_be_told():
    rig = asynchronous()
    last = [rig.ask(1) for _ in range(40)][-1].point_ids[0]
    assert rig.status.next_point_id > last + 1
    with pytest.raises(InvalidInput, match="never handed out"):
        rig.tell([last + 1], [0.0])


def test_points_that_are_out_survive_a_replay_that_gives_other_points(monkeypatch, caplog):
    rig = asynchronous(max_evaluations=40)
    batches = [rig.ask(1) for _ in range(12)]
    monkeypatch.setattr(
        "cuckoopt.engines._framework.search.Search.first_points",
        lambda search, count: search.uniform(count) / 2,
    )
    rig.reload()
    assert "replay" in caplog.text
    for batch in batches:
        assert rig.tell(batch.point_ids, sphere(batch.points)) == []
    assert len(rig.finish()) == 28


@pytest.mark.parametrize("most", [0, 10_000])
def test_polling_for_all_free_points_ends_unless_asynchrony_was_asked_for(most):
    def polled(**options):
        rig = Rig(algorithm="cmaes", parallelism=4, forgetful=False, **options)
        return rig, sum(
            map(len, (x.points for x in iter(lambda: rig.ask(most, waits=False), None)))
        )

    by_default, count = polled(seed=None)
    assert count == polled(asynchronous=False)[1] < polled(asynchronous=True)[1] == 200
    assert len(by_default.ask(3, waits=False).points) == 3
    assert len(by_default.ask(most).points) == 4
