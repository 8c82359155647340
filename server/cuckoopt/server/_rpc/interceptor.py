"""What every call passes through: the token, the load limit, status codes and metrics."""

import functools
import hmac
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass, field
from typing import Any, NoReturn

import grpc
from google.protobuf.message import DecodeError
from grpc import StatusCode

from cuckoopt._inputs.errors import InvalidInput, MissingExtra, NotSupported
from cuckoopt.server import _errors
from cuckoopt.server._metrics import Metrics
from cuckoopt.server._rpc.admission import Admission, Overloaded
from cuckoopt.v1._wire import PUSHBACK

_log = logging.getLogger(__name__)

_OPEN_TO_ALL = "/grpc.health.v1.Health/"
# Past 8 KB, as percent-encoded, a client may drop the message and the status code with it.
_LONGEST_MESSAGE = 2_000


class _Unauthenticated(Exception):
    pass


_CODES: dict[type[Exception], StatusCode] = {
    InvalidInput: StatusCode.INVALID_ARGUMENT,
    DecodeError: StatusCode.INVALID_ARGUMENT,
    NotSupported: StatusCode.FAILED_PRECONDITION,
    MissingExtra: StatusCode.FAILED_PRECONDITION,
    _errors.NotFound: StatusCode.NOT_FOUND,
    _errors.AlreadyExists: StatusCode.ALREADY_EXISTS,
    _errors.WrongState: StatusCode.FAILED_PRECONDITION,
    _errors.Unreadable: StatusCode.DATA_LOSS,
    _errors.Unavailable: StatusCode.UNAVAILABLE,
    _errors.StoreFull: StatusCode.RESOURCE_EXHAUSTED,
    Overloaded: StatusCode.RESOURCE_EXHAUSTED,
    _Unauthenticated: StatusCode.UNAUTHENTICATED,
}


class Interceptor(grpc.aio.ServerInterceptor):
    """As an interceptor it covers every service, so a new RPC cannot be left unguarded."""

    def __init__(self, token: str, max_requests: int, metrics: Metrics) -> None:
        self._token = token.encode()
        self._admission = Admission(max_requests)
        self._metrics = metrics
        self._handlers: dict[str, Any] = {}
        metrics.in_flight.set_function(lambda: self._admission.requests)

    async def intercept_service(
        self, continuation: Callable[[Any], Awaitable[Any]], handler_call_details: Any
    ) -> Any:
        path = handler_call_details.method
        method = path.rpartition("/")[2]
        if path not in self._handlers:
            handler = await continuation(handler_call_details)
            if handler is None or path.startswith(_OPEN_TO_ALL):
                return handler
            self._handlers[path] = self._guarded(method, handler)
        # Refused here, a request's body is never read.
        try:
            self._authenticate(handler_call_details.invocation_metadata)
            await self._admission.let_arrive(method)
        except (_Unauthenticated, Overloaded) as error:
            return self._refusal(method, error)
        return self._handlers[path]

    def _authenticate(self, metadata: Any) -> None:
        if self._token:
            scheme, _, token = dict(metadata or ()).get("authorization", "").partition(" ")
            if not (
                hmac.compare_digest(token.encode(), self._token) and scheme.lower() == "bearer"
            ):
                raise _Unauthenticated(
                    'authorization: this server needs its token, as "Bearer TOKEN"'
                )

    def _refusal(self, method: str, error: Exception) -> Any:
        async def refuse(requests: Any, context: Any) -> NoReturn:
            await _abort(self._metrics, method, error, context, time.perf_counter())

        return grpc.stream_stream_rpc_method_handler(refuse)

    def _guarded(self, method: str, handler: Any) -> Any:
        parse, serialize = handler.request_deserializer, handler.response_serializer
        accounted = functools.partial(_Accounted, self._admission, self._metrics, method)

        async def unary(data: bytes, context: Any) -> Any:
            async with accounted(len(data), context):
                return await handler.unary_unary(parse(data), context)

        async def streaming_reply(data: bytes, context: Any) -> AsyncIterator[Any]:
            async with accounted(len(data), context):
                async for reply in handler.unary_stream(parse(data), context):
                    yield reply

        async def streaming_both(requests: Any, context: Any) -> AsyncIterator[Any]:
            async with accounted(0, context):
                async for reply in handler.stream_stream(requests, context):
                    yield reply

        if handler.request_streaming:
            return grpc.stream_stream_rpc_method_handler(streaming_both, parse, serialize)
        if handler.response_streaming:
            return grpc.unary_stream_rpc_method_handler(streaming_reply, None, serialize)
        return grpc.unary_unary_rpc_method_handler(unary, None, serialize)


@dataclass
class _Accounted:
    """Holds a call's place, and counts how it ends.

    It is a class because the event loop keeps track of every asynchronous generator.
    """

    admission: Admission
    metrics: Metrics
    method: str
    size: int
    context: Any
    started: float = field(default_factory=time.perf_counter)

    async def __aenter__(self) -> None:
        try:
            self.admission.enter(self.method, self.size)
        except Overloaded as error:
            await _abort(self.metrics, self.method, error, self.context, self.started)

    async def __aexit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        self.admission.leave(self.size)
        if isinstance(error, Exception):
            await _abort(self.metrics, self.method, error, self.context, self.started)
        code = "OK" if error is None else "CANCELLED"
        self.metrics.call_ended(self.method, code, time.perf_counter() - self.started)


async def _abort(
    metrics: Metrics, method: str, error: Exception, context: Any, started: float
) -> NoReturn:
    code = next((_CODES[kind] for kind in type(error).__mro__ if kind in _CODES), None)
    message = str(error).encode(errors="replace")[:_LONGEST_MESSAGE].decode(errors="ignore")
    if code is None:
        code, message = StatusCode.INTERNAL, "the server met a fault of its own; see its log"
        _log.error("a call failed", exc_info=error, extra={"method": method})
    else:
        grave = isinstance(error, _errors.StoreFull | _errors.Unreadable)
        details = {"method": method, "code": code.name, "reason": message}
        _log.log(logging.ERROR if grave else logging.INFO, "a call was refused", extra=details)
    metrics.call_ended(method, code.name, time.perf_counter() - started)
    passing = isinstance(error, Overloaded | _errors.Unavailable)
    await context.abort(code, message, ((PUSHBACK, "200"),) if passing else ())
    raise error  # not reached: abort raises
