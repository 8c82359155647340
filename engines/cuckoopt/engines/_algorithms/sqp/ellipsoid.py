"""The size and the shape of a trust region, and how they adapt to the steps that were tried."""

from dataclasses import dataclass

import numpy as np

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._algorithms.sqp.subproblem import Subproblem

FIRST_WIDTH = 0.15  # of each range; larger sees the trend, and smaller the nearest basin

# The radius. Shrinking faster converges sooner on a smooth problem, and stalls on a rough one.
ACCEPTABLE_RATIO, _GOOD_RATIO = 0.1, 0.7  # above these, the radius follows a step or doubles it
_FAILURES_RATE, _MISS_RATE, _MAX_HALVINGS = 3, 0.3, 1.3  # for D + 2 points; by the ratio; at most
_SHRINK_ON_SUCCESS, _SHRINK_ON_FAILURE = 0.5, 0.2  # at most
_SHORT_OF_FAILURE = 0.7  # of a step whose point failed, so that it is not taken again

# The shape. Adapting faster follows a valley sooner, and believes more of a poor model.
_RESHAPE_RATE, _MAX_RESHAPE_RATE = 0.6, 0.25  # for D points, and for one batch
_CURVATURE_FLOOR, _SLOPE_FLOOR, _FLAT = 0.01, 0.1, 1e-6  # below these, a curvature is unknown


@dataclass
class Ellipsoid:
    """The offsets radius·shape·u for |u| ≤ 1.

    Attributes:
        hessian: The last one of the Lagrangian, up to a factor.
        trusted: The last step's ratio was acceptable.
        logarithmic: The offsets are on that `Scale`.
        evidence: By how much the other scale has predicted the latest steps better.
    """

    radius: float
    shape: Floats
    hessian: Floats
    trusted: bool = True
    logarithmic: bool = False
    evidence: float = 0.0

    @classmethod
    def ball(cls, width: float, dimension: int, logarithmic: bool = False) -> "Ellipsoid":
        """One that reaches `width` in every parameter at once."""
        flat = np.zeros((dimension, dimension))
        return cls(width * dimension**0.5, np.eye(dimension), flat, logarithmic=logarithmic)

    @property
    def axes(self) -> Floats:
        return self.radius * self.shape

    def scale(self, factor: float) -> None:
        self.radius = min(self.radius * float(factor), len(self.shape) ** 0.5 / 2)

    def resize(self, ratio: float, length: float, share: float) -> None:
        """Set the radius by a step's ratio and length, and its batch's share of D + 2 points."""
        self.trusted = ratio > ACCEPTABLE_RATIO
        if self.trusted:
            self.scale(max(2 * length if ratio > _GOOD_RATIO else length, _SHRINK_ON_SUCCESS))
            return
        failed = np.isinf(ratio)
        miss = 0 if failed else _MISS_RATE * np.log2(1 - min(ratio, 0))
        halvings = min(max(_FAILURES_RATE * share, miss), _MAX_HALVINGS)
        longest = (_SHORT_OF_FAILURE if failed else 2) * length
        self.scale(max(min(0.5**halvings, longest), _SHRINK_ON_FAILURE))

    def reshape(self, problem: Subproblem, multipliers: Floats, count: int) -> None:
        """Remember the Lagrangian's Hessian, and stretch towards its shape by `count` points."""
        region, hessian = problem.region, problem.models.hessian(multipliers)
        self.hessian = region.inverse.T @ hessian @ region.inverse
        self.hessian /= np.abs(self.hessian).max() + 1e-300
        curvatures, axes = np.linalg.eigh(hessian)
        sizes, slope = np.abs(curvatures), np.abs(multipliers @ problem.models.gradients).max()
        logs = np.log(sizes + _CURVATURE_FLOOR * sizes.mean() + _SLOPE_FLOOR * slope + _FLAT)
        rate = min(_RESHAPE_RATE * count / len(logs), _MAX_RESHAPE_RATE)
        change = (axes * np.expm1(-0.5 * rate * (logs - logs.mean()))) @ axes.T
        self.shape = self.shape + region.axes @ change @ region.inverse @ self.shape
