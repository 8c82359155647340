"""What the SDK hands back about campaigns."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from cuckoopt._inputs.texts import Label
from cuckoopt.client._campaigns.specs import Spec, read_spec, read_values
from cuckoopt.client._records import Param, read_param
from cuckoopt.v1 import campaign_pb2 as pb
from cuckoopt.v1._wire import seconds_of


@dataclass(frozen=True)
class Suite:
    name: str
    summary: str
    # Each with the dimensions that it allows.
    functions: dict[str, Sequence[int]]
    # The protocol: its dimensions, each with its budget, and its number of runs.
    budgets: dict[int, int]
    runs: int
    # A smaller error counts as 0.
    zero_below: float
    dynamic: bool
    settings: tuple[Param, ...]


@dataclass(frozen=True)
class Estimate:
    runs: int
    evaluations: int
    # Rough, and too high where runs reach the optimum early.
    cpu_seconds: float
    workers: int

    @property
    def seconds(self) -> float:
        """With every worker free."""
        return self.cpu_seconds / max(min(self.workers, self.runs), 1)


@dataclass(frozen=True)
class CampaignStatus:
    # "queued", "running", "finished", "cancelled" or "unreadable".
    state: str
    done: bool
    planned_runs: int
    # Failed ones included.
    finished_runs: int
    failed_runs: int
    # From 0 to 1, by the runs' budgets.
    progress: float
    cpu_seconds: float
    # What holds it up, if anything.
    obstacle: str


@dataclass(frozen=True)
class CampaignInfo:
    id: str
    title: str
    spec: Spec
    created: datetime
    status: CampaignStatus


@dataclass(frozen=True)
class Run:
    # The algorithm's name in the results.
    name: str
    algorithm: str
    params: dict[str, Label]
    suite: str
    function: str
    dimension: int
    settings: dict[str, Label]
    max_evaluations: int
    # From 1, among the runs of this algorithm on this problem.
    number: int
    problem_seed: int
    engine_seed: int
    # The final error, or a dynamic problem's offline error. NaN if the run failed.
    error: float
    failure: str
    # The error again, with "value", "best_error_before_change" or the complexity times.
    measures: dict[str, float]
    evaluations: int
    cpu_seconds: float
    # From counts of evaluations to the error there.
    curve: dict[int, float]


def read_suite(message: pb.Suite) -> Suite:
    return Suite(
        message.id,
        message.summary,
        {
            each.id: tuple(each.dimensions) or range(each.min_dimension, each.max_dimension + 1)
            for each in message.functions
        },
        {each.dimension: each.max_evaluations for each in message.budgets},
        message.runs,
        message.zero_below,
        message.dynamic,
        tuple(map(read_param, message.settings)),
    )


def read_status(message: pb.CampaignStatus) -> CampaignStatus:
    names = {number: name for name, number in pb.CampaignStatus.State.items()}
    return CampaignStatus(
        names.get(message.state, "ended").removeprefix("STATE_").lower(),
        message.done,
        message.planned_runs,
        message.finished_runs,
        message.failed_runs,
        message.progress,
        seconds_of(message.cpu_duration),
        message.obstacle,
    )


def read_campaign(message: pb.Campaign) -> CampaignInfo:
    return CampaignInfo(
        message.name.removeprefix("campaigns/"),
        message.title,
        read_spec(message.spec),
        datetime.fromtimestamp(seconds_of(message.create_time), UTC),
        read_status(message.status),
    )


def read_run(message: pb.Run) -> Run:
    return Run(
        name=message.algorithm.label,
        algorithm=message.algorithm.algorithm,
        params=read_values(message.algorithm.params),
        suite=message.suite,
        function=message.function,
        dimension=message.dimension,
        settings=read_values(message.settings.values),
        max_evaluations=message.max_evaluations,
        number=message.number,
        problem_seed=message.problem_seed,
        engine_seed=message.engine_seed,
        error=message.measures.get("error", float("nan")),
        failure=message.failure_reason,
        measures=dict(sorted(message.measures.items())),
        evaluations=message.evaluations,
        cpu_seconds=seconds_of(message.cpu_duration),
        curve=dict(zip(message.marks, message.errors, strict=True)),
    )
