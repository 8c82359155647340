"""Cuckoo search, its published variants and their baselines, as the papers have them."""

from typing import Any

from cuckoopt.engines._algorithms.published.cs import CuckooSearch
from cuckoopt.engines._algorithms.published.csde import Csde
from cuckoopt.engines._algorithms.published.cssin import CsSin
from cuckoopt.engines._algorithms.published.de import DifferentialEvolution
from cuckoopt.engines._algorithms.published.ecs import Ecs, Ecs2
from cuckoopt.engines._algorithms.published.pso import ParticleSwarm
from cuckoopt.engines._algorithms.published.wcsde import Wcsde
from cuckoopt.engines._framework.algorithm import Algorithm

ALGORITHMS: tuple[type[Algorithm[Any]], ...] = (
    CuckooSearch,
    Ecs,
    Ecs2,
    Wcsde,
    Csde,
    CsSin,
    DifferentialEvolution,
    ParticleSwarm,
)
