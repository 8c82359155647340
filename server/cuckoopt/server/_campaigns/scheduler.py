"""Which campaigns this server runs: it claims them, keeps the claims alive, and lets them go."""

import asyncio
import contextlib
import logging

from cuckoopt.benchmarks._workers import Workers
from cuckoopt.server._campaigns.execution import Execution
from cuckoopt.server._campaigns.metrics import CampaignMetrics
from cuckoopt.server._campaigns.store import CampaignStore, Record
from cuckoopt.server._errors import ServiceError

_log = logging.getLogger(__name__)

# Campaigns that share this server's workers. Further ones wait, or go to other replicas.
MAX_AT_ONCE = 8
_HEARTBEAT_SECONDS = 1.0


class Scheduler:
    def __init__(
        self, store: CampaignStore, workers: Workers, metrics: CampaignMetrics, adopts: bool
    ) -> None:
        """With `adopts` it runs any unclaimed campaign; without, only those that are requested."""
        self._store = store
        self._workers = workers
        self._metrics = metrics
        self._adopts = adopts
        self._requested: set[str] = set()
        self._executions: dict[str, asyncio.Task[None]] = {}
        self._woken = asyncio.Event()
        self.closing = False

    def start(self) -> None:
        self._loop = asyncio.create_task(self._run())

    def request(self, record: Record) -> None:
        """A client has asked about this campaign, so run it if no server does."""
        if not (self._adopts or record.done):
            self._requested.add(record.uid)
        if not (record.claimed or record.done):
            self.wake()

    def wake(self) -> None:
        """Look at the store now, without waiting for the next heartbeat."""
        self._woken.set()

    async def close(self) -> None:
        """Give up the claims, so that the next server need not wait for them to expire."""
        self.closing = True
        self.wake()
        await self._loop
        for uid in list(self._executions):
            await self._stop(uid)
            with contextlib.suppress(ServiceError):
                await asyncio.to_thread(self._store.release, uid)

    async def _run(self) -> None:
        while not self.closing:
            self._woken.clear()
            try:
                await self._renew_and_claim()
                if await asyncio.to_thread(self._store.sweep):
                    continue
            except Exception as error:
                _log_fault(error)
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._woken.wait(), _HEARTBEAT_SECONDS)

    async def _renew_and_claim(self) -> None:
        for uid, execution in list(self._executions.items()):
            if execution.done() or not await asyncio.to_thread(self._store.claim, uid):
                await self._stop(uid)
        running = await asyncio.to_thread(self._store.running)
        for record in running:
            if self._wants(record) and await asyncio.to_thread(self._store.claim, record.uid):
                work = Execution(record, self._store, self._workers, self._metrics).run()
                self._executions[record.uid] = asyncio.create_task(work)
        self._metrics.ours = [record for record in running if record.uid in self._executions]

    def _wants(self, record: Record) -> bool:
        free = not record.claimed and record.uid not in self._executions
        wanted = self._adopts or record.uid in self._requested
        return free and wanted and len(self._executions) < MAX_AT_ONCE

    async def _stop(self, uid: str) -> None:
        """Stop an execution. After a fault its claim expires, so the campaign is tried again."""
        execution = self._executions.pop(uid)
        execution.cancel()
        (ending,) = await asyncio.gather(execution, return_exceptions=True)
        if isinstance(ending, Exception):
            _log_fault(ending)


def _log_fault(error: Exception) -> None:
    # The store logs its own outages.
    if not isinstance(error, ServiceError):
        _log.error("a campaign met a fault; it will be tried again", exc_info=error)
