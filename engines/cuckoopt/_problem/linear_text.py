"""Parsing comparisons of linear expressions, such as "0 <= 2a + b/4 <= 1". Nothing is evaluated.

comparisons = sum (relation sum)+ ["±" number]
sum         = product (("+" | "-") product)*
product     = factor (("*" | "/") factor)*        "*" may be left out after a number
factor      = ("+" | "-")* (number | name | "(" sum ")")
"""

import decimal
import math
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from cuckoopt._inputs.errors import InvalidInput, quote

MAX_DEPTH = 20

# In decimals, 0.1 + 0.2 is 0.3, as the writer meant. What overflows is refused as not finite.
_ARITHMETIC = decimal.Context(prec=40, traps=[])
_NUMBER = r"(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?"
_BARE_NAME = r"[^\W\d][\w.]*(?:\[[0-9]+\])?"
_TOKEN = re.compile(
    rf"""(?P<number>{_NUMBER})
    | (?P<name>{_BARE_NAME})
    | (?P<quoted>`[^`]+`|"[^"]+"|'[^']+')
    | (?P<relation>[<>=]=?|[≤≥])
    # Anywhere but before the last number, "+-" is a plus and a minus.
    | (?P<tolerance>±|\+/[-−]|\+[-−](?=\s*{_NUMBER}\s*\Z))
    | (?P<symbol>\*\*|\S)""",
    re.VERBOSE,
)
# What follows a number to the end of a comparison's side, as "MPa", "m/s^2", "°C" or "[kg]".
_UNIT = re.compile(
    rf"""(?<![\w.])(?>{_NUMBER})
    (?P<unit>\s*+[(\[]?(?:°|[^\W\d])[^\s<>=≤≥±+]{{0,20}})
    (?=\s*+(?:[<>=≤≥±]|\+/?[-−]|\Z))""",
    re.VERBOSE,
)
_SPELLINGS = {"≤": "<=", "≥": ">=", "=": "==", "−": "-", "×": "*", "·": "*"}
_NOT_LINEAR = (
    "a text must be linear: names times numbers, added up. Return anything else as a named "
    "result and limit that, or give a function"
)
_RATIO = 'multiply a ratio out, as in "a <= 2 * b", since '
# The key of an expression's constant term. No name is empty.
_CONSTANT = ""

_Terms = dict[str, Decimal]


@dataclass
class Comparison:
    """The sum of the names times their coefficients stands in `relation` to `limit`."""

    text: str
    # Every name that stands in the text, even one that cancels out.
    coefficients: dict[str, float]
    relation: str  # "<", "<=", "==", ">=" or ">"
    limit: float
    tolerance: float | None = None


class _Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


def parse(text: str) -> list[Comparison]:
    """One comparison for each link of a chain. An error leaves it to the caller to quote `text`."""
    with decimal.localcontext(_ARITHMETIC):
        return _Parser(text).comparisons()


def written(name: str) -> str:
    """A name as it must stand in a text."""
    if re.fullmatch(_BARE_NAME, name):
        return name
    mark = next((mark for mark in "`\"'" if mark not in name), "`")
    return mark + name + mark


def names_in(text: str) -> list[str]:
    """Also of a text that does not parse."""
    found = (each for each in _TOKEN.finditer(text) if each.lastgroup in ("name", "quoted"))
    return [each["name"] or each["quoted"][1:-1] for each in found]


def without_units(text: str) -> tuple[str, list[str]]:
    """The text less all that could be a unit, and those parts."""
    units = [found["unit"].strip() for found in _UNIT.finditer(text)]
    return _UNIT.sub(lambda found: found[0].removesuffix(found["unit"]), text), units


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        tokens = [
            _Token(found.lastgroup or "", _SPELLINGS.get(found[0], found[0]), *found.span())
            for found in _TOKEN.finditer(text)
        ]
        self._ahead = [_Token("end", "", len(text), len(text)), *reversed(tokens)]
        self._last = self._ahead[0]

    def comparisons(self) -> list[Comparison]:
        links: list[Comparison] = []
        start, left = self._next.start, self._sum(0)
        while self._next.kind == "relation":
            relation = self._take().text
            next_start, right = self._next.start, self._sum(0)
            tolerance = self._tolerance(relation)
            terms = dict(left)
            _add(terms, right, -1)
            # With the names on the left, "0 <= a" reads "a >= 0".
            sign = -1 if _is_constant(left) else 1
            if sign < 0:
                relation = relation.translate(str.maketrans("<>", "><"))
            limit = _finite(-sign * terms.pop(_CONSTANT, Decimal(0)))
            coefficients = {name: _finite(sign * value) for name, value in terms.items()}
            text = self._text[start : self._last.end]
            links.append(Comparison(text, coefficients, relation, limit, tolerance))
            start, left = next_start, right
        if self._next.kind != "end":
            raise self._unexpected("+, -, <=, >= or ==")
        if not links:
            raise InvalidInput("it compares nothing; add <=, >= or == and a limit")
        return links

    @property
    def _next(self) -> _Token:
        return self._ahead[-1]

    def _take(self) -> _Token:
        self._last = self._ahead.pop()
        return self._last

    def _tolerance(self, relation: str) -> float | None:
        if self._next.kind != "tolerance":
            return None
        if relation != "==":
            raise InvalidInput('only an equality has a tolerance, as in "flow == 3 +- 0.01"')
        self._take()
        if self._next.kind != "number":
            raise self._unexpected("a number")
        return float(self._number())

    def _sum(self, depth: int) -> _Terms:
        total = self._product(depth)
        # The sign is left for the factor to read.
        while self._next.text in ("+", "-"):
            _add(total, self._product(depth), 1)
        return total

    def _product(self, depth: int) -> _Terms:
        terms, scale = self._factor(depth), Decimal(1)
        while True:
            opens_factor = self._next.kind in ("name", "quoted") or self._next.text == "("
            if self._next.text in ("*", "/"):
                dividing = self._take().text == "/"
            elif opens_factor and self._last.kind == "number":
                dividing = False
            else:
                return {name: value * scale for name, value in terms.items()}
            factor = self._factor(depth)
            if _is_constant(terms) and not dividing:
                terms, factor = factor, terms
            if not _is_constant(factor):
                raise InvalidInput(_RATIO + _NOT_LINEAR if dividing else _NOT_LINEAR)
            if dividing and factor[_CONSTANT] == 0:
                raise InvalidInput("it divides by zero")
            scale = scale / factor[_CONSTANT] if dividing else scale * factor[_CONSTANT]

    def _factor(self, depth: int) -> _Terms:
        sign = Decimal(1)
        while self._next.text in ("+", "-"):
            sign = -sign if self._take().text == "-" else sign
        if self._next.kind == "number":
            return {_CONSTANT: sign * self._number()}
        if self._next.kind in ("name", "quoted"):
            name = self._take()
            if self._next.text == "(":
                raise InvalidInput(_NOT_LINEAR)
            return {name.text if name.kind == "name" else name.text[1:-1]: sign}
        if self._next.text != "(":
            raise self._unexpected("a name or a number")
        if depth == MAX_DEPTH:
            raise InvalidInput(f"brackets nest at most {MAX_DEPTH} deep; multiply some out")
        self._take()
        terms = self._sum(depth + 1)
        if self._next.text != ")":
            raise self._unexpected("a closing bracket")
        self._take()
        return {name: sign * value for name, value in terms.items()}

    def _number(self) -> Decimal:
        number = Decimal(self._take().text.replace("−", "-"))
        _finite(number)
        return number

    def _unexpected(self, expected: str) -> InvalidInput:
        token = self._next
        if token.text in ("^", "**", "|", "!"):
            return InvalidInput(f"{quote(token.text)} has no place in it; {_NOT_LINEAR}")
        place = "at the end"
        if token.kind != "end":
            place = f"at character {token.start + 1}, got {quote(self._text[token.start :])}"
        return InvalidInput(f"expected {expected} {place}{self._cure(token)}")

    def _cure(self, token: _Token) -> str:
        if token.text == "%":
            return "; write a share as a number, such as 0.2, and leave units out"
        if re.fullmatch(r"\d,\d", self._text[token.start - 1 : token.end + 1]):
            return "; write a number with a decimal point, and no comma"
        if {token.text, self._last.text} & {",", ";", "&", "and"}:
            return "; give each constraint as a text of its own, in a list"
        return ""


def _add(total: _Terms, terms: _Terms, sign: int) -> None:
    for name, value in terms.items():
        total[name] = total.get(name, 0) + sign * value


def _is_constant(terms: _Terms) -> bool:
    return len(terms) == 1 and _CONSTANT in terms


def _finite(number: Decimal) -> float:
    if not math.isfinite(value := float(number)):
        raise InvalidInput("a number is too large; use other units")
    return value + 0.0
