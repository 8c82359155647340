"""A hidden constraint: a region in which points fail, and tell no level.

Its edge is taken to be the plane of widest margin between the latest failures and the points that
worked. Failures that come at random soon lie among those, and then there is no such plane.
"""

from dataclasses import replace

import numpy as np

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._algorithms.sqp.region import Region

_MIN_FAILURES = 2
_RANGE = 6  # in radii; farther points pin the plane better, unless the edge is curved
_MARGIN_SHARE = 0.4  # how far across the margin a step may go; farther gains more and fails more
_MIN_MARGIN = 1e-6
_SUM_WEIGHT = 1e3  # of the rows that make a mixture's weights add up to 1


def walled(region: Region, failed: Floats, worked: Floats) -> Region:
    """The region with a wall before the failed points, or else the same one."""
    from scipy.optimize import nnls

    if len(failed) < _MIN_FAILURES or not region.dimension:
        return region
    bad, good = (
        _near(region.steps(points)) for points in (failed, np.vstack([region.centre, worked]))
    )
    if len(bad) < _MIN_FAILURES:
        return region
    # The nearest points of the two convex hulls give the plane's normal.
    signed, is_bad = np.vstack([bad, -good]).T, np.arange(len(bad) + len(good)) < len(bad)
    matrix = np.vstack([signed, _SUM_WEIGHT * is_bad, _SUM_WEIGHT * ~is_bad])
    target = np.append(np.zeros(region.dimension), [_SUM_WEIGHT] * 2)
    normal = signed @ nnls(matrix, target, maxiter=30 * len(is_bad))[0]
    normal /= np.linalg.norm(normal) + 1e-300
    near, far = (good @ normal).max(), (bad @ normal).min()
    if far - near < _MIN_MARGIN:
        return region
    gaps = np.append(region.gaps, near + _MARGIN_SHARE * (far - near))
    return replace(region, walls=np.vstack([region.walls, normal]), gaps=gaps)


def _near(steps: Floats) -> Floats:
    near: Floats = steps[np.linalg.norm(steps, axis=1) < _RANGE]
    return near
