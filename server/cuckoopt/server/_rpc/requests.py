"""Requests, from protobuf to plain types."""

import re
from collections.abc import Sequence

import numpy as np

from cuckoopt._inputs.errors import InvalidInput, quote
from cuckoopt.engines._framework.search import MAX_DIMENSION
from cuckoopt.server._sessions import limits
from cuckoopt.server._sessions.calls import Ask, Release, Tell
from cuckoopt.server._sessions.history import Remark
from cuckoopt.server._sessions.parameter import Parameter
from cuckoopt.server._sessions.spec import OwnPoints, Spec
from cuckoopt.v1 import session_pb2 as pb
from cuckoopt.v1 import session_service_pb2 as rpc
from cuckoopt.v1._wire import from_scalar, optional, optional_seconds


def resource_id(name: str, field: str, collection: str = "sessions") -> str:
    prefix, _, given = name.partition("/")
    if prefix != collection:
        raise InvalidInput(f'{field}: expected "{collection}/" and an id, got {quote(name)}')
    return limits.check_id(given, field)


def page_size(given: int, default: int, most: int) -> int:
    if given < 0:
        raise InvalidInput(f"page_size: expected 0 (for {default:,}) or more, got {given}")
    return min(given or default, most)


def page_number(token: str) -> int:
    """The number in a page token; 0 for the first page."""
    return int(_page_token(token, r"[0-9]{1,18}") or 0)


def page_id(token: str, collection: str) -> str:
    """The id in a page token; "" for the first page."""
    return _page_token(token, rf"{collection}/[\w.-]{{1,128}}").removeprefix(f"{collection}/")


def _page_token(token: str, pattern: str) -> str:
    if token and not re.fullmatch(pattern, token):
        raise InvalidInput(
            f"page_token: expected the last reply's next_page_token, got {quote(token)}"
        )
    return token


def spec(message: pb.SessionSpec) -> tuple[Spec, OwnPoints | None]:
    limits.check_count(len(message.space), "space (parameters)", MAX_DIMENSION)
    limits.check_count(len(message.params), "params", 100)
    if len(message.objectives) > 1:
        raise InvalidInput("objectives: this server takes one; combine yours into a weighted sum")
    if sum(parameter.ByteSize() for parameter in message.space) > limits.MAX_SPEC_BYTES:
        raise InvalidInput("space: at most 2 MB; use shorter names, or fewer or shorter labels")
    objective = message.objectives[0] if message.objectives else pb.Objective()
    starts = own_points(message.starting_points, "starting_points")
    converted = Spec(
        space=[_parameter(each, index) for index, each in enumerate(message.space)],
        maximize=objective.maximize,
        target=optional(objective, "target"),
        algorithm=message.algorithm,
        params={name: from_scalar(value) for name, value in sorted(message.params.items())},
        max_evaluations=optional(message, "max_evaluations"),
        seed=optional(message, "seed"),
        starting_digest=0 if starts is None else starts.digest(),
        parallelism=message.parallelism or 1,
        noisy=message.noisy,
        skip_repeats=optional(message, "skip_repeats"),
        lease_seconds=optional_seconds(message, "lease_duration"),
        max_expiries=optional(message, "max_expiries"),
        evaluation_timeout=optional_seconds(message, "evaluation_timeout"),
        keep_improvements=message.keep_improvements,
        keep_latest=optional(message, "keep_latest"),
    )
    return converted, starts


def own_points(messages: Sequence[pb.Point], field: str) -> OwnPoints | None:
    if not messages:
        return None
    limits.check_count(len(messages), field)
    for index, point in enumerate(messages):
        limits.check_length(point.note, f"{field}[{index}].note")
        if len(point.values) > 1:
            raise InvalidInput(f"{field}[{index}].values: expected one, got {len(point.values)}")
        if len(point.coordinates) != len(messages[0].coordinates):
            raise InvalidInput(
                f"{field}[{index}]: has {len(point.coordinates)} coordinate(s) and {field}[0] has "
                f"{len(messages[0].coordinates)}; give one for each parameter"
            )
    return OwnPoints(
        points=np.array([np.array(point.coordinates, np.float64) for point in messages]),
        known=np.array([bool(point.values) for point in messages]),
        values=np.array([point.values[0] if point.values else 0.0 for point in messages]),
        violations=np.array([point.violation for point in messages]),
        notes=[point.note for point in messages],
    )


def ask(options: rpc.AskOptions, worker: str, request_id: str) -> Ask:
    return Ask(options.max_points, options.never_expires, worker, request_id, options.fair_share)


def tell(message: rpc.TellRequest) -> Tell:
    limits.check_count(len(message.remarks), "remarks")
    return Tell(
        point_ids=np.array(message.point_ids, np.int64),
        values=np.array(message.values, np.float64),
        violations=np.array(message.violations, np.float64) if message.violations else None,
        remarks=[Remark(each.point_id, each.failure_reason, each.note) for each in message.remarks],
        added=own_points(message.added_points, "added_points"),
        worker=message.worker,
        request_id=message.request_id,
    )


def release(message: rpc.ReleaseLeasesRequest) -> Release:
    return Release(
        None if message.all_leases else lease_ids(message.lease_ids),
        np.array(message.point_ids, np.int64) if message.point_ids else None,
        message.crashed,
    )


def lease_ids(given: Sequence[str]) -> list[str]:
    limits.check_count(len(given), "lease_ids")
    return [limits.check_length(each, "lease_ids", limits.MAX_NAME) for each in given]


def _parameter(message: pb.Parameter, index: int) -> Parameter:
    kind = message.WhichOneof("domain")
    if kind is None:
        title = Parameter(message.name, "").title(index)
        raise InvalidInput(f"{title}: set one of continuous, integer and categorical")
    if kind == "categorical":
        labels = [from_scalar(label) for label in message.categorical.labels]
        return Parameter.categorical(message.name, labels)
    domain = getattr(message, kind)
    step = float(domain.step) if domain.HasField("step") else None
    low, high = float(domain.low), float(domain.high)
    return Parameter(message.name, kind, low, high, domain.log_scale, step)
