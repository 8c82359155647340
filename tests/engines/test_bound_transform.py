"""The bound transform that CMA-ES and the tracker share."""

import numpy as np
import pytest
from cma.transformations import BoxConstraintsLinQuadTransformation

from cuckoopt.engines._algorithms.bound_transform import fold, unfold, unfold_near

MARGINS = pytest.mark.parametrize("margin", [0.01, 0.05])
LINE = np.linspace(-7, 7, 14_001)


@MARGINS
def test_every_number_lands_in_the_range_and_the_interior_stays(margin):
    folded, interior = fold(LINE.copy(), margin), abs(LINE - 0.5) < 0.5 - margin
    assert 0 <= folded.min() <= folded.max() <= 1
    assert np.array_equal(folded[interior], LINE[interior])


@MARGINS
def test_unfold_is_the_inverse_up_to_the_bounds(margin):
    shares = np.linspace(0, 1, 1001)
    assert fold(unfold(shares, margin), margin) == pytest.approx(shares, abs=1e-12)


@MARGINS
def test_slope_has_no_jump(margin):
    slopes = np.diff(fold(LINE.copy(), margin)) / 1e-3
    assert abs(np.diff(slopes)).max() == pytest.approx(1e-3 / (2 * margin))


def test_it_is_pycmas_transform():
    # Between -0.5 and 0.5, pycma's margin is 0.05.
    peer, line = BoxConstraintsLinQuadTransformation([[-0.5, 0.5]]), LINE[::7]
    expected = [peer([x - 0.5])[0] + 0.5 for x in line]
    assert fold(line.copy(), 0.05) == pytest.approx(expected, abs=1e-12)


@MARGINS
@pytest.mark.parametrize("place", [-2.6, -0.4, 0.5, 1.6, 6.0])
def test_point_is_unfolded_into_the_mirror_image_from_which_it_came(margin, place):
    near = place + np.linspace(-0.1, 0.1, 21)
    assert unfold_near(fold(near.copy(), margin), place, margin) == pytest.approx(near)
