"""An engine as users hold it."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from cuckoopt._inputs.errors import InvalidInput
from cuckoopt._inputs.numbers import Floats, as_values
from cuckoopt.engines._core.generations import Driver
from cuckoopt.engines._core.setup import checked_points, new_driver, restored_driver
from cuckoopt.engines._framework.scores import Scores, to_scores


class Engine:
    """One search, which minimises. Make it with `create` or `restore`."""

    def __init__(self, driver: Driver) -> None:
        self._driver = driver

    @property
    def done(self) -> bool:
        return self._driver.done

    @property
    def evaluations(self) -> int:
        return self._driver.search.evaluations

    @property
    def seed(self) -> int:
        """The seed that was given or drawn."""
        return self._driver.setup.seed

    @property
    def environment(self) -> int:
        """How many changes of the objective were detected or notified."""
        return self._driver.search.best.environment

    @property
    def best_x(self) -> Floats | None:
        """The best point of the current environment, or None while every point has failed."""
        point = self._driver.search.best.point
        return None if point is None else self._driver.with_fixed(point)

    @property
    def best_value(self) -> float:
        """The value of `best_x`, or inf while there is none."""
        return float(self._driver.search.best.score.imag)

    @property
    def best_violation(self) -> float:
        """0 if `best_x` is feasible."""
        return float(self._driver.search.best.score.real)

    def ask(self) -> Floats:
        """The next batch, one point per row. It stays the same until it is told."""
        return self._driver.ask()

    def tell(self, values: ArrayLike, violations: ArrayLike | None = None) -> None:
        """Give a value for each point of the batch, in order. NaN and +inf mark a failure.

        A violation is how far a point breaks its constraints: 0 or less if it is feasible.
        """
        count = self._driver.pending()
        if count == 0:
            raise InvalidInput("values: the search is done, so there is no batch to tell")
        self._driver.tell(_checked_scores(values, violations, count))

    def add(
        self, points: ArrayLike, values: ArrayLike, violations: ArrayLike | None = None
    ) -> None:
        """Tell points that were never asked. They cost no budget."""
        setup = self._driver.setup
        rows = checked_points(points, setup.bounds, setup.kinds, "points")
        self._driver.add(rows, _checked_scores(values, violations, len(rows)))

    def notify_change(self) -> None:
        """Say that the objective has changed. The batch that is out becomes void."""
        self._driver.notify_change()

    def extend(self, max_evaluations: int) -> None:
        """Raise the budget to a new total. Ask again afterwards: a cut batch grows."""
        self._driver.extend(max_evaluations)

    def checkpoint(self) -> bytes:
        """The whole search, for `restore`."""
        return self._driver.checkpoint()


def create(
    algorithm: str,
    bounds: Any,
    *,
    max_evaluations: int | None = None,
    seed: int | None = None,
    kinds: Sequence[str] | None = None,
    x0: ArrayLike | None = None,
    parallelism: int = 1,
    noisy: bool = False,
    **params: Any,
) -> Engine:
    """Start a search.

    Args:
        algorithm: One of `names()`.
        bounds: A (low, high) pair for each parameter, or scipy's Bounds. Equal ends fix one.
        max_evaluations: The budget, which is met exactly.
        seed: The same seed and values give the same points. Drawn if not given.
        kinds: "continuous" (the default), "integer" or "categorical", for each parameter.
        x0: A point, or rows of points, to evaluate first.
        parallelism: How many points you can evaluate at once.
        noisy: The same point may give different values.
        params: The algorithm's own parameters, such as `population`.
    """
    return Engine(
        new_driver(
            algorithm,
            bounds,
            max_evaluations=max_evaluations,
            seed=seed,
            kinds=kinds,
            x0=x0,
            parallelism=parallelism,
            noisy=noisy,
            params=params,
        )
    )


def restore(checkpoint: bytes) -> Engine:
    """Carry on from `Engine.checkpoint`. Ask before you tell."""
    driver, _ = restored_driver(checkpoint)
    return Engine(driver)


def _checked_scores(values: ArrayLike, violations: ArrayLike | None, count: int) -> Scores:
    return to_scores(
        as_values(values, count),
        None if violations is None else as_values(violations, count, "violations"),
    )
