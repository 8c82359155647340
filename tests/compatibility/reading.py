"""What a user reads from an engine, a session or a campaign, as JSON values.

It takes every field that the running release offers, and `assert_holds` lets later ones add more.
"""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from datetime import datetime

import numpy as np
from google.protobuf.json_format import MessageToDict

from cuckoopt.v1 import session_service_pb2 as rpc

_VARYING = {"created", "updated", "ask_time", "tell_time", "cpu_seconds", "worker"}


def plain(value):
    if dataclasses.is_dataclass(value):
        names = [each.name for each in dataclasses.fields(value) if each.name[0] != "_"]
        return {name: plain(getattr(value, name)) for name in names}
    if isinstance(value, Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple | range):
        return [plain(each) for each in value]
    if isinstance(value, datetime | type) or (isinstance(value, float) and not np.isfinite(value)):
        return str(value)
    return value


def without_times(value):
    """Leave out what differs from run to run: times, and the default name of a worker."""
    if isinstance(value, dict):
        return {key: without_times(each) for key, each in value.items() if key not in _VARYING}
    return [without_times(each) for each in value] if isinstance(value, list) else value


def assert_holds(found, recorded, path="it"):
    """All that was recorded is there and equal. A dict may have gained keys."""
    if isinstance(recorded, dict) and isinstance(found, dict):
        for key, each in recorded.items():
            assert key in found, f"{path}.{key} is gone"
            assert_holds(found[key], each, f"{path}.{key}")
    elif isinstance(recorded, list) and isinstance(found, list):
        for index, (ours, theirs) in enumerate(zip(found, recorded, strict=False)):
            assert_holds(ours, theirs, f"{path}[{index}]")
        assert len(found) == len(recorded), f"{path} has {len(found)} items, not {len(recorded)}"
    else:
        assert found == recorded, f"{path} is {found!r}, and was {recorded!r}"


def digest(value):
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]


def read_engine(engine):
    names = "done", "evaluations", "seed", "environment", "best_x", "best_value", "best_violation"
    return {name: plain(getattr(engine, name)) for name in names}


def read_session(session, stub):
    """The history is long, so each column is a digest. Only the RPC gives the whole spec."""
    message = stub.GetSession(rpc.GetSessionRequest(name=f"sessions/{session.id}")).session
    history = session.history()
    return {
        "info": plain(session.info),
        "message": MessageToDict(message),
        "open_points": plain(session.open_points()),
        "rows": len(history["number"]),
        "history": {name: digest(plain(column)) for name, column in history.items()},
    }


def read_campaigns(client):
    return {
        info.id: {"info": plain(info), "runs": read_runs(client, info.id)}
        for info in client.campaigns.list()
    }


def read_runs(client, campaign_id):
    return {
        f"{run.name} {run.function} {run.dimension} {run.settings} {run.number}": plain(run)
        for run in client.campaigns.runs(campaign_id)
    }
