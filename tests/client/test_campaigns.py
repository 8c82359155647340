import asyncio
import json
import uuid
from dataclasses import replace

import grpc
import pytest

from cuckoopt import benchmarks
from cuckoopt.benchmarks._campaign import plan
from cuckoopt.client import (
    AsyncClient,
    Comparison,
    Conflict,
    Contender,
    InvalidInput,
    NotFound,
    Reproduction,
)
from cuckoopt.v1 import benchmark_service_pb2 as rpc
from cuckoopt.v1.benchmark_service_pb2_grpc import BenchmarkServiceStub
from tests.benchmarks.outcomes import comparison, performed

SMALL = Comparison(
    "classic-shifted",
    [Contender("cs"), Contender("de", {"cr": 0.1}, "sparse DE")],
    functions=["sphere"],
    dimensions=[3],
    settings=[{"low": -5.0}],
    runs=3,
    max_evaluations=300,
    seed=2**64 - 1,
)
ENDLESS = Comparison("classic", ["cs"], functions=["sphere"], max_evaluations=10**9, runs=4)


@pytest.fixture
def campaigns(client):
    return client.campaigns


@pytest.fixture
def finished(campaigns):
    campaigns.wait(campaigns.create(SMALL, campaign_id="small").id)
    return "small"


@pytest.fixture
def stub(address):
    with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
        yield BenchmarkServiceStub(channel)


def test_suites_come_with_their_protocols(campaigns):
    suites = {suite.name: suite for suite in campaigns.suites()}
    assert list(suites) == benchmarks.suites()
    assert (suites["cec2017"].runs, suites["cec2017"].zero_below) == (51, 1e-8)
    assert suites["cec2020"].functions["6"] == (5, 10, 15, 20)
    assert (suites["mpb"].dynamic, suites["mpb"].budgets) == (True, {5: 500_000})
    assert [name for name in suites if suites[name].constrained] == ["cec2006", "bbob-constrained"]


def test_a_constrained_run_says_whether_it_was_feasible(campaigns):
    spec = Comparison("cec2006", ["de"], functions=[20, 24], runs=1, max_evaluations=200)
    campaign = campaigns.create(spec)
    campaigns.wait(campaign.id)
    impossible, easy = campaigns.runs(campaign.id)
    assert (easy.feasible, easy.measures["violation"]) == (True, 0)
    assert (impossible.feasible, impossible.error) == (False, float("inf"))
    assert impossible.measures["violation"] > 0


def test_the_servers_runs_are_those_made_in_this_process(campaigns, finished):
    algorithms = ["cs", plan.Contender("de", {"cr": 0.1}, "sparse DE")]
    choices = {"functions": ["sphere"], "dimensions": [3], "settings": [{"low": -5}]}
    local = comparison(SMALL.suite, algorithms, max_evaluations=300, **choices).plan(3, SMALL.seed)
    assert [(r.name, r.engine_seed, [*r.curve.values()]) for r in campaigns.runs(finished)] == [
        (run.cell.contender.name, run.engine_seed, outcome.curve.tolist())
        for run, outcome in performed(local).runs()
    ]


def test_the_same_spec_joins_and_another_is_told_the_difference(campaigns, finished):
    joined = campaigns.create(SMALL, campaign_id=finished)
    assert (joined.spec, joined.status.progress) == (SMALL, 1)
    with pytest.raises(Conflict, match="differs in dimensions"):
        campaigns.create(replace(SMALL, dimensions=[4]), campaign_id=finished)


def test_results_come_as_statistics_text_and_files(campaigns, finished, tmp_path):
    statistics = campaigns.statistics(finished)
    assert {each["name"] for each in statistics["ranking"]} == {"cs", "sparse DE"}
    assert "| sparse DE " in campaigns.text(finished)
    for name, start in [("a.HTML", "<!doctype"), ("a.csv", "name,"), ("a.tex", "% cs")]:
        campaigns.export(finished, tmp_path / name)
        assert (tmp_path / name).read_text().lstrip().startswith(start)
    campaigns.export(finished, tmp_path / "a.json")
    assert len(json.loads((tmp_path / "a.json").read_text())["runs"]) == 6


def test_a_refused_export_leaves_the_file_as_it_was(campaigns, finished, tmp_path):
    (path := tmp_path / "kept.csv").write_text("earlier")
    with pytest.raises(NotFound):
        campaigns.export("nowhere", path)
    with pytest.raises(InvalidInput, match="choose from html"):
        campaigns.export(finished, path, "xlsx")
    with pytest.raises(InvalidInput, match="give a format"):
        campaigns.export(finished, tmp_path / "a.xlsx")
    assert path.read_text() == "earlier"


def test_a_cancelled_campaign_frees_the_workers_and_a_deleted_one_is_gone(client, campaigns):
    endless = campaigns.create(ENDLESS).id
    next(status for status in campaigns.watch(endless) if status.state == "running")
    meanwhile = client.minimize(sum, [(0, 1)], algorithm="cs", max_evaluations=50)
    assert meanwhile.nfev == 50
    assert "Incomplete: 4 of 4" in campaigns.text(endless)
    assert campaigns.cancel(endless).state == campaigns.wait(endless).state == "cancelled"
    assert campaigns.wait(campaigns.create(SMALL).id).finished_runs == 6
    campaigns.delete(endless)
    assert endless not in [each.id for each in campaigns.list()]
    with pytest.raises(NotFound, match=endless):
        campaigns.wait(endless)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (replace(SMALL, suite="cec"), "choose from classic"),
        (Comparison("cec2017", "cs", dimensions=7), "choose from 10, 30, 50, 100"),
        (replace(SMALL, runs=10**30), "runs: expected a whole number"),
        (replace(SMALL, dimensions=[2**40]), "dimensions: expected a whole number"),
        (replace(SMALL, max_evaluations=10**15), "max_evaluations"),
        (replace(SMALL, algorithms=[("cs", {})]), "expected a name or a Contender"),
        (replace(SMALL, algorithms=[Contender("cs", {"pa": [1]})]), "params: expected"),
        (replace(SMALL, functions=["x" * 10**6]), "at most 100,000 bytes"),
        (Reproduction("cs"), "choose from ecs"),
        ("cec2017", "expected a Comparison or a Reproduction"),
    ],
)
def test_a_bad_spec_is_refused_and_leaves_nothing(campaigns, spec, message):
    with pytest.raises(InvalidInput, match=message):
        campaigns.create(spec, campaign_id="refused")
    with pytest.raises(NotFound):
        campaigns.get("refused")


def test_an_estimate_counts_the_work(campaigns):
    cost = campaigns.estimate(ENDLESS)
    assert (cost.runs, cost.evaluations) == (4, 4 * 10**9)
    assert 0 < cost.seconds <= cost.cpu_seconds


def test_the_asyncio_client_has_the_same_calls(address):
    async def scenario():
        async with AsyncClient(address) as client:
            campaign = await client.campaigns.create(SMALL)
            statuses = [status async for status in client.campaigns.watch(campaign.id)]
            return statuses[-1], [run.number async for run in client.campaigns.runs(campaign.id)]

    status, numbers = asyncio.run(scenario())
    assert (status.state, numbers) == ("finished", [1, 2, 3, 1, 2, 3])


def test_a_stock_client_pages_through_runs_and_repeats_a_create(stub, finished):
    request, numbers = rpc.ListRunsRequest(parent=f"campaigns/{finished}", page_size=4), []
    for size in (4, 2):
        page = stub.ListRuns(request)
        assert len(page.runs) == size
        numbers += [run.number for run in page.runs]
        request.page_token = page.next_page_token
    assert (numbers, request.page_token) == ([1, 2, 3, 1, 2, 3], "")

    campaign = stub.GetCampaign(rpc.GetCampaignRequest(name=request.parent)).campaign
    create = rpc.CreateCampaignRequest(campaign=campaign, request_id=uuid.uuid4().hex)
    assert stub.CreateCampaign(create).campaign.name == stub.CreateCampaign(create).campaign.name
    first = stub.ListCampaigns(rpc.ListCampaignsRequest(page_size=1))
    rest = stub.ListCampaigns(rpc.ListCampaignsRequest(page_token=first.next_page_token))
    assert first.campaigns[0].name < rest.campaigns[0].name


@pytest.mark.parametrize(
    ("method", "fields", "field"),
    [
        ("CreateCampaign", {}, "spec"),
        ("CreateCampaign", {"campaign_id": "a/b"}, "campaign_id"),
        ("GetCampaign", {"name": "sessions/small"}, "name"),
        ("ListCampaigns", {"page_token": "?"}, "page_token"),
        ("ListRuns", {"parent": "campaigns/small", "page_token": "-1"}, "page_token"),
        ("ExportCampaign", {"name": "campaigns/small"}, "format"),
    ],
)
def test_a_bad_request_names_its_field(stub, method, fields, field):
    with pytest.raises(grpc.RpcError) as refusal:
        next(getattr(stub, method)(getattr(rpc, f"{method}Request")(**fields)))
    assert refusal.value.code() == grpc.StatusCode.INVALID_ARGUMENT
    assert refusal.value.details().startswith(field)
