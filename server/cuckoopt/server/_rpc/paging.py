"""Cutting a listing into pages that any client can receive."""

from collections.abc import Iterable
from typing import TypeVar

from google.protobuf.message import Message

from cuckoopt._inputs.limits import MAX_REPLY_BYTES

M = TypeVar("M", bound=Message)


def first_page(messages: Iterable[M], size: int) -> tuple[list[M], bool]:
    """As many messages as the size and a reply allow, and whether more follow."""
    page: list[M] = []
    total = 0
    for message in messages:
        total += message.ByteSize() + 5
        if len(page) == size or (page and total > MAX_REPLY_BYTES):
            return page, True
        page.append(message)
    return page, False
