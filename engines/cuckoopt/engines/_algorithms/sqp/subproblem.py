"""The best step within a trust region, according to the models.

It is a composite step: a normal step lowers the violation as far as it can, and then the
objective is lowered with no loss of that gain. scipy's SLSQP solves both parts.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._algorithms.excesses import bands, violation
from cuckoopt.engines._algorithms.sqp.models import Models
from cuckoopt.engines._algorithms.sqp.region import Region
from cuckoopt.engines._framework.search import Search

Objective = Callable[[Floats], tuple[Floats, Floats]]  # of a step: a value and its gradient

_NORMAL_SHARE = 0.8  # of the radius; more is feasible sooner, and leaves less for the objective
# What the normal step leaves broken is relaxed, which gives the next step some room.
_RELAXATION, _MAX_RELAXATION = 0.1, 0.01  # of its gain, and of what is left
_MAX_ITERATIONS = 40  # of SLSQP; more finds a better step, and takes longer
_TOLERANCE, _NORMAL_TOLERANCE, _MAX_MISS = 1e-9, 1e-12, 1e-7  # asked of SLSQP, and accepted
_BAND_SHARE = 1 / 3  # the widest margin from either end of a band, so that some of it is left
_MULTIPLIER_RIDGE = 1e-4  # keeps them finite where the constraints' normals are dependent
# In a function's variations within the region.
_REACH = 3  # a constraint with more slack is left out, for speed
_NEAR = 1e-3  # a constraint with less slack is active, and less excess needs no normal step
_MAX_EXCESS = 1e6  # so that one that is broken and all but constant does not drown the others


@dataclass(frozen=True)
class Subproblem:
    """The models within a region, each in units of its variation there.

    So the user's units drop out. The limits are drawn in by margins, which the models include.
    """

    region: Region
    models: Models
    scales: Floats
    margins: Floats

    @classmethod
    def of(cls, region: Region, models: Models) -> "Subproblem":
        least = np.append(0, models.constants[1:] / _MAX_EXCESS)
        scales = np.max([models.variations(), models.noise, least], axis=0)
        scales = np.where(scales > 0, scales, 1 + np.abs(models.constants))
        return cls(region, models / scales, scales, np.zeros(len(scales)))

    def with_margins(self, margins: Floats, search: Search) -> "Subproblem":
        margins = np.minimum(margins, np.append(0, _BAND_SHARE * bands(search)) / self.scales)
        return replace(self, models=self.models + margins, margins=margins)

    def within(self, part: Region) -> "Subproblem":
        """The same problem in a region with another centre and fewer directions."""
        origin, axes = self.region.steps(part.centre), self.region.inverse @ part.axes
        return replace(self, region=part, models=self.models.moved(origin, axes))

    def scaled(self, outputs: Floats) -> Floats:
        """Measurements in the models' terms."""
        return outputs / self.scales + self.margins

    def best_step(self, radius: float) -> Floats:
        model = self.models[0] + -self.models.constants[0]
        return self._solve(lambda step: (model(step), model.jacobian(step)), radius)

    def shortest_step(self, radius: float) -> Floats:
        """The one that just meets the constraints."""
        return self._solve(lambda step: (step @ step / 2, step.copy()), radius)

    def multipliers(self, step: Floats) -> Floats:
        """The weight of each model in the Lagrangian, by non-negative least squares."""
        from scipy.optimize import nnls

        region, slopes = self.region, self.models.jacobian(step)
        normals = np.vstack([slopes[1:], region.walls, step])
        excesses = [self.models(step)[1:], region.walls @ step - region.gaps, step @ step - 1]
        active, found = np.hstack(excesses) > -_NEAR, np.zeros(len(normals))
        if count := int(active.sum()):
            matrix = np.vstack([normals[active].T, _MULTIPLIER_RIDGE * np.eye(count)])
            found[active] = nnls(matrix, np.pad(-slopes[0], (0, count)), maxiter=30 * count)[0]
        return np.append(1, found[: len(slopes) - 1])

    def _solve(self, objective: Objective, radius: float) -> Floats:
        start, size = np.zeros(self.region.dimension), float(violation(self.models.constants))
        if not len(start):
            return start
        constraints = self.models[1:][self.models.constants[1:] > -_REACH]

        def squares(step: Floats) -> tuple[Floats, Floats]:
            broken = np.maximum(constraints(step), 0)
            return broken @ broken / (2 * size), broken @ constraints.jacobian(step) / size

        def meets(step: Floats, limits: Models) -> bool:
            return bool(limits(step).max(initial=0) < _MAX_MISS + min(size, _NEAR) / 10)

        # A small violation is within reach, unless the constraints' normals are nearly dependent.
        if size < _NEAR:
            step = self._minimise(objective, start, radius, constraints, _TOLERANCE)
            if not size or meets(step, constraints):
                return step
        reach = _NORMAL_SHARE * radius
        normal = self._minimise(squares, start, reach, constraints[:0], _NORMAL_TOLERANCE)
        broken = np.maximum(constraints(normal), 0)
        left = np.linalg.norm(broken) + 1e-300
        room = np.clip(_RELAXATION * (size - left) / left, 0, _MAX_RELAXATION)
        relaxed = constraints + -broken * (1 + room)
        step = self._minimise(objective, normal, radius, relaxed, _TOLERANCE)
        return step if meets(step, relaxed) else normal

    def _minimise(
        self, objective: Objective, start: Floats, radius: float, limits: Models, tolerance: float
    ) -> Floats:
        from scipy.optimize import minimize

        walls, gaps = self.region.walls, self.region.gaps

        def slacks(step: Floats) -> Floats:
            ball = (radius**2 - step @ step) / 2
            return np.concatenate([-limits(step), gaps - walls @ step, [ball]])

        def slopes(step: Floats) -> Floats:
            return -np.concatenate([limits.jacobian(step), walls, step[None]])

        step: Floats = minimize(  # type: ignore[call-overload]
            objective,
            start,
            jac=True,
            method="SLSQP",
            constraints={"type": "ineq", "fun": slacks, "jac": slopes},
            options={"ftol": tolerance, "maxiter": _MAX_ITERATIONS},
        ).x
        return step / max(np.linalg.norm(step) / radius, 1) if np.isfinite(step).all() else start
