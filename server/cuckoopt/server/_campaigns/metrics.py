"""The campaigns' Prometheus metrics."""

from collections.abc import Iterable, Iterator

from prometheus_client import CollectorRegistry, Counter
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from cuckoopt import engines
from cuckoopt.benchmarks._campaign.plan import Run
from cuckoopt.benchmarks._campaign.run import Outcome
from cuckoopt.server._campaigns.store import CampaignStore, Record, State
from cuckoopt.server._metrics import gauge_by, read_for_scrape


class CampaignMetrics(Collector):
    def __init__(self, store: CampaignStore, registry: CollectorRegistry) -> None:
        self._store = store
        # Those that this server runs. They are few, so their ids may be labels.
        self.ours: list[Record] = []
        labels = ["algorithm", "result"]
        self._runs = Counter("cuckoopt_campaign_runs", "Runs stored.", labels, registry=registry)
        for algorithm in engines.names():
            for result in ("succeeded", "failed"):
                self._runs.labels(algorithm, result)
        registry.register(self)

    def runs_stored(self, finished: Iterable[tuple[Run, Outcome]]) -> None:
        for run, outcome in finished:
            result = "failed" if outcome.failure else "succeeded"
            self._runs.labels(run.cell.contender.algorithm, result).inc()

    def collect(self) -> Iterator[GaugeMetricFamily]:
        shares = {record.id: record.progress for record in self.ours}
        yield gauge_by("campaign", "campaign_progress_ratio", "The share that is done.", shares)
        if (counts := read_for_scrape(self._store.count_by_state)) is not None:
            stored = {state: counts.get(state, 0) for state in State}
            yield gauge_by("state", "campaigns", "Campaigns in the store.", stored)
