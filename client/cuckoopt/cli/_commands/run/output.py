"""Reading a point's results from what a program printed."""

import contextlib
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cuckoopt._evaluation.constraint_functions import component_name
from cuckoopt._inputs.errors import InvalidInput, did_you_mean, quote
from cuckoopt._inputs.limits import MAX_NAME
from cuckoopt._problem.constraints import Constraint
from cuckoopt._problem.results import VALUE, Results, listed_names
from cuckoopt.cli._display.output import printable
from cuckoopt.cli._formats.notation import folded, read_number
from cuckoopt.client import SessionInfo

# A name, = or :, a number, and perhaps a unit.
_NAMED_LINE = re.compile(r"([^=:]{1,200})[=:]\s*(\S+)(?:\s+[^\s\d=:][^\s=:]*)?")


@dataclass(frozen=True)
class OutputFormat:
    """The last line is the value, or else lines such as "mass = 3.2", or a JSON object, name it."""

    # The value's name, if the user or the session gave one.
    objective: str | None = None
    # The last line also has constraints that are at most 0 where feasible.
    constrained: bool = False
    measured: Sequence[str] = ()

    @classmethod
    def of(cls, info: SessionInfo, objective: str | None, constrained: bool) -> "OutputFormat":
        """What the options leave out is taken from the session."""
        objective = objective or next(iter(info.objectives), None)
        if objective and constrained:
            raise InvalidInput(
                f'--constrained: session "{info.id}" reads its objective {quote(objective)} by '
                "name; leave the option out"
            )
        if (best := info.status.best) and not objective:
            constrained |= f"{component_name(0)} <= 0" in set(best.levels) - set(info.constraints)
        return cls(objective, constrained, info.measured)

    def read(self, output: str) -> tuple[Results, list[Constraint]]:
        """Also the constraints that the last line implies. An error says what is wrong."""
        if not (lines := [printable(line).strip() for line in output.strip().splitlines()]):
            raise InvalidInput("printed nothing")
        found = _named_numbers(lines) if self.objective or self.measured else {}
        named = {name: _look_up(name, found) for name in self.measured}
        objective, (value, *levels) = self._value_and_levels(lines[-1], found)
        implied = [Constraint("", high=0.0, result=component_name(n)) for n in range(len(levels))]
        named |= {each.result: level for each, level in zip(implied, levels, strict=True)}
        columns = {name: np.array([number]) for name, number in named.items()}
        results = Results.of(np.array([value]), None, columns)
        results.name_objectives([objective] if objective else [], "its output")
        return results, implied

    def _value_and_levels(
        self, last: str, found: dict[str, float]
    ) -> tuple[str | None, list[float]]:
        """With the value's name, if it has one."""
        if self.objective:
            return self.objective, [_look_up(self.objective, found)]
        words = last.split()
        numbers = [float(each) for word in words if (each := read_number(word)) is not None]
        if words and len(numbers) == len(words) and (len(words) > 1) == self.constrained:
            return None, numbers
        if found and not self.constrained:
            limited = set(map(folded, self.measured))
            others = {folded(name): name for name in found if folded(name) not in limited}
            if VALUE in others:
                return None, [_look_up(VALUE, found)]
            if len(others) != 1:
                raise InvalidInput(
                    f"printed {listed_names(found)}; say which to optimise, with --objective"
                )
            (name,) = others.values()
            return name if len(name) <= MAX_NAME else None, [found[name]]
        wanted = "a value and its constraints" if self.constrained else "one number"
        hint = "; --objective reads one by its name" if _named_numbers([last]) else ""
        raise InvalidInput(f"printed {quote(last)} as its last line, not {wanted}{hint}")


def _named_numbers(lines: list[str]) -> dict[str, float]:
    """A later line outranks an earlier one, as in a solver's log."""
    pairs: list[tuple[str, object]] = []
    for line in lines:
        if line.startswith("{"):
            pairs += _json_items(line)
        elif found := _NAMED_LINE.fullmatch(line):
            pairs.append((found[1].strip(), found[2].rstrip(",;")))
    # An object that is spread over several lines ends the output.
    if "{" in lines:
        start = len(lines) - 1 - lines[::-1].index("{")
        pairs = [pair for pair in pairs if pair[0][:1] != '"'] + _json_items("".join(lines[start:]))
    numbers = ((name, read_number(str(given))) for name, given in pairs)
    return {name: float(number) for name, number in numbers if number is not None}


def _json_items(text: str) -> list[tuple[str, object]]:
    with contextlib.suppress(ValueError, RecursionError):
        return list(json.JSONDecoder().raw_decode(text)[0].items())
    return []


def _look_up(name: str, found: dict[str, float]) -> float:
    """Letter case counts only between names that differ in nothing else."""
    alike = [each for each in found if folded(each) == folded(name)]
    if found and not alike:
        hint = did_you_mean(name, found, "is it")
        raise InvalidInput(f"printed no {quote(name)}{hint}, only {listed_names(found)}")
    if not alike:
        raise InvalidInput(f'printed no {quote(name)}; print a line such as "{name} = 1.5"')
    return found[name if name in found else alike[-1]]
