"""Benchmark campaigns: their service, their store, and what runs them."""

import grpc
from prometheus_client import CollectorRegistry

from cuckoopt._inputs.errors import MissingExtra
from cuckoopt.benchmarks._workers import Workers
from cuckoopt.benchmarks._workers.cluster import DaskWorkers
from cuckoopt.benchmarks._workers.local import LocalWorkers, usable_cores
from cuckoopt.server._campaigns.metrics import CampaignMetrics
from cuckoopt.server._campaigns.scheduler import Scheduler
from cuckoopt.server._campaigns.service import BenchmarkService
from cuckoopt.server._campaigns.store import CampaignStore
from cuckoopt.server._errors import CannotStart
from cuckoopt.server._settings import Settings
from cuckoopt.server._store.database import Database
from cuckoopt.v1 import benchmark_service_pb2_grpc


class Campaigns:
    def __init__(self, database: Database, settings: Settings, registry: CollectorRegistry) -> None:
        store = CampaignStore(database)
        metrics = CampaignMetrics(store, registry)
        self._workers = _workers(settings)
        # A caller waits for plans and exports, so their processes have priority over the runs.
        self._rpc_workers = LocalWorkers(2, niceness=0)
        self._scheduler = Scheduler(store, self._workers, metrics, settings.adopts_campaigns)
        self._service = BenchmarkService(store, self._scheduler, self._workers, self._rpc_workers)

    def add_to(self, server: grpc.aio.Server) -> None:
        benchmark_service_pb2_grpc.add_BenchmarkServiceServicer_to_server(self._service, server)

    async def start(self) -> None:
        """Begin to run stored campaigns."""
        self._scheduler.start()

    async def close(self) -> None:
        """End the watches and the workers."""
        await self._scheduler.close()
        await self._workers.close()
        await self._rpc_workers.close()


def _workers(settings: Settings) -> Workers:
    if not settings.dask_scheduler:
        return LocalWorkers(settings.campaign_workers or usable_cores())
    try:
        return DaskWorkers(settings.dask_scheduler)
    except (MissingExtra, ValueError) as error:
        raise CannotStart(f"dask-scheduler: {error}") from None
