"""BenchmarkService."""

import asyncio
import operator
import tempfile
import time
from collections.abc import AsyncIterator, Callable, Iterator
from pathlib import Path

from cuckoopt._inputs import limits
from cuckoopt._inputs.errors import InvalidInput, quote
from cuckoopt.benchmarks._campaign import estimate
from cuckoopt.benchmarks._campaign.plan import Plan
from cuckoopt.benchmarks._results import outcome_file
from cuckoopt.benchmarks._results.export import FORMATS, Export
from cuckoopt.benchmarks._suites import SUITES
from cuckoopt.benchmarks._workers import Argument, Result, Workers
from cuckoopt.server._campaigns import messages
from cuckoopt.server._campaigns.scheduler import Scheduler
from cuckoopt.server._campaigns.store import CampaignStore, Record, State
from cuckoopt.server._errors import AlreadyExists, Unavailable, WrongState
from cuckoopt.server._hosting.repository import pick_id
from cuckoopt.server._rpc import requests
from cuckoopt.server._rpc.paging import first_page
from cuckoopt.server._rpc.session_service import Context
from cuckoopt.v1 import benchmark_service_pb2 as rpc
from cuckoopt.v1 import campaign_pb2 as pb
from cuckoopt.v1._wire import to_duration

# A watch polls the store with a growing pause: a short campaign ends promptly, a long one is cheap.
_FIRST_PAUSE, _LAST_PAUSE, _PAUSE_GROWTH = 0.05, 0.5, 1.02
_KEEPALIVE_SECONDS = 9.0  # a watch repeats its status this often, to show that it is alive
_PIECE_BYTES = 1_000_000  # of an export in one message, well under gRPC's default limit


class BenchmarkService:
    def __init__(
        self, store: CampaignStore, scheduler: Scheduler, workers: Workers, rpc_workers: Workers
    ) -> None:
        """`rpc_workers` check specs and write exports, which here would hold up asks and tells."""
        self._store = store
        self._scheduler = scheduler
        self._workers = workers
        self._rpc_workers = rpc_workers

    async def ListSuites(
        self, request: rpc.ListSuitesRequest, context: Context
    ) -> rpc.ListSuitesResponse:
        return rpc.ListSuitesResponse(suites=map(messages.suite, SUITES.values()))

    async def EstimateCampaign(
        self, request: rpc.EstimateCampaignRequest, context: Context
    ) -> rpc.EstimateCampaignResponse:
        plan, workers = await self._plan(request.spec), await self._count_workers()
        return rpc.EstimateCampaignResponse(
            runs=plan.runs,
            evaluations=plan.evaluations,
            cpu_duration=to_duration(await self._in_worker(estimate.cpu_seconds, plan)),
            workers=workers,
        )

    async def CreateCampaign(
        self, request: rpc.CreateCampaignRequest, context: Context
    ) -> rpc.CreateCampaignResponse:
        campaign_id = request.campaign_id or pick_id(request.request_id)
        spec = request.campaign.spec
        limits.check_id(campaign_id, "campaign_id")
        if not await asyncio.to_thread(self._store.find, campaign_id):
            plan = await self._plan(spec)
            await self._count_workers()
            await asyncio.to_thread(self._store.create, campaign_id, spec.SerializeToString(), plan)
        record = await asyncio.to_thread(self._store.get, campaign_id)
        campaign = messages.campaign(record)
        if difference := messages.difference(campaign.spec, spec):
            raise AlreadyExists(
                f'campaign "{campaign_id}" exists, and its spec differs in {difference}; '
                "repeat its spec to join it, or choose another id"
            )
        self._scheduler.request(record)
        return rpc.CreateCampaignResponse(campaign=campaign)

    async def GetCampaign(
        self, request: rpc.GetCampaignRequest, context: Context
    ) -> rpc.GetCampaignResponse:
        record = await self._record(request.name)
        self._scheduler.request(record)
        return rpc.GetCampaignResponse(campaign=messages.campaign(record))

    async def ListCampaigns(
        self, request: rpc.ListCampaignsRequest, context: Context
    ) -> rpc.ListCampaignsResponse:
        size = requests.page_size(request.page_size, 100, 1_000)
        after = requests.page_id(request.page_token, "campaigns")
        listed = map(messages.campaign, self._store.after(after))
        page, more = await asyncio.to_thread(first_page, listed, size)
        return rpc.ListCampaignsResponse(
            campaigns=page, next_page_token=page[-1].name if more else ""
        )

    async def WatchCampaign(
        self, request: rpc.WatchCampaignRequest, context: Context
    ) -> AsyncIterator[rpc.WatchCampaignResponse]:
        sent, sent_at = await self._record(request.name), time.monotonic()
        self._scheduler.request(sent)
        yield rpc.WatchCampaignResponse(status=messages.status(sent))
        pause = _FIRST_PAUSE
        while not sent.done:
            await asyncio.sleep(pause := min(_PAUSE_GROWTH * pause, _LAST_PAUSE))
            if self._scheduler.closing:
                raise Unavailable("the server is stopping; watch again")
            record = await self._record(request.name)
            if record != sent or time.monotonic() - sent_at > _KEEPALIVE_SECONDS:
                sent, sent_at = record, time.monotonic()
                yield rpc.WatchCampaignResponse(status=messages.status(record))

    async def CancelCampaign(
        self, request: rpc.CancelCampaignRequest, context: Context
    ) -> rpc.CancelCampaignResponse:
        record = await self._record(request.name)
        await asyncio.to_thread(self._store.end, record.uid, State.CANCELLED)
        self._scheduler.wake()
        return rpc.CancelCampaignResponse(status=messages.status(await self._record(request.name)))

    async def DeleteCampaign(
        self, request: rpc.DeleteCampaignRequest, context: Context
    ) -> rpc.DeleteCampaignResponse:
        await asyncio.to_thread(self._store.delete, (await self._record(request.name)).uid)
        self._scheduler.wake()
        return rpc.DeleteCampaignResponse()

    async def ListRuns(
        self, request: rpc.ListRunsRequest, context: Context
    ) -> rpc.ListRunsResponse:
        size = requests.page_size(request.page_size, 100, 1_000)
        start = requests.page_number(request.page_token)
        record = await self._record(request.parent, "parent")

        def read() -> rpc.ListRunsResponse:
            plan, indices = self._store.plan(record), []

            def runs() -> Iterator[pb.Run]:
                for index, data in self._store.outcomes(record.uid, start):
                    indices.append(index)
                    yield messages.run(plan.run(index), outcome_file.decoded(data))

            page, more = first_page(runs(), size)
            following = str(indices[len(page)]) if more else ""
            return rpc.ListRunsResponse(runs=page, next_page_token=following)

        return await asyncio.to_thread(read)

    async def ExportCampaign(
        self, request: rpc.ExportCampaignRequest, context: Context
    ) -> AsyncIterator[rpc.ExportCampaignResponse]:
        formats = {request.Format.Value(f"FORMAT_{name.upper()}"): name for name in FORMATS}
        if request.format not in formats:
            raise InvalidInput(f"format: choose from {', '.join(FORMATS)}")
        record = await self._record(request.name)
        plan = await asyncio.to_thread(self._store.plan, record)
        with tempfile.TemporaryDirectory(prefix="cuckoopt-", ignore_cleanup_errors=True) as folder:
            export = Export(plan, formats[request.format], Path(folder, "in"), Path(folder, "out"))
            await asyncio.to_thread(
                outcome_file.append, export.outcomes, self._store.outcomes(record.uid)
            )
            await self._in_worker(Export.write, export)
            with export.target.open("rb") as file:
                while piece := file.read(_PIECE_BYTES):
                    yield rpc.ExportCampaignResponse(data=piece, offset=file.tell() - len(piece))

    async def _record(self, name: str, field: str = "name") -> Record:
        campaign_id = requests.resource_id(name, field, "campaigns")
        return await asyncio.to_thread(self._store.get, campaign_id)

    async def _plan(self, spec: pb.CampaignSpec) -> Plan:
        return await self._in_worker(operator.call, messages.planner(spec))

    async def _in_worker(
        self, function: Callable[[Argument], Result], argument: Argument
    ) -> Result:
        try:
            return await self._rpc_workers.call(function, argument)
        except ConnectionError as error:
            raise Unavailable(f"{error}; try again") from error

    async def _count_workers(self) -> int:
        try:
            return await self._workers.count()
        except OSError as error:
            raise WrongState(
                f"the server's Dask scheduler cannot be reached ({quote(str(error))}); "
                "start it, or correct the server's --dask-scheduler"
            ) from error
