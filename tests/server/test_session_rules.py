import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cuckoopt import engines
from cuckoopt._inputs.errors import NotSupported
from cuckoopt._problem.parameters import Parameter
from cuckoopt._serialization import codec
from cuckoopt.client import InvalidInput
from cuckoopt.engines._core.checkpoint import Checkpoint
from cuckoopt.server._errors import WrongState
from cuckoopt.server._sessions.calls import Release
from cuckoopt.server._sessions.history import Remark
from tests.server.rig import Rig, own, sphere


def in_process(algorithm="cs", budget=200):
    engine, batches = engines.create(algorithm, [(-5, 5)] * 3, max_evaluations=budget, seed=1), []
    while not engine.done:
        batches.append(engine.ask())
        engine.tell(sphere(batches[-1]))
    return np.concatenate(batches)


@pytest.mark.parametrize("algorithm", engines.names())
def test_session_gives_the_engines_points_though_reloaded_at_every_call(algorithm):
    rig = Rig(algorithm=algorithm, skip_repeats=False)
    assert rig.finish().tobytes() == in_process(algorithm).tobytes()


@settings(max_examples=25)
@given(st.randoms(use_true_random=True))
def test_points_do_not_depend_on_how_work_is_split_lost_or_repeated(random):
    rig, out, seen = Rig(max_evaluations=70, max_expiries=0, forgetful=False), [], {}
    while not rig.status.done:
        match random.choice(["ask", "ask", "tell", "tell", "expire", "release", "reload"]):
            case "ask" if batch := rig.ask(random.randint(1, 12)):
                out.append(batch)
                seen |= dict(zip(batch.point_ids, batch.points, strict=True))
            case "tell" if out:
                batch = random.choice(out[-6:])
                count = len(batch.points)
                rows = random.sample(range(count), random.randint(1, count))
                rig.tell(batch.point_ids[rows], sphere(batch.points[rows]))
            case "expire":
                rig.wait(40)
            case "release" if out:
                rig.call("release", Release([random.choice(out).lease_id]))
            case "reload":
                rig.reload()
    assert np.array_equal([seen[key] for key in sorted(seen)], in_process(budget=70))
    assert sorted(rig.column("point_ids")) == rig.column("numbers").tolist() == [*range(1, 71)]
    assert rig.status.best.value == rig.column("values").min()


def test_tie_for_the_best_goes_to_the_lower_id_in_any_order():
    rig = Rig()
    ids = rig.ask().point_ids
    for point_id in (ids[5], ids[2], ids[9]):
        rig.tell([point_id], [1.0])
    assert rig.status.best.point_id == ids[2]


def test_first_tell_wins():
    rig = Rig()
    ids = rig.ask(2).point_ids
    assert rig.tell(ids[:1], [5.0]) == []
    assert rig.tell(ids, [1.0, 6.0]) == [ids[0]]
    assert rig.column("values").tolist() == [5.0, 6.0]


def test_repeated_ask_gets_the_same_lease_and_none_once_it_has_ended():
    rig = Rig()
    first = rig.ask(4, request_id="a")
    assert rig.ask(4, request_id="a").point_ids.tolist() == first.point_ids.tolist()
    rig.tell(first.point_ids, [1, 2, 3, 4])
    assert rig.ask(4, request_id="a") is None
    assert rig.status.leased == 0


def test_repeated_tell_has_the_effect_and_the_answer_of_one():
    rig = Rig()
    ids = rig.ask(2).point_ids
    for _ in range(2):
        assert rig.tell(ids, [1, 2], added=own([[0, 0, 0]], [0.5]), request_id="t") == []
    assert (rig.status.evaluations, rig.status.added) == (2, 1)
    with pytest.raises(InvalidInput, match="request_id: another tell"):
        rig.tell([], [], added=own([[1, 1, 1]], [3.0]), request_id="t")


@pytest.mark.parametrize("point_id", [0, -1, 10, 26, 2**62])
def test_point_that_never_went_out_is_refused(point_id):
    rig = Rig()
    with pytest.raises(InvalidInput, match=f"point_ids: {point_id} was never handed out"):
        rig.tell([rig.ask(2).point_ids[0], point_id], [1, 2])


def test_expired_points_go_out_again_one_at_a_time():
    rig = Rig(lease_seconds=10)
    lost = rig.ask()
    rig.wait(9)
    assert rig.ask() is None
    rig.wait(2)
    assert [rig.ask().point_ids.tolist() for _ in range(2)] == lost.point_ids[:2, None].tolist()


def test_late_tell_is_taken_while_the_point_is_open():
    rig = Rig(lease_seconds=10)
    slow = rig.ask(1)
    rig.wait(11)
    again = rig.ask(1)
    assert rig.tell(slow.point_ids, [1.0]) == []
    assert rig.tell(again.point_ids, [2.0]) == slow.point_ids.tolist()


@pytest.mark.parametrize(("max_expiries", "deaths"), [(None, 3), (1, 2), (5, 5)])
def test_poisonous_point_is_given_up_alone(max_expiries, deaths):
    rig, died = Rig(max_evaluations=50, max_expiries=max_expiries), 0
    while not rig.status.done:
        if batch := rig.ask():
            if 7 in batch.point_ids:
                died += 1
            else:
                rig.tell(batch.point_ids, sphere(batch.points))
        else:
            rig.wait(61)
    assert (died, rig.status.failures, rig.status.evaluations) == (deaths, 1, 50)
    assert [remark.point_id for entry in rig.entries for remark in entry.remarks] == [7]


def test_released_points_count_no_expiry_and_stay_together():
    rig = Rig(max_expiries=1)
    for _ in range(3):
        batch = rig.ask()
        assert len(batch.points) == 25
        rig.call("release", Release([batch.lease_id]))


def test_renewal_keeps_a_lease_until_the_evaluation_times_out():
    rig = Rig(lease_seconds=10, evaluation_timeout=12)
    lease = [rig.ask(2).lease_id]
    lost = []
    for _ in range(3):
        rig.wait(9)
        lost.append(rig.call("renew", lease))
    assert lost == [[], [], lease]


def test_bench_lease_never_expires():
    rig = Rig(evaluation_timeout=1)
    rig.ask(never_expires=True)
    rig.wait(1e9)
    assert rig.ask() is None


def test_downtime_counts_against_no_lease():
    rig = Rig(lease_seconds=10)
    rig.ask()
    rig.wait(3600)
    rig.clock = rig.clock._replace(up_since=rig.clock.now - 9)
    assert rig.ask() is None
    rig.wait(2)
    assert rig.ask() is not None


def test_target_ends_the_session_at_the_tell_of_a_feasible_point_that_reaches_it():
    rig = Rig(maximize=True, target=0.0)
    ids = rig.ask().point_ids
    rig.tell(ids[:2], [-1, 5], violations=np.array([0, 1.0]))
    assert not rig.status.done
    rig.tell(ids[2:3], [0.0])
    assert rig.status.state == "target_reached"
    assert rig.tell(ids[3:4], [9.0]) == [ids[3]]
    with pytest.raises(WrongState, match="ended for good"):
        rig.call("extend", 500)


def test_feasible_ranks_first_then_smaller_violation_and_failures_last():
    rig = Rig()
    ids = rig.ask().point_ids
    rig.tell(ids[:2], [np.nan, np.inf])
    assert rig.status.best is None
    rig.tell(ids[2:4], [1, 50], violations=np.array([2.0, 1.0]))
    assert rig.status.best.value == 50
    rig.tell(ids[4:6], [99, 0], violations=np.array([-3.0, np.nan]))
    rig.tell(ids[6:7], [-5], remarks=[Remark(ids[6], "crashed")])
    assert (rig.status.best.value, rig.status.failures) == (99, 4)


def test_starting_points_go_out_first_unless_their_value_is_known():
    space = [Parameter("rate", "continuous", 1e-4, 0.1, log=True)]
    rig = Rig(space, own([[0.003], [0.1], [0.05]], [None, None, -7.0]))
    assert (rig.status.best.value, rig.status.evaluations) == (-7, 0)
    points = rig.finish()
    assert points[:2, 0].tolist() == [0.003, 0.1]
    assert len(points) == 200


def test_added_point_joins_the_population_at_the_next_generation():
    rig = Rig(max_evaluations=50, skip_repeats=False)
    rig.tell([], [], added=own([[0, 0, 0]], [-1.0]))
    assert rig.status.best.value == -1
    # The best nest does not move in a flight, so it is proposed as it is.
    assert [0, 0, 0] in rig.finish()[25:].tolist()


def test_extending_equals_a_longer_run():
    rig = Rig(max_evaluations=37)
    first = rig.finish()
    for _ in range(2):
        rig.call("extend", 200)
    assert np.array_equal(np.concatenate([first, rig.finish()]), in_process())
    with pytest.raises(InvalidInput, match=r"max_evaluations: .* 200 or more"):
        rig.call("extend", 100)


def test_extending_while_a_cut_batch_is_out_equals_a_longer_run():
    rig = Rig(max_evaluations=7)
    batch = rig.ask()
    rig.call("extend", 200)
    rig.tell(batch.point_ids, sphere(batch.points))
    assert np.array_equal(np.concatenate([batch.points, rig.finish()]), in_process())


def test_engine_with_a_schedule_refuses_an_extension_but_restarts_after_a_stop():
    rig = Rig(algorithm="cssin")
    rig.ask(3)
    rig.call("stop")
    assert rig.ask() is None
    with pytest.raises(NotSupported, match="starting points"):
        rig.call("extend", 500)
    rig.call("extend", None)
    assert np.array_equal(rig.finish(), in_process("cssin"))


@pytest.mark.parametrize("algorithm", ["cs", "pso", "auto"])
def test_discrete_space_is_evaluated_once_and_then_exhausted(algorithm):
    space = [
        Parameter("n", "integer", 1.0, 9.0, log=True),
        Parameter("s", "continuous", 0.0, 0.3, step=0.1),
        Parameter.categorical("c", ["a", "b", "c"]),
        Parameter("fixed", "continuous", 2.5, 2.5),
    ]
    rig = Rig(space, algorithm=algorithm, max_evaluations=500, forgetful=algorithm == "cs")
    points = rig.finish()
    assert len(points) == len(np.unique(points, axis=0)) == 9 * 4 * 3
    assert rig.status.state == "space_exhausted"


def test_skipped_repeats_cost_no_budget_even_after_convergence():
    rig = Rig([Parameter("", "integer", -20.0, 20.0)] * 2, max_evaluations=900, forgetful=False)
    assert len(np.unique(rig.finish(), axis=0)) == rig.status.evaluations == 900
    assert rig.status.repeats > 0


@pytest.mark.parametrize("options", [{"skip_repeats": False}, {"noisy": True}])
def test_every_point_goes_out_when_repeats_are_not_skipped(options):
    assert len(Rig([Parameter("", "integer", 0.0, 1.0)], **options).finish()) == 200


def test_history_of_improvements_keeps_their_numbers():
    rig = Rig(keep_improvements=True, maximize=True)
    rig.tell(rig.ask(6).point_ids, [1, 0, np.nan, 3, 3, 4])
    assert rig.column("numbers").tolist() == [1, 4, 6]
    assert rig.column("values").tolist() == [1, 3, 4]


def test_replay_that_differs_loses_no_work_and_redoes_the_generation():
    rig = Rig()
    first = rig.ask()
    rig.tell(first.point_ids, sphere(first.points))
    out = rig.ask(10)
    saved = codec.decode(Checkpoint, rig.engine.checkpoint)
    saved.digests[0] += 1
    rig.engine = rig.engine._replace(checkpoint=codec.encode(saved))
    rig.reload()
    assert rig.tell(out.point_ids, [-1.0] * 10) == []
    rig.finish()
    assert sorted(rig.column("point_ids")) == [*range(1, 201)]
    assert rig.status.best.value == -1


def test_checkpoint_of_a_later_release_is_refused():
    rig = Rig()
    saved = codec.decode(Checkpoint, rig.engine.checkpoint)
    saved.revision += 1
    rig.engine = rig.engine._replace(checkpoint=codec.encode(saved))
    with pytest.raises(WrongState, match="later release"):
        rig.reload()


def test_notice_voids_open_points_and_starts_one_new_environment():
    rig = Rig(algorithm="tracker", max_evaluations=300)
    batch = rig.ask()
    rig.tell(batch.point_ids[:1], [-5.0])
    for _ in range(2):
        status = rig.call("notify_change", "n")
    assert (status.environment, status.best, status.leased) == (1, None, 0)
    assert rig.tell(batch.point_ids[1:2], [-9.0]) == [batch.point_ids[1]]
    rig.finish()
    assert rig.status.evaluations == 300
    assert rig.call("notify_change", "too late").best is not None
    assert rig.status.best.value >= 0
    assert [rig.entries[0].environment, rig.entries[-1].environment] == [0, 1]


def test_static_algorithm_refuses_a_notice():
    with pytest.raises(NotSupported, match="tracker"):
        Rig().call("notify_change", "")


def test_detected_change_replaces_the_best():
    rig = Rig(algorithm="tracker", max_evaluations=2000, forgetful=False)
    rig.finish(lambda x: sphere(x) if rig.status.evaluations < 1000 else 10 + sphere(x - 1))
    assert rig.status.environment >= 1
    assert rig.status.best.value == pytest.approx(10, abs=0.1)


def test_stored_state_does_not_grow_with_the_history():
    rig, sizes = Rig(max_evaluations=None, forgetful=False), []
    for _ in range(401):
        batch = rig.ask()
        rig.tell(batch.point_ids, sphere(batch.points))
        sizes.append(len(rig.state) + rig.engine.size)
    assert sizes[400] < 1.02 * sizes[2]
