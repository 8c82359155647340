"""A smooth map from all numbers onto the range 0 to 1, so that a method can ignore the bounds.

Beyond a bound the range is mirrored, and within `margin` of it the crease is rounded off by a
parabola. An optimum on a bound then looks like any other smooth minimum. A wider margin is
smoother, and distorts more of the range.
"""

import numpy as np

from cuckoopt._inputs.numbers import Floats


def fold(points: Floats, margin: float) -> Floats:
    """Map unbounded points into the unit cube. The array is overwritten and returned."""
    outer = np.abs(points - 0.5) > 0.5 - margin
    if np.count_nonzero(outer):
        width = 1 + 2 * margin
        along = np.abs((points[outer] + (margin + width)) % (2 * width) - width)
        depth = np.minimum(along, width - along)
        depth = np.where(depth < 2 * margin, depth * depth / (4 * margin), depth - margin)
        points[outer] = np.where(along < width / 2, depth, 1 - depth)
    return points


def unfold(points: Floats, margin: float) -> Floats:
    """The inverse of `fold`, for points of the unit cube."""
    depth = np.maximum(np.minimum(points, 1 - points), 0)
    depth = np.where(depth < margin, np.sqrt(4 * margin * depth) - margin, depth)
    return np.where(points < 0.5, depth, 1 - depth)


def unfold_near(points: Floats, place: Floats, margin: float) -> Floats:
    """Of all that `fold` maps onto each point, the one nearest to a place."""
    plain, period = unfold(points, margin), 2 + 4 * margin
    offsets = (np.array([plain, -2 * margin - plain]) - place + period / 2) % period - period / 2
    nearest: Floats = place + np.where(np.abs(offsets[0]) <= np.abs(offsets[1]), *offsets)
    return nearest
