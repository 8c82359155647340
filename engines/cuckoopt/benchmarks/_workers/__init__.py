"""Where runs are made: in processes of this machine, or on a Dask cluster."""

from collections.abc import Callable
from typing import Protocol, TypeVar

Argument = TypeVar("Argument")
Result = TypeVar("Result")


class WorkerDied(Exception):
    """A call crashed its worker, and did so again when it was repeated."""


class Workers(Protocol):
    async def count(self) -> int:
        """How many calls can be made at once."""

    async def call(self, function: Callable[[Argument], Result], argument: Argument) -> Result:
        """Call a function in a worker. Cancelling this frees the worker for other calls.

        Raises:
            WorkerDied: The call is at fault.
            OSError: The workers are out of reach, and the call may be tried again.
        """

    async def close(self) -> None: ...
