"""Turning arguments into texts and labels that can be stored and sent."""

import numbers
from collections.abc import Sequence

import numpy as np

from cuckoopt._inputs.errors import InvalidInput, quote

Label = bool | int | float | str | None


def encodable(text: str) -> str:
    """Text from a file name or a program's output may hold bytes that UTF-8 cannot."""
    return text.encode(errors="backslashreplace").decode()


def as_text(given: object, field: str) -> str:
    if not isinstance(given, str):
        raise InvalidInput(f"{field}: expected a text, got {quote(given)}")
    return encodable(given)


def as_texts(given: Sequence[str | None] | None, count: int, field: str) -> list[str]:
    listed = [None] * count if given is None else [given] if isinstance(given, str) else given
    if len(listed) != count:
        raise InvalidInput(f"{field}: expected {count}, one for each point, got {len(listed)}")
    # In a pandas column, a missing text is a NaN.
    missing = [each is None or (isinstance(each, float) and each != each) for each in listed]
    return ["" if gap else as_text(each, field) for each, gap in zip(listed, missing, strict=True)]


def as_label(given: object, field: str) -> Label:
    """A plain Python value, also from one of numpy's."""
    if given is None or isinstance(given, bool | np.bool_):
        return None if given is None else bool(given)
    if isinstance(given, numbers.Integral) and abs(int(given)) < 2**63:
        return int(given)
    if isinstance(given, numbers.Real):
        return float(given)
    if isinstance(given, str):
        return encodable(given)
    raise InvalidInput(f"{field}: expected a text, number, True, False or None, got {quote(given)}")
