"""An engine is rebuilt from the history: for a warm start, and when its checkpoint is outdated."""

import numpy as np
import pytest
from scipy.optimize import rosen

from cuckoopt import engines
from cuckoopt._serialization import codec
from cuckoopt.engines._core.checkpoint import Checkpoint
from cuckoopt.server._errors import Unreadable
from tests.server.rig import Rig, box, own, sphere


def outdate(rig, revisions=1):
    """Make it the checkpoint of an earlier revision, whose state had other fields."""
    saved = codec.decode(Checkpoint, rig.engine.checkpoint)
    saved.revision -= revisions
    saved.boundary.state = {"former_field": 1}
    rig.engine = rig.engine._replace(checkpoint=codec.encode(saved))
    rig.reload()


def valley(points):
    return rosen(points.T)


def spend(rig, evaluations, objective=sphere):
    while rig.status.evaluations < evaluations:
        batch = rig.ask()
        rig.tell(batch.point_ids, objective(batch.points))


@pytest.mark.parametrize("algorithm", engines.names())
def test_outdated_state_is_rebuilt_and_no_evaluation_is_lost(algorithm):
    rig = Rig(algorithm=algorithm, max_evaluations=400)
    spend(rig, 150)
    out, best = rig.ask(2), rig.status.best.value
    outdate(rig)
    assert rig.tell(out.point_ids, sphere(out.points)) == []
    rig.finish()
    assert rig.status.evaluations == len(set(rig.column("point_ids"))) == 400
    assert rig.column("values").min() <= best


@pytest.mark.parametrize(
    ("algorithm", "spent"), [("auto", 150), ("trust-region", 150), ("cmaes", 600), ("de", 2_000)]
)
def test_rebuilt_engine_goes_on_from_the_history_and_not_from_nothing(algorithm, spent):
    rig, fresh = (
        Rig(box(8), None, False, algorithm=algorithm, max_evaluations=9_000) for _ in "ab"
    )
    spend(rig, spent, valley)
    outdate(rig)
    spend(rig, rig.status.evaluations + 1, valley)  # the batch that was pending
    known = rig.status.evaluations
    spend(rig, known + 40, valley)
    spend(fresh, 40, valley)
    assert np.median(rig.column("values")[known:]) < np.median(fresh.column("values")) / 2


def test_state_that_does_not_fit_its_own_revision_is_damage():
    rig = Rig()
    spend(rig, 50)
    with pytest.raises(Unreadable):
        outdate(rig, revisions=0)


@pytest.mark.parametrize("algorithm", ["auto", "cmaes", "jso", "trust-region"])
def test_data_told_before_the_first_ask_shapes_the_first_points_as_x0_does(algorithm):
    points = np.random.default_rng(0).uniform(-5, 5, (60, 3))
    data = points, sphere(points - 2).tolist()
    told, blank = Rig(algorithm=algorithm), Rig(algorithm=algorithm)
    told.tell([], [], added=own(*data))
    first = told.ask().points
    assert np.array_equal(first, Rig(algorithm=algorithm, starts=own(*data)).ask().points)
    assert not np.array_equal(first, blank.ask().points)


def test_published_algorithm_starts_as_its_paper_does_whatever_is_known():
    known = Rig(starts=own([[1, 1, 1]], [3.0]))
    assert np.array_equal(known.ask().points, Rig().ask().points)
