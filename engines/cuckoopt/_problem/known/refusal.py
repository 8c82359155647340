"""Refusing known constraints that no point meets, with those that conflict quoted."""

from collections.abc import Callable, Sequence

from cuckoopt._inputs.errors import InvalidInput, quote
from cuckoopt._inputs.numbers import Floats
from cuckoopt._problem.constraints import Constraint
from cuckoopt._problem.known.feasible_set import Empty, FeasibleSet
from cuckoopt._problem.known.programs import Undecided
from cuckoopt._problem.known.system import System
from cuckoopt._problem.parameters import Parameter

# Subsets that are tried to narrow a conflict down, times their size. More quotes fewer constraints
# of a large system, and refuses it later. A row or a column costs as much as ten coefficients.
_MOST_WORK, _LINE_COST = 100_000, 10
_LEAST_SUBSETS, _MOST_SUBSETS, _MOST_SUBSETS_ON_GRIDS = 6, 100, 20
_SHOWN = 10


def feasible_set(
    parameters: Sequence[Parameter],
    constraints: Sequence[Constraint],
    rounded: Callable[[Floats], Floats],
) -> FeasibleSet:
    """Raises InvalidInput unless a point is found that meets the constraints."""

    def is_empty(subset: Sequence[Constraint]) -> bool:
        try:
            FeasibleSet(System(parameters, subset, rounded), thorough=False)
        except (Empty, Undecided) as error:
            return isinstance(error, Empty)
        return False

    try:
        return FeasibleSet(System(parameters, constraints, rounded))
    except Undecided:
        raise InvalidInput(
            f"constraints: no point was found that meets {_quoted(constraints)}, though there may "
            'be one; widen an equality, as in "a + b == 1 +- 0.01", or narrow the ranges'
        ) from None
    except Empty as empty:
        most = _MOST_SUBSETS_ON_GRIDS if empty.on_grids else _MOST_SUBSETS
    size = sum(len(each.coefficients) for each in constraints)
    size += _LINE_COST * (len(parameters) + len(constraints))
    conflict = _conflict(constraints, is_empty, min(max(_MOST_WORK // size, _LEAST_SUBSETS), most))
    names = {name for each in conflict for name in each.coefficients}
    ranges = [f"{quote(p.name)} is {p.describe_values()}" for p in parameters if p.name in names]
    cure = "together; drop or loosen one" if len(conflict) > 1 else "at all; loosen it"
    raise InvalidInput(
        f"constraints: no point meets {_quoted(conflict)} {cure}, or widen a range "
        f"({_listed(ranges, '; ')})"
    )


def _conflict(
    constraints: Sequence[Constraint], is_empty: Callable[[list[Constraint]], bool], tries: int
) -> list[Constraint]:
    """A deletion filter, on ever smaller groups. What it keeps conflicts, even if cut short."""
    kept, size = list(constraints), len(constraints)
    while size > 1:
        size, start = (min(size, len(kept)) + 1) // 2, 0
        while start < len(kept) > size and tries:
            rest, tries = kept[:start] + kept[start + size :], tries - 1
            kept, start = (rest, start) if is_empty(rest) else (kept, start + size)
    return kept


def _quoted(constraints: Sequence[Constraint]) -> str:
    return _listed([quote(each.text) for each in constraints], " and ")


def _listed(texts: list[str], joint: str) -> str:
    more = [f"{len(texts) - _SHOWN:,} more"] if len(texts) > _SHOWN else []
    return joint.join(texts[:_SHOWN] + more)
