"""Results as JSON that any parser takes, for the command and the campaigns' exports."""

import dataclasses
import json
import math
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any


def strict_json(tree: Any) -> str:
    """JSON has no NaN, which becomes null, and no infinity, which becomes a text."""
    return json.dumps(_plain(tree), allow_nan=False)


def _plain(tree: Any) -> Any:
    match tree:
        case float() if math.isinf(tree):
            return "Infinity" if tree > 0 else "-Infinity"
        case float():
            return None if math.isnan(tree) else tree
        case str() | int() | None:
            return tree
        case Mapping():
            return {key: _plain(item) for key, item in tree.items()}
        case list() | tuple():
            return [_plain(item) for item in tree]
        case datetime():
            return timestamp(tree)
        case type():
            return tree.__name__
    return {field.name: _plain(getattr(tree, field.name)) for field in dataclasses.fields(tree)}


def timestamp(moment: datetime) -> str:
    """The history's times have no zone, and are UTC."""
    return moment.replace(tzinfo=moment.tzinfo or UTC).isoformat(timespec="microseconds")
