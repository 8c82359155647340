"""Random known constraints that a hidden point meets, and a check that shares no code with ours."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from cuckoopt.client import Continuous, Integer

KINDS = {
    "continuous": [Continuous(0, 1), Continuous(-50, 200), Continuous(1000, 1001)],
    "integer": [Integer(0, 1), Integer(-4, 9), Integer(0, 1000), Integer(10, 100, step=15)],
    "stepped": [Continuous(0, 1, step=0.1), Continuous(-2, 30, step=0.25)],
    "log": [Continuous(1e-4, 10, log=True), Integer(1, 500, log=True)],
    "fixed": [Continuous(2.5, 2.5)],
}
MIXES = {
    "continuous": ["continuous"],
    "grids": ["integer", "stepped"],
    "log": ["continuous", "log"],
    "all": list(KINDS),
}
COEFFICIENTS = [Fraction(each) for each in ["1", "1", "-1", "2", "-3", "0.5", "0.1", "7", "-12.5"]]


@dataclass
class Row:
    coefficients: dict[str, Fraction]
    relation: str
    limit: Fraction

    @property
    def text(self):
        terms = " + ".join(f"({float(each)}) * {name}" for name, each in self.coefficients.items())
        return f"{terms} {self.relation} {float(self.limit)}"


@dataclass
class LinearSystem:
    space: dict
    rows: list[Row]

    @property
    def texts(self):
        return [row.text for row in self.rows]

    def broken(self, point):
        """Grids are exact in decimals. Any other sum may be off by its terms' last digits."""
        values = {name: Fraction(str(value)) for name, value in point.items()}
        wrong = [name for name, each in self.space.items() if not _allows(each, values[name])]
        for row in self.rows:
            terms = [each * values[name] for name, each in row.coefficients.items()]
            on_grids = all(_step(self.space[name]) for name in row.coefficients)
            slack = 0 if on_grids else 1e-13 * sum(map(abs, terms))
            gap = sum(terms) - row.limit
            if {"<=": gap, ">=": -gap, "==": abs(gap)}[row.relation] > slack:
                wrong.append(row.text)
        return wrong


def random_system(seed, mix, most_parameters=7):
    """With equalities, tight and loose inequalities, and rows that follow from others."""
    rng = np.random.default_rng(seed)

    def pick(choices):
        return choices[rng.integers(len(choices))]

    count = rng.integers(2, most_parameters + 1)
    space = {f"p{index}": pick(KINDS[pick(MIXES[mix])]) for index in range(count)}
    hidden = {name: _some_value(each, rng) for name, each in space.items()}
    rows = []
    for _ in range(rng.integers(1, count + 1)):
        names = rng.permutation(list(space))[: rng.integers(1, count) + 1].tolist()
        coefficients = {name: pick(COEFFICIENTS) for name in names}
        level = sum(each * hidden[name] for name, each in coefficients.items())
        relation, sign = pick([("==", 0), ("<=", 1), (">=", -1)])
        rows.append(Row(coefficients, relation, level + sign * pick([0, Fraction(1, 2), 20])))
    first = rows[0]
    tripled = {name: 3 * each for name, each in first.coefficients.items()}
    level = sum(each * hidden[name] for name, each in first.coefficients.items())
    redundant = [
        [],
        [first],
        [Row(tripled, first.relation, 3 * first.limit)],
        [Row(first.coefficients, relation, level) for relation in ("<=", ">=")],
    ]
    return LinearSystem(space, rows + pick(redundant))


def _step(parameter):
    return Fraction(str(parameter.step or int(isinstance(parameter, Integer))))


def _some_value(parameter, rng):
    low, high = Fraction(str(parameter.low)), Fraction(str(parameter.high))
    step = _step(parameter) or (high - low) / 20 or 1
    return low + step * int(rng.integers((high - low) // step + 1))


def _allows(parameter, value):
    low, high, step = Fraction(str(parameter.low)), Fraction(str(parameter.high)), _step(parameter)
    return low <= value <= high and not (step and (value - low) % step)
