"""Errors that say what is wrong, where, and the cure."""

import difflib
import importlib
import json
from collections.abc import Iterable
from types import ModuleType

_LONGEST_QUOTE = 80


class CuckooptError(Exception):
    """The base of the errors that cuckoopt raises on purpose."""


class InvalidInput(CuckooptError, ValueError):
    """Input that is refused before it changes anything."""


class NotSupported(InvalidInput):
    """A well-formed request that the search's algorithm or budget rules out."""


class MissingExtra(CuckooptError, ImportError):
    """A feature whose packages are not installed."""


def quote(value: object) -> str:
    """Show a user's value in a message: short, on one line, with no control characters."""
    text = value if isinstance(value, str) else " ".join(repr(value).split())
    if len(text) > _LONGEST_QUOTE:
        text = text[:_LONGEST_QUOTE] + "..."
    if isinstance(value, str):
        text = json.dumps(text, ensure_ascii=False)
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def unknown(field: str, given: object, choices: Iterable[object]) -> InvalidInput:
    """The error for a name that is not among the valid ones."""
    valid = [str(choice) for choice in choices]
    hint = did_you_mean(given, valid) if isinstance(given, str) else ""
    cure = f"choose from {', '.join(valid)}" if valid else "there are none to choose from"
    return InvalidInput(f"{field}: unknown {quote(given)}{hint}; {cure}")


def did_you_mean(given: str, choices: Iterable[str], question: str = "did you mean") -> str:
    close = difflib.get_close_matches(given[:_LONGEST_QUOTE].lower(), list(choices), n=1)
    return f" ({question} {quote(close[0])}?)" if close else ""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional package, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtra(
            f"this needs {module}, from cuckoopt's {extra!r} extra: "
            f'in a clone of cuckoopt, run pip install ".[{extra}]"'
        ) from error
