"""What can go wrong in a call, besides `InvalidInput`. The interceptor gives each its status."""

from cuckoopt._inputs.errors import CuckooptError


class ServiceError(CuckooptError):
    """A failure that is the caller's or the operator's to mend, so it needs no traceback."""


class NotFound(ServiceError):
    """There is no such session or campaign."""


class AlreadyExists(ServiceError):
    """The id is taken by one with another spec."""


class WrongState(ServiceError):
    """The call is well formed, but not allowed as things stand."""


class Unreadable(ServiceError):
    """Stored data is damaged."""


class Unavailable(ServiceError):
    """The same call may well succeed in a moment."""


class StoreFull(ServiceError):
    """The store takes no writes until the operator frees space or makes it writable."""


class CannotStart(ServiceError):
    """The server's settings, port or store rule out starting."""
