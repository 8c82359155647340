"""`auto`, the default, and the methods that it combines."""

from typing import Any

from cuckoopt.engines._algorithms.modern.auto import Auto
from cuckoopt.engines._algorithms.modern.cmaes import Cmaes
from cuckoopt.engines._algorithms.modern.jso import Jso
from cuckoopt.engines._algorithms.modern.trust_region import TrustRegion
from cuckoopt.engines._framework.algorithm import Algorithm

ALGORITHMS: tuple[type[Algorithm[Any]], ...] = (Auto, Cmaes, Jso, TrustRegion)
