"""Calling a user's objective and constraints."""

import asyncio
import inspect
import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from cuckoopt._inputs.errors import InvalidInput, quote, unknown
from cuckoopt._inputs.limits import MAX_TEXT
from cuckoopt._inputs.numbers import Floats, Ids, as_floats, as_number, as_values
from cuckoopt._inputs.texts import encodable


class Outcome(NamedTuple):
    """For one point, or for all the points of a vectorised call."""

    ids: Ids
    values: Floats | float
    violations: Floats | float = 0.0
    seconds: float = 0.0
    failure: str = ""


@dataclass(frozen=True)
class Objective:
    """An objective with its constraints. It pickles, so a process pool can run it."""

    function: Callable[..., Any]
    args: tuple[Any, ...]
    constraints: tuple[Any, ...]
    vectorized: bool
    # Count an exception as a failed point instead of raising it.
    forgiving: bool

    @classmethod
    def read(cls, function: Any, options: Mapping[str, Any]) -> "Objective":
        """Check the options of evaluating. One argument or constraint may be bare, as in scipy."""
        args, constraints, on_error = options["args"], options["constraints"], options["on_error"]
        executor, callback = options["executor"], options["callback"]
        if not callable(function):
            raise InvalidInput(f"fun: expected a function, got {quote(function)}")
        if on_error not in ("raise", "fail"):
            raise unknown("on_error", on_error, ["raise", "fail"])
        if executor is not None and not hasattr(executor, "submit"):
            raise InvalidInput(
                f"executor: expected one like ProcessPoolExecutor(4), got {quote(executor)}"
            )
        if not (callback is None or callable(callback)) or inspect.iscoroutinefunction(callback):
            raise InvalidInput(f"callback: expected a plain function, got {quote(callback)}")
        if not isinstance(constraints, Sequence):
            constraints = () if constraints is None else (constraints,)
        for index, constraint in enumerate(constraints):
            if not (callable(constraint) or hasattr(constraint, "A") or hasattr(constraint, "fun")):
                raise InvalidInput(
                    f"constraints[{index}]: expected a function that is at most 0 where feasible, "
                    f"or scipy's LinearConstraint or NonlinearConstraint, got {quote(constraint)}"
                )
        args, vectorized = args if isinstance(args, tuple) else (args,), options["vectorized"]
        return cls(function, args, tuple(constraints), bool(vectorized), on_error == "fail")

    @property
    def is_async(self) -> bool:
        return any(map(inspect.iscoroutinefunction, (self.function, type(self.function).__call__)))

    def __call__(self, x: Any, ids: Ids) -> Outcome:
        started = time.perf_counter()
        try:
            returned = self.function(_copy(x), *self.args)
        except Exception as error:
            return self._failed(error, ids, started)
        return self._outcome(x, returned, ids, started)

    async def awaited(self, x: Any, ids: Ids, timeout: float | None) -> Outcome:
        started, limit = time.perf_counter(), asyncio.timeout(timeout and timeout * len(ids))
        try:
            async with limit:
                returned = await self.function(_copy(x), *self.args)
        except Exception as error:
            if limit.expired():
                late = TimeoutError("evaluation_timeout passed")
                return replace(self, forgiving=True)._failed(late, ids, started)
            return self._failed(error, ids, started)
        return self._outcome(x, returned, ids, started)

    def _outcome(self, x: Any, returned: object, ids: Ids, started: float) -> Outcome:
        try:
            values, violations = (
                self._score_rows(x, returned, len(ids))
                if self.vectorized
                else self._score(x, returned)
            )
        except InvalidInput:
            raise  # a result of the wrong form is a bug, and would fail every point
        except Exception as error:
            return self._failed(error, ids, started)
        return Outcome(ids, values, violations, time.perf_counter() - started)

    def _failed(self, error: Exception, ids: Ids, started: float) -> Outcome:
        if not self.forgiving:
            raise error
        reason = encodable(f"{type(error).__name__}: {error}")[:MAX_TEXT]
        seconds = time.perf_counter() - started
        if self.vectorized:
            return Outcome(ids, np.full(len(ids), math.nan), np.zeros(len(ids)), seconds, reason)
        return Outcome(ids, math.nan, 0.0, seconds, reason)

    def _score(self, x: Any, returned: object) -> tuple[float, float]:
        """The value and the violation of one point."""
        value = as_number(returned, "the objective's result")
        return value, sum((float(_excess(each, x).sum()) for each in self.constraints), 0.0)

    def _score_rows(self, x: Any, returned: object, count: int) -> tuple[Floats, Floats]:
        """The values and violations of `count` points that were passed at once."""
        values = as_values(returned, count, "the vectorised objective's result")
        violations = np.zeros(count)
        for index, constraint in enumerate(self.constraints):
            excess = np.atleast_1d(_excess(constraint, x))
            if len(excess) != count:
                raise InvalidInput(
                    f"constraints[{index}]: with vectorized=True, expected one row for each of "
                    f"{count} point(s), got shape {excess.shape}"
                )
            violations += excess.reshape(count, -1).sum(axis=1)
        return values, violations


def _copy(x: Any) -> Any:
    """So that a function that changes its argument misleads no other."""
    if isinstance(x, dict):
        return {
            name: each.copy() if isinstance(each, np.ndarray) else each for name, each in x.items()
        }
    return x.copy()


def _excess(constraint: Any, x: Any) -> Floats:
    """How far each of a constraint's components lies outside its limits."""
    if callable(constraint):
        returned = constraint(_copy(x))
        if np.asarray(returned).dtype == bool:
            raise InvalidInput(
                "a constraint's result: expected a number that is at most 0 where feasible, not "
                "True or False; for x >= 1, return 1 - x"
            )
        return np.maximum(as_floats(returned, "a constraint's result"), 0.0)
    if hasattr(constraint, "A"):
        vectors = as_floats(list(x.values()), "a linear constraint").T if isinstance(x, dict) else x
        returned = vectors @ constraint.A.T
    else:
        returned = constraint.fun(_copy(x))
    levels = as_floats(returned, "a constraint's result")
    with np.errstate(invalid="ignore"):
        beyond = np.fmax(constraint.lb - levels, levels - constraint.ub)
    excess: Floats = np.maximum(beyond, 0.0)
    return excess
