"""How the gRPC server is set up."""

from typing import Any

import grpc

from cuckoopt.v1._wire import MAX_REQUEST_BYTES

_OPTIONS = [
    # Or a second server would bind the same port, and the two would share its calls.
    ("grpc.so_reuseport", 0),
    ("grpc.max_receive_message_length", MAX_REQUEST_BYTES),
    # Or gRPC takes in megabytes of every request before the interceptor has admitted it.
    ("grpc.http2.bdp_probe", 0),
    # Let clients ping while they evaluate, so that no proxy drops them.
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.http2.min_ping_interval_without_data_ms", 10_000),
    ("grpc.keepalive_time_ms", 120_000),
]
_LEAST_BACKLOG = 3_000
_LARGEST_OPTION = 2**31 - 1


def new_server(interceptor: grpc.aio.ServerInterceptor, max_requests: int) -> grpc.aio.Server:
    # By default gRPC cancels calls once 1,000 wait to be taken up, as when workers start together.
    backlog = min(max(max_requests, _LEAST_BACKLOG), _LARGEST_OPTION)
    options = [
        *_OPTIONS,
        ("grpc.server.max_pending_requests", backlog),
        ("grpc.server.max_pending_requests_hard_limit", backlog),
    ]
    server: Any = grpc.aio.server(interceptors=[interceptor], options=options)
    # Generated code adds each method twice: as a generic handler, and as a registered one. grpcio
    # 1.86 then spends time on every registered method at every call, a fifth of a health check.
    server.add_registered_method_handlers = lambda service, handlers: None
    return server  # type: ignore[no-any-return]
