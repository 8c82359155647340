"""The fields whose stored name differs from their name in the code.

A stored name is part of the format and never changes. To rename a field of a stored dataclass,
add it here, under its class's name: {name in the code: stored name}.
"""

STORED_NAMES: dict[str, dict[str, str]] = {}
