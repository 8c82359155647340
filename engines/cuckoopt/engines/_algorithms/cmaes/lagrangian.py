"""The ranking of CMA-ES under measured constraints.

After Dufossé and Hansen, 2021, "Augmented Lagrangian, penalty techniques and surrogate modeling
for constrained optimization with CMA-ES". We take a generation's medians and spreads in the place
of measurements at its mean, which saves an evaluation and bears failed points.
"""

from dataclasses import dataclass

import numpy as np

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._algorithms.excesses import complete

_MULTIPLIER_RATE = 0.2  # faster finds the multipliers sooner, and makes them oscillate
_PENALTY_SHARE = 3.0  # of the ranking's spread; more keeps nearer a limit, in a narrower valley
_FAR = 1.5  # spreads from its limit, beyond which a constraint's penalty grows in any case
_PENALTY_RATE = 0.5  # doublings in a generation, over √D


@dataclass
class AugmentedLagrangian:
    """A multiplier and a quadratic penalty for each excess. Neither depends on its units."""

    multipliers: Floats
    penalties: Floats

    def rank(self, outputs: Floats, dimension: int) -> Floats:
        """What to sort a generation by. The coefficients then adapt to it."""
        rows, merits = complete(outputs), np.full(len(outputs), np.inf)
        if rows.sum() < 2:
            return merits
        values, excesses = outputs[rows, 0], outputs[rows, 1:]
        middle, spreads = np.median(excesses, axis=0), _spread(excesses)
        sizes = spreads * (spreads + np.abs(middle))
        fresh = (self.penalties == 0) & (excesses > 0).any(axis=0)
        sizes = np.where(sizes > 0, sizes, (excesses**2).max(axis=0))
        self.penalties[fresh] = (_spread(values) or 1.0) / sizes[fresh]

        cut = np.fmax(excesses, -self.multipliers / self.penalties) * (self.penalties > 0)
        merits[rows] = values + np.vecdot(cut, self.multipliers + self.penalties * cut / 2)

        active = self.multipliers + self.penalties * middle > 0
        weak = self.penalties * spreads**2 < _PENALTY_SHARE * _spread(merits[rows]) / dimension**0.5
        weak |= np.abs(middle) > _FAR * spreads
        self.multipliers += _MULTIPLIER_RATE * self.penalties * middle
        self.multipliers = np.fmax(self.multipliers, 0)
        self.penalties *= 2 ** (np.where(weak, 1, -1) * active * _PENALTY_RATE / dimension**0.5)
        return merits


def _spread(samples: Floats) -> Floats:
    """The median absolute deviation, on the scale of a standard deviation."""
    spread: Floats = 1.5 * np.median(np.abs(samples - np.median(samples, axis=0)), axis=0)
    return spread
