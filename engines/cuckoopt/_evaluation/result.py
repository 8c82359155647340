"""The result that both `minimize` functions give back."""

import math
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_MESSAGES = {
    "running": "The search is running.",
    "budget_spent": "The budget is spent.",
    "target_reached": "The target value was reached.",
    "space_exhausted": "Every point of the space was evaluated.",
    "stopped": "The search was stopped.",
}


def optimize_result(
    best: tuple[Any, float, float] | None, state: str, **details: Any
) -> "OptimizeResult[Any]":
    """`best` is the point, its value and its violation."""
    from scipy.optimize import OptimizeResult  # slow to import, and only this needs it

    x, value, violation = best or (None, math.nan, math.nan)
    feasible = violation == 0
    message = _MESSAGES.get(state, "The search has ended.")
    if x is None:
        message += " No best yet: no point gave a number."
    elif not feasible:
        message += " No feasible point was found; x is the least infeasible."
    fields = {
        "x": x,
        "fun": value,
        "success": feasible,
        "feasible": feasible,
        "violation": violation,
        "message": message,
    }
    result: OptimizeResult[Any] = OptimizeResult()
    result.update(fields | details)
    return result
