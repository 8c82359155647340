"""The problems of the recorded samples. Every release since 0.1.0 can import this file.

The samples are carried on with these objectives, so a case may be added but never changed.
"""

from dataclasses import dataclass, field

import numpy as np

from cuckoopt.client import Continuous, Integer

PUBLISHED = (
    *("cs", "ecs", "ecs2", "wcsde", "csde", "cssin", "de", "pso"),
    *("cmaes", "jso", "bfcs-wvn", "cs-reevaluating"),
)
DYNAMIC = ("tracker", "bfcs-wvn", "cs-reevaluating")
PLANE = [(-5.0, 5.0)] * 2
# A moving objective changes after this many evaluations.
PERIOD = 110


@dataclass(frozen=True)
class Case:
    """An engine takes `bounds` and `kinds`. A session takes `space`, or else the bounds."""

    bounds: list = field(default_factory=lambda: PLANE)
    kinds: list | None = None
    space: dict | None = None
    noisy: bool = False
    constrained: bool = False
    moving: bool = False
    maximize: bool = False
    parallelism: int = 1

    @property
    def keeps_best(self):
        return not (self.noisy or self.moving)

    def evaluate(self, points, numbers):
        """Values and violations. The evaluations' numbers decide the noise and the changes."""
        offsets = points - 0.7
        if self.moving:
            offsets = offsets - 0.4 * (numbers[:, None] // PERIOD % 5)
        ripples = offsets - offsets.round()
        weights = 1 + np.arange(points.shape[1])
        values = (weights * offsets * offsets + 12 * ripples * ripples).sum(axis=1)
        if self.noisy:
            values = values + (numbers * numbers * 7_919 % 1_009) / 1_009
        if self.maximize:
            values = -values
        if not self.constrained:
            return values, None
        return np.where(points[:, 0] < -4.5, np.nan, values), 2 - points[:, 0] - points[:, 1]


CASES = {
    "plain": Case(),
    "mixed": Case(
        bounds=[(-5, 5), (0.01, 10), (-3, 8), (0, 2), (1.5, 1.5)],
        kinds=["continuous", "continuous", "integer", "categorical", "continuous"],
        space={
            "rate": Continuous(0.01, 10, log=True),
            "gap": Continuous(-2, 2, step=0.25),
            "layers": Integer(-3, 8),
            "shape": ["round", "square", 3],
            "fixed": (1.5, 1.5),
        },
    ),
    "noisy": Case(noisy=True),
    "constrained": Case(constrained=True),
    "maximised": Case(maximize=True),
    "discrete": Case(
        bounds=[(-9, 10), (0, 2)],
        kinds=["integer", "categorical"],
        space={"layers": Integer(-9, 10), "shape": ["round", "square", 3]},
    ),
    "parallel": Case(parallelism=130),  # too many at once for the models of `auto`
    "dynamic": Case(moving=True),
}
DISCRETE_POINTS = 60


def step_engine(engine, case):
    """Evaluate one batch, and return its points."""
    points = engine.ask()
    engine.tell(*case.evaluate(points, engine.evaluations + np.arange(len(points))))
    return points


def finish_engine(engine, case):
    """The points that were still to come."""
    batches = [np.empty((0, len(case.bounds)))]
    while not engine.done:
        batches.append(step_engine(engine, case))
    return np.concatenate(batches)


def tell(session, case, batch):
    assert session.tell(batch, *case.evaluate(batch.points, batch.ids)) == []


def finish_session(session, case):
    """Tell the points that are out, and then all the rest. Returns their ids and points."""
    if session.status().state == "stopped":
        session.extend()
    out = session.open_points()
    batches = [out]
    if len(out):
        tell(session, case, out)
    for batch in session:
        tell(session, case, batch)
        batches.append(batch)
    ids = np.concatenate([batch.ids for batch in batches])
    return ids, np.concatenate([batch.points for batch in batches])


def case_of(name):
    """A sample's name begins with its case."""
    return CASES[name.split(".")[0]]


def algorithm_of(name):
    return name.split(".")[1]
