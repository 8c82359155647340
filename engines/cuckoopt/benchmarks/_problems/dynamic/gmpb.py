"""The Generalized Moving Peaks Benchmark of Yazdani and others, as the EDOLAB platform defines it.

A peak is h − √(Σ w·T(y)²) with y = R·(x − c): a rotated, stretched cone, which T makes rugged at
every scale.
"""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from cuckoopt._inputs.numbers import Floats
from cuckoopt.benchmarks._problem import FunctionId, Suite
from cuckoopt.benchmarks._problems.dynamic._moving import (
    Landscape,
    MovingProblem,
    Settings,
    reflect,
    with_length,
)
from cuckoopt.engines._framework.params import params_of

CENTRE = (-50.0, 50.0)
HEIGHT = (30.0, 70.0)
WIDTH = (1.0, 12.0)
ANGLE = (-math.pi, math.pi)
TAU = (0.1, 1.0)
ETA = (0.0, 50.0)
ANGLE_SEVERITY, TAU_SEVERITY, ETA_SEVERITY = math.pi / 9, 0.2, 10.0

_TINY = np.finfo(float).tiny


@dataclass
class RuggedPeaks(Landscape):
    widths: Floats
    angles: Floats
    taus: Floats  # (peaks, 1)
    etas: Floats  # (4, peaks, 1)
    bases: Floats
    rotations: Floats

    def drops(self, offsets: Floats) -> Floats:
        y = (self.rotations @ offsets[..., None])[..., 0]
        logs = np.log(abs(y) + _TINY)
        waves = np.sin(np.where(y > 0, self.etas[:2, None], self.etas[2:, None]) * logs)
        t = y * np.exp(self.taus * (waves[0] + waves[1]))
        drops: Floats = np.sqrt(np.vecdot(self.widths * t, t))
        return drops

    def changed(self, rng: Generator) -> "RuggedPeaks":
        def walk(values: Floats, severity: float, limits: tuple[float, float]) -> Floats:
            return reflect(values + severity * rng.standard_normal(values.shape), *limits)

        settings = self.settings
        moves = with_length(rng.standard_normal(self.centres.shape), settings.shift)
        angles = walk(self.angles, ANGLE_SEVERITY, ANGLE)
        return RuggedPeaks(
            settings,
            centres=reflect(self.centres + moves, *CENTRE),
            heights=walk(self.heights, settings.height_severity, HEIGHT),
            widths=walk(self.widths, settings.width_severity, WIDTH),
            angles=angles,
            taus=walk(self.taus, TAU_SEVERITY, TAU),
            etas=walk(self.etas, ETA_SEVERITY, ETA),
            bases=self.bases,
            rotations=turned(self.bases, angles, rng),
        )


def turned(bases: Floats, angles: Floats, rng: Generator) -> Floats:
    """Each basis times the rotations by its angle in every coordinate plane, in a random order."""
    count, dimension, _ = bases.shape
    planes = np.array(list(itertools.combinations(range(dimension), 2)))
    orders = rng.permuted(np.tile(np.arange(len(planes)), (count, 1)), axis=1)
    cos, sin = np.cos(angles)[:, None], np.sin(angles)[:, None]
    rotations, peaks = bases.copy(), np.arange(count)
    for order in orders.T:
        i, j = planes[order].T
        first, second = rotations[peaks, :, i], rotations[peaks, :, j]
        rotations[peaks, :, i] = cos * first - sin * second
        rotations[peaks, :, j] = sin * first + cos * second
    return rotations


def make(function: FunctionId, dimension: int, seed: int, **given: Any) -> MovingProblem:
    settings, rng = Settings(**given), np.random.default_rng(seed)
    peaks = settings.peaks
    bases = np.linalg.qr(rng.standard_normal((peaks, dimension, dimension))).Q
    first = RuggedPeaks(
        settings,
        centres=rng.uniform(*CENTRE, (peaks, dimension)),
        heights=rng.uniform(*HEIGHT, peaks),
        widths=rng.uniform(*WIDTH, (peaks, dimension)),
        angles=rng.uniform(*ANGLE, peaks),
        taus=rng.uniform(*TAU, (peaks, 1)),
        etas=rng.uniform(*ETA, (4, peaks, 1)),
        bases=bases,
        rotations=bases,
    )
    return MovingProblem("gmpb", np.tile(CENTRE, (dimension, 1)), first, rng)


SUITE = Suite(
    name="gmpb",
    summary="Generalized Moving Peaks: rugged, rotated and stretched peaks that move.",
    functions=("rugged",),
    dimensions=lambda _: range(1, 101),
    make=make,
    default_dimensions=(5,),
    runs=31,
    budget=None,
    settings=params_of(Settings),
)
