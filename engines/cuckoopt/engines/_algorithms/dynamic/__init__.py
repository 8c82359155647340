"""Algorithms that follow an objective which changes over time."""

from typing import Any

from cuckoopt.engines._algorithms.dynamic.bfcs_wvn import BiFlightCuckooSearch
from cuckoopt.engines._algorithms.dynamic.cs_reevaluating import ReevaluatingCuckooSearch
from cuckoopt.engines._algorithms.dynamic.tracker import Tracker
from cuckoopt.engines._framework.algorithm import Algorithm

ALGORITHMS: tuple[type[Algorithm[Any]], ...] = (
    Tracker,
    BiFlightCuckooSearch,
    ReevaluatingCuckooSearch,
)
