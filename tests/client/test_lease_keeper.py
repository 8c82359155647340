"""The renewal of leases, on a clock that the test sets."""

from types import SimpleNamespace

import numpy as np

from cuckoopt.client import _leases
from cuckoopt.v1 import session_service_pb2 as rpc


def test_leases_taken_at_different_times_are_renewed_in_time_with_few_calls(monkeypatch):
    now, calls = 0.0, []

    def call_once(method, request, seconds):
        calls.append((now, set(request.lease_ids)))
        return rpc.RenewLeasesResponse()

    monkeypatch.setattr(_leases, "time", SimpleNamespace(monotonic=lambda: now))
    connection = SimpleNamespace(call_once=call_once, closed=True)  # so its thread ends at once
    keeper = _leases.LeaseKeeper(connection, SimpleNamespace(RenewLeases=None))
    leases = [_leases.Lease("sessions/a", str(number), 60.0, {number}) for number in range(80)]
    for tick in range(400):
        now = tick / 4
        if tick < len(leases):
            keeper.hold(leases[tick])
        keeper._renew_due()

    assert len(calls) <= 10
    for tick, lease in enumerate(leases):
        renewals = [when for when, ids in calls if lease.id in ids]
        assert np.diff([tick / 4, *renewals, now]).max() <= 20
