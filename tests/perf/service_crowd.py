"""What a crowd of single-point workers in one session costs the server, in process CPU."""

import asyncio
import contextlib
import logging
import random

import grpc
import numpy as np
import psutil
from grpc_health.v1 import health_pb2, health_pb2_grpc

from cuckoopt.client import AsyncClient
from tests.perf.service_peers import DIMENSION

# A connection for each worker would need more open files than most systems allow.
CONNECTIONS = 32
MEAN_SECONDS = 0.5

# Workers that share a client would each be told that their program holds points.
logging.getLogger("cuckoopt.client._session").setLevel(logging.ERROR)


def cpu_seconds(server):
    """Of all its threads, in the kernel too."""
    return sum(psutil.Process(server.process.pid).cpu_times()[:2])


async def health_check_seconds(server, callers, count):
    """The server's CPU for one check, while this many callers send them without a pause."""

    async def check(stub):
        for _ in range(count // callers):
            await stub.Check(health_pb2.HealthCheckRequest())

    options = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1)]
    async with contextlib.AsyncExitStack() as stack:
        stubs = []
        for _ in range(min(callers, CONNECTIONS)):
            channel = grpc.aio.insecure_channel(server.address, options)
            stubs.append(health_pb2_grpc.HealthStub(await stack.enter_async_context(channel)))
            await channel.channel_ready()
        before = cpu_seconds(server)
        await asyncio.gather(*(check(stubs[n % len(stubs)]) for n in range(callers)))
        return (cpu_seconds(server) - before) / (count // callers * callers)


async def create(client, points_a_batch):
    params = {"population": points_a_batch}
    return await client.create_session([(-5, 5)] * DIMENSION, algorithm="de", params=params, seed=1)


async def evaluate(session, seconds=0.0):
    batch = await session.ask(max_points=1)
    await asyncio.sleep(seconds)
    await session.tell(batch, np.vecdot(batch.points, batch.points))


async def crowd_seconds(server, workers, count):
    """The server's CPU for an ask and a tell, while all the workers ask, evaluate and tell.

    A batch has a point for each worker, so one that has told waits for the slowest.
    """
    chance, turns = random.Random(1), iter(range(count))

    async def work(session):
        for _ in turns:
            await evaluate(session, MEAN_SECONDS * chance.uniform(0.5, 1.5))

    async with contextlib.AsyncExitStack() as stack:
        clients = [
            await stack.enter_async_context(AsyncClient(server.address)) for _ in range(CONNECTIONS)
        ]
        created = await create(clients[0], workers)
        sessions = [await client.session(created.id) for client in clients]
        before = cpu_seconds(server)
        await asyncio.gather(*(work(sessions[n % CONNECTIONS]) for n in range(workers)))
        spent = cpu_seconds(server) - before
        assert (await created.status()).evaluations == count
        return spent / count


async def lone_seconds(server, workers, count):
    """The same while the other workers evaluate, so that no two calls share a commit."""
    async with AsyncClient(server.address) as client:
        session = await create(client, workers + count)
        await asyncio.gather(*(session.ask(1, never_expires=True) for _ in range(workers - 1)))
        before = cpu_seconds(server)
        for _ in range(count):
            await evaluate(session)
        return (cpu_seconds(server) - before) / count


def beside_health_checks(server, measure, callers, count):
    """Its seconds, and those of a health check, which is measured before and after it."""
    before = asyncio.run(health_check_seconds(server, callers, count))
    ours = asyncio.run(measure)
    return ours, (before + asyncio.run(health_check_seconds(server, callers, count))) / 2


def failed_calls(server):
    samples = server.samples("cuckoopt_rpc_requests_total")
    return sum(sample.value for sample in samples if sample.labels["code"] != "OK")
