import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cuckoopt import engines
from cuckoopt._problem.parameters import KINDS, Parameter
from cuckoopt._problem.space import Space
from cuckoopt.client import InvalidInput


def first_points(*parameters, count=20_000):
    space = Space(list(parameters))
    kinds = [KINDS[kind] for kind in space.kinds]
    engine = engines.create("cs", space.bounds, kinds=kinds, seed=1, population=count)
    return space.from_box(engine.ask())


def test_ends_of_an_integer_range_are_as_likely_as_the_rest():
    points = first_points(Parameter("", "integer", -2.0, 2.0), Parameter("", "integer", 0.0, 1.0))
    for column, values in zip(points.T, ([-2, -1, 0, 1, 2], [0, 1]), strict=True):
        found, counts = np.unique(column, return_counts=True)
        assert found.tolist() == values
        assert counts.max() < 1.1 * counts.min()


@pytest.mark.parametrize(
    ("low", "high", "step", "values"),
    [
        (0.0, 0.3, 0.1, [0, 0.1, 0.2, 0.3]),
        (-0.7, -0.1, 0.2, [-0.7, -0.5, -0.3, -0.1]),
        (0.05, 0.3, 0.1, [0.05, 0.15, 0.25]),
        (1e-9, 3e-9, 1e-9, [1e-9, 2e-9, 3e-9]),
        (0.0, 1.0, 1 / 3, [0, 1 / 3, 2 / 3, 1]),
        (1.0, 2.0, 5.0, [1]),
    ],
)
def test_stepped_values_are_exact(low, high, step, values):
    points = first_points(Parameter("", "continuous", low, high, step=step), count=500)
    assert np.unique(points).tolist() == values


def test_log_integers_are_whole_and_denser_at_the_low_end():
    points = first_points(Parameter("", "integer", 1.0, 8.0, log=True))
    found, counts = np.unique(points, return_counts=True)
    assert found.tolist() == [*range(1, 9)]
    assert (np.diff(counts) < 0).all()


@given(st.floats(1e-100, 1e100), st.floats(1, 1e40))
def test_log_range_reaches_both_ends_exactly(low, ratio):
    space = Space([Parameter("", "continuous", low, low * ratio, log=True)])
    ends = space.from_box(space.bounds.T)
    assert ends.ravel() == pytest.approx([low, low * ratio], rel=1e-13)
    assert ratio < 1.001 or ends.ravel().tolist() == [low, low * ratio]


@given(st.integers(-50, 50), st.integers(0, 40), st.sampled_from([0.01, 0.1, 0.25, 3.0]))
def test_every_listed_point_survives_checking_and_the_way_to_the_engine_and_back(low, width, step):
    stepped = Parameter("", "continuous", low / 10, (low + width) / 10, step=step)
    space = Space([stepped, Parameter("", "integer", 2.0, 4.0, log=True)])
    points = space.listed(np.arange(space.size))
    assert len(np.unique(points, axis=0)) == space.size
    assert space.from_box(space.to_box(space.checked(points, "x"))).tobytes() == points.tobytes()


def test_own_point_is_put_exactly_on_its_grid():
    space = Space([Parameter("", "continuous", 0.0, 0.3, step=0.1)])
    assert space.checked(np.array([[0.1 + 0.2]]), "x").tolist() == [[0.3]]


@pytest.mark.parametrize(
    ("point", "message"),
    [
        ([1.0001, 2, 0.1], '"a": expected a number from 0 to 1, got 1.0001'),
        ([np.nan, 2, 0.1], '"a": expected a number from 0 to 1, got nan'),
        ([1, 2.5, 0.1], '"n": expected a whole number from 1 to 4, got 2.5'),
        ([1, np.inf, 0.1], '"n": expected a whole number from 1 to 4, got inf'),
        ([1, 2, 0.15], '"s": expected a number from 0 to 0.3 in steps of 0.1, got 0.15'),
        ([1, 2, 0.4], '"s": expected a number from 0 to 0.3 in steps of 0.1, got 0.4'),
        ([1, 2], 'got 2, with none for space[2] "s"'),
    ],
)
def test_own_point_outside_the_space_is_refused_by_name(point, message):
    space = Space(
        [
            Parameter("a", "continuous", 0.0, 1.0),
            Parameter("n", "integer", 1.0, 4.0),
            Parameter("s", "continuous", 0.0, 0.3, step=0.1),
        ]
    )
    with pytest.raises(InvalidInput, match=re.escape(message)):
        space.checked(np.array([point], float), "x0")
