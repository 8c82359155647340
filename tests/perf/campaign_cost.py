"""What a campaign costs beyond its runs: time, memory, and the speed of sessions meanwhile.

python -m tests.perf.campaign_cost [--quick]
"""

import argparse
import contextlib
import multiprocessing
import os
import re
import resource
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import psutil

from cuckoopt.benchmarks._campaign.run import perform
from tests.benchmarks.outcomes import comparison

WORKERS = 2
MOST_TIME = 1.15
MOST_MEMORY = 1.10
SUITE, ALGORITHMS = "classic-shifted", ["cs", "de"]


def choices(budget):
    return {"functions": ["rastrigin", "ackley"], "max_evaluations": budget}


@contextlib.contextmanager
def served():
    # Not at the top, since each worker of the bare pool imports this module.
    from cuckoopt.client import Client, Comparison
    from tests.servers import Server

    with (
        tempfile.TemporaryDirectory() as folder,
        Server(Path(folder, "store.db"), "--campaign-workers", WORKERS) as server,
        Client(server.address) as client,
    ):

        def start(runs, budget):
            spec = Comparison(SUITE, ALGORITHMS, runs=runs // 4, **choices(budget))
            return client.campaigns.create(spec).id

        yield client, start, psutil.Process(server.process.pid)


def cpu_of(server):
    return sum(sum(each.cpu_times()[:4]) for each in [server, *server.children()])


def cpu_of_children():
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def as_campaign(runs, budget):
    """Seconds on the clock, and all the CPU time as a multiple of that inside the runs.

    The second stays put when other programs slow the machine down.
    """
    with served() as (client, start, server):
        wall, cpu = time.perf_counter(), cpu_of(server) + time.process_time()
        status = client.campaigns.wait(start(runs, budget))
        assert status.failed_runs == 0
        spent = cpu_of(server) + time.process_time() - cpu
        return time.perf_counter() - wall, spent / status.cpu_seconds


def in_bare_pool(runs, budget):
    plan = comparison(SUITE, ALGORITHMS, **choices(budget)).plan(runs // 4)
    wall, cpu = time.perf_counter(), cpu_of_children() + time.process_time()
    # The same priority as a campaign's workers, in case the machine is busy.
    with ProcessPoolExecutor(WORKERS, multiprocessing.get_context("spawn"), os.nice, (10,)) as pool:
        inside = sum(each.cpu_seconds for each in pool.map(perform, map(plan.run, range(runs))))
    return time.perf_counter() - wall, (cpu_of_children() + time.process_time() - cpu) / inside


def peak_megabytes(runs):
    """The peaks of the server and its workers, added up, over a campaign and two exports."""
    with served() as (client, start, server):
        campaign = start(runs, 25)
        client.campaigns.wait(campaign)
        with tempfile.TemporaryDirectory() as folder:
            for name in ("report.html", "results.json"):
                client.campaigns.export(campaign, Path(folder, name))
        statuses = [Path(f"/proc/{p.pid}/status").read_text() for p in [server, *server.children()]]
        return sum(int(re.search(r"VmHWM:\s*(\d+)", text)[1]) for text in statuses) / 1024


def round_trips(count):
    """The median milliseconds of an ask and its tell: alone, then while every worker is busy."""
    with served() as (client, start, _):
        session = client.create_session([(-5, 5)] * 10, algorithm="cs")

        def one():
            began = time.perf_counter()
            batch = session.ask()
            session.tell(batch, batch.points.sum(axis=1))
            return 1e3 * (time.perf_counter() - began)

        alone = statistics.median(one() for _ in range(count))
        campaign = start(10_000, 50_000)
        next(status for status in client.campaigns.watch(campaign) if status.finished_runs >= 2)
        return alone, statistics.median(one() for _ in range(count))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small, and checks only the memory")
    quick = parser.parse_args().quick
    excessive = []

    for runs, budget in [(16, 50_000)] if quick else [(60, 100_000), (600, 10_000)]:
        ours, bare = as_campaign(runs, budget), in_bare_pool(runs, budget)
        wall, cpu = (a / b for a, b in zip(ours, bare, strict=True))
        print(
            f"{runs:,} runs of {budget:,} evaluations: {ours[0]:.1f} s against {bare[0]:.1f} s in "
            f"a bare pool ({wall:.2f}×); CPU {ours[1]:.3f} against {bare[1]:.3f} ({cpu:.2f}×)"
        )
        excessive += ["time"] * (not quick and max(wall, cpu) > MOST_TIME)

    runs = 200 if quick else 2_000
    few, many = peak_megabytes(runs), peak_megabytes(10 * runs)
    print(f"peak memory: {few:.0f} MB for {runs:,} runs, {many:.0f} MB for {10 * runs:,}")
    excessive += ["memory"] * (many > MOST_MEMORY * few)

    alone, beside = round_trips(50 if quick else 500)
    print(f"an ask and a tell: {alone:.1f} ms alone, {beside:.1f} ms during a campaign")
    if excessive:
        sys.exit(f"above its limit: {', '.join(excessive)}")


if __name__ == "__main__":
    main()
