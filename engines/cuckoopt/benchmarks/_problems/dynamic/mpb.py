"""Moving Peaks: Branke, 1999, "Memory enhanced evolutionary algorithms for changing optimization
problems".

The defaults are Scenario 2. Equation numbers are those of Kordestani, Firouzjaee and Meybodi,
"An adaptive bi-flight cuckoo search with variable nests for continuous dynamic optimization
problems". As in DEAP, the random part of a move has the length of a shift before it is mixed with
the last move, and a peak that meets a wall bounces.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from cuckoopt._inputs.errors import InvalidInput
from cuckoopt._inputs.numbers import Floats
from cuckoopt.benchmarks._problem import FunctionId, Suite
from cuckoopt.benchmarks._problems.dynamic._moving import (
    LARGEST_SETTING,
    Landscape,
    MovingProblem,
    Settings,
    reflect,
    with_length,
)
from cuckoopt.engines._framework.params import param, params_of


@dataclass(frozen=True)
class ConeSettings(Settings):
    correlation: float = param(0.0, "λ: how much of a move repeats the last one.", 0, 1)
    extent: float = param(100.0, "Each parameter runs from 0 to this.", 1e-6, LARGEST_SETTING)
    start_height: float = param(50.0, "Every peak's first height.", 0, LARGEST_SETTING)
    min_height: float = param(30.0, "The least height.", 0, LARGEST_SETTING)
    max_height: float = param(70.0, "The greatest height.", 0, LARGEST_SETTING)
    min_width: float = param(1.0, "The least width, which is a cone's slope.", 0, LARGEST_SETTING)
    max_width: float = param(12.0, "The greatest width.", 0, LARGEST_SETTING)

    def __post_init__(self) -> None:
        if not self.min_height <= self.start_height <= self.max_height:
            raise InvalidInput(
                f"start_height: expected a number from min_height ({self.min_height:g}) to "
                f"max_height ({self.max_height:g}), got {self.start_height:g}"
            )
        if self.min_width > self.max_width:
            raise InvalidInput(
                f"min_width: expected at most max_width ({self.max_width:g}), "
                f"got {self.min_width:g}"
            )


@dataclass
class Cones(Landscape):
    settings: ConeSettings
    widths: Floats
    last_moves: Floats

    def drops(self, offsets: Floats) -> Floats:
        drops: Floats = self.widths * np.sqrt(np.vecdot(offsets, offsets))  # eq. 13
        return drops

    def changed(self, rng: Generator) -> "Cones":
        s = self.settings
        chance = with_length(rng.random(self.centres.shape) - 0.5, s.shift)
        mixed = (1 - s.correlation) * chance + s.correlation * self.last_moves
        moves = with_length(mixed, s.shift)  # eq. 17
        centres = self.centres + moves  # eq. 16
        heights = self.heights + s.height_severity * rng.standard_normal(s.peaks)  # eq. 14
        widths = self.widths + s.width_severity * rng.standard_normal(s.peaks)  # eq. 15
        return Cones(
            s,
            reflect(centres, 0, s.extent),
            reflect(heights, s.min_height, s.max_height),
            reflect(widths, s.min_width, s.max_width),
            np.where(centres // s.extent % 2, -moves, moves),
        )


def make(function: FunctionId, dimension: int, seed: int, **given: Any) -> MovingProblem:
    settings, rng = ConeSettings(**given), np.random.default_rng(seed)
    shape = (settings.peaks, dimension)
    first = Cones(
        settings,
        centres=rng.uniform(0, settings.extent, shape),
        heights=np.full(settings.peaks, settings.start_height),
        widths=rng.uniform(settings.min_width, settings.max_width, settings.peaks),
        last_moves=rng.random(shape) - 0.5,
    )
    bounds = np.tile([0.0, settings.extent], (dimension, 1))
    return MovingProblem("mpb", bounds, first, rng)


SUITE = Suite(
    name="mpb",
    summary="Moving Peaks: cones that move, rise and fall. Scenario 2 by default.",
    functions=("cones",),
    dimensions=lambda _: range(1, 1_001),
    make=make,
    default_dimensions=(5,),
    runs=50,
    budget=None,
    settings=params_of(ConeSettings),
)
