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

# They share the workers in turn. Further ones wait, or go to other replicas.
MAX_AT_ONCE = 8
_HEARTBEAT_SECONDS = 1.0


class Scheduler:
    def __init__(
        self, store: CampaignStore, workers: Workers, metrics: CampaignMetrics, adopts: bool
    ) -> None:
        """Unless it `adopts` whatever is unclaimed, it runs only the campaigns that are `named`."""
        self._store = store
        self._workers = workers
        self._metrics = metrics
        self._adopts = adopts
        self._named: set[str] = set()
        self._executions: dict[str, asyncio.Task[None]] = {}
        self._news = asyncio.Event()
        self.closing = False

    def start(self) -> None:
        self._loop = asyncio.create_task(self._conduct())

    def named(self, record: Record) -> None:
        if not (self._adopts or record.done):
            self._named.add(record.uid)
        if not (record.claimed or record.done):
            self.wake()

    def wake(self) -> None:
        """Look at the store now, without waiting for the next heartbeat."""
        self._news.set()

    async def close(self) -> None:
        """Give up the claims, so that the next server need not wait for them to expire."""
        self.closing = True
        self.wake()
        await self._loop
        for uid in list(self._executions):
            await self._stop(uid)
            with contextlib.suppress(ServiceError):
                await asyncio.to_thread(self._store.release, uid)

    async def _conduct(self) -> None:
        while not self.closing:
            self._news.clear()
            try:
                await self._beat()
                if await asyncio.to_thread(self._store.sweep):
                    continue
            except Exception as error:
                _note(error)
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._news.wait(), _HEARTBEAT_SECONDS)

    async def _beat(self) -> None:
        for uid, execution in list(self._executions.items()):
            if execution.done() or not await asyncio.to_thread(self._store.claim, uid):
                await self._stop(uid)
        running = await asyncio.to_thread(self._store.running)
        for record in running:
            if self._wants(record) and await asyncio.to_thread(self._store.claim, record.uid):
                work = Execution(record, self._store, self._workers, self._metrics).carry_out()
                self._executions[record.uid] = asyncio.create_task(work)
        self._metrics.ours = [record for record in running if record.uid in self._executions]

    def _wants(self, record: Record) -> bool:
        free = not record.claimed and record.uid not in self._executions
        wanted = self._adopts or record.uid in self._named
        return free and wanted and len(self._executions) < MAX_AT_ONCE

    async def _stop(self, uid: str) -> None:
        """If it met an error, its claim now expires, and the campaign is taken up afresh."""
        execution = self._executions.pop(uid)
        execution.cancel()
        (ending,) = await asyncio.gather(execution, return_exceptions=True)
        if isinstance(ending, Exception):
            _note(ending)


def _note(error: Exception) -> None:
    # The store logs its own outages.
    if not isinstance(error, ServiceError):
        _log.error("a campaign met a fault; it will be tried again", exc_info=error)
