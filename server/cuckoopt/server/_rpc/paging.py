"""Cutting a listing into pages that any client can receive."""

from collections.abc import Iterable
from typing import TypeVar

from google.protobuf.message import Message

from cuckoopt._inputs.limits import MAX_REPLY_BYTES

M = TypeVar("M", bound=Message)


def first_page(listed: Iterable[tuple[str, M]], size: int) -> tuple[list[M], str]:
    """As many messages as the size and a reply allow, and the next page's token, or "".

    Each message comes with the token that continues the listing after it.
    """
    page: list[M] = []
    total, last_token = 0, ""
    for token, message in listed:
        total += message.ByteSize() + 5
        if len(page) == size or (page and total > MAX_REPLY_BYTES):
            return page, last_token
        page.append(message)
        last_token = token
    return page, ""
