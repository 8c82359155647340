import contextlib
import json
import re
import subprocess
import urllib.parse
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
import yaml

from cuckoopt.client import Client, Comparison, NotFound
from tests.production.stores import read_only
from tests.production.work import create, finish, sphere, step
from tests.servers import Server, free_port, http_get, wait_until

ROOT = Path(__file__).parents[2]
PROMETHEUS = ROOT / "deploy/prometheus"
DASHBOARD = ROOT / "deploy/grafana/dashboards/cuckoopt.json"
CAP = 3


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    store = tmp_path_factory.mktemp("metrics") / "store.db"
    with Server(store, "--session-metrics", CAP, "--campaign-workers", 1) as server:
        yield server


@pytest.fixture
def client(server):
    with Client(server.address) as client:
        yield client
        for session in client.sessions():
            client.delete_session(session.id)


def promtool(*arguments, given=None):
    done = subprocess.run(["promtool", *arguments], input=given, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def offered_names(server):
    return set(re.findall(r"^# TYPE (cuckoopt_\w+)", http_get(server.metrics_url), re.M))


def test_calls_are_counted_and_timed_by_method_and_code(server, client):
    with pytest.raises(NotFound):
        client.delete_session("nowhere")
    labels = {"method": "DeleteSession", "code": "NOT_FOUND"}
    assert server.metric("cuckoopt_rpc_requests_total", **labels) == 1
    assert server.metric("cuckoopt_rpc_duration_seconds_count", **labels) == 1
    assert server.metric("cuckoopt_build_info", version=version("cuckoopt")) == 1


def test_an_evaluation_counts_once_however_often_it_is_told(server, client):
    session = create(client, algorithm="pso")
    batch = session.ask(4)
    for _ in range(2):
        session.tell(batch, [3.0, np.nan, 2.0, 5.0])
    assert server.metric("cuckoopt_sessions_created_total", algorithm="pso") == 1
    assert server.metric("cuckoopt_evaluations_total", algorithm="pso") == 4
    assert server.metric("cuckoopt_failed_evaluations_total", algorithm="pso") == 1
    assert server.metric("cuckoopt_session_best_value", session="wing", algorithm="pso") == 2.0
    assert server.metric("cuckoopt_session_progress_ratio", session="wing") == 4 / 300
    assert server.metric("cuckoopt_engine_duration_seconds_sum") > 0
    assert server.metric("cuckoopt_store_duration_seconds_sum") > 0


def test_sessions_are_counted_by_state_with_their_leases(server, client):
    finish(create(client, "spent"))
    create(client, "stopped").stop()
    create(client, "running").ask(5, never_expires=True)
    states = {each.labels["state"]: each.value for each in server.samples("cuckoopt_sessions")}
    counted = {state: count for state, count in states.items() if count}
    assert counted == {"running": 1, "budget_spent": 1, "stopped": 1}
    assert server.metric("cuckoopt_leased_points") == 5


def test_an_expiry_is_counted(server, client):
    session = create(client, lease_seconds=0.05)
    before = server.metric("cuckoopt_lease_expiries_total")
    session.ask()  # dropped, so nothing renews it
    session.ask(never_expires=True)
    assert server.metric("cuckoopt_lease_expiries_total") == before + 1


def test_detected_changes_are_told_from_notified_ones(server, client):
    session = create(client, algorithm="cs-reevaluating", max_evaluations=2_000)
    for _ in range(6):
        step(session)
    session.notify_change()
    for _ in range(6):
        step(session)
    while session.status().environment == 1:
        batch = session.ask()
        session.tell(batch, sphere(batch.points) + 10)
    assert server.metric("cuckoopt_notified_changes_total", algorithm="cs-reevaluating") == 1
    assert server.metric("cuckoopt_detected_changes_total", algorithm="cs-reevaluating") == 1


def test_only_the_latest_sessions_have_labels_and_a_deleted_one_has_none(server, client):
    def labelled():
        return set(re.findall(r'session="(\w+)"', http_get(server.metrics_url)))

    for name in "abcde":
        step(create(client, name))
    assert labelled() == set("abcde"[-CAP:])
    client.delete_session("e")
    assert labelled() == set("abcd"[-CAP:])


def test_the_docs_list_every_metric_and_no_other(server):
    rows = re.findall(r"^\| `(cuckoopt_\w+)`", (ROOT / "docs/metrics.md").read_text(), re.M)
    assert set(rows) == offered_names(server)


def test_the_alerts_and_the_dashboard_name_only_metrics_that_exist(server):
    text = (PROMETHEUS / "alerts.yml").read_text() + DASHBOARD.read_text()
    named = {name.removesuffix("_bucket") for name in re.findall(r"(?<!:)cuckoopt_\w+", text)}
    assert named
    assert named <= offered_names(server)


def test_every_alert_is_seen_to_fire_in_its_unit_tests():
    (group,) = yaml.safe_load((PROMETHEUS / "alerts.yml").read_text())["groups"]
    cases = yaml.safe_load((PROMETHEUS / "alerts.test.yml").read_text())["tests"]
    checks = [check for case in cases for check in case["alert_rule_test"]]
    fired = {check["alertname"] for check in checks if check.get("exp_alerts")}
    assert fired == {rule["alert"] for rule in group["rules"] if "alert" in rule}


@pytest.mark.system
def test_promtool_accepts_the_metrics(server, client):
    step(create(client))
    promtool("check", "metrics", given=http_get(server.metrics_url))


@pytest.mark.system
def test_promtool_accepts_the_configuration_and_passes_the_alerts():
    promtool("check", "config", PROMETHEUS / "prometheus.yml")
    promtool("test", "rules", PROMETHEUS / "alerts.test.yml")


@contextlib.contextmanager
def prometheus(server, tmp_path):
    """Asks a real Prometheus, which has our configuration but for its target and its pace."""
    config = yaml.safe_load((PROMETHEUS / "prometheus.yml").read_text())
    config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    config["rule_files"] = [str(PROMETHEUS / name) for name in config["rule_files"]]
    (job,) = config["scrape_configs"]
    job["static_configs"] = [{"targets": [urllib.parse.urlsplit(server.metrics_url).netloc]}]
    (tmp_path / "prometheus.yml").write_text(yaml.safe_dump(config))
    address = f"127.0.0.1:{free_port()}"
    flags = "--config.file=prometheus.yml", "--storage.tsdb.path=data", "--log.level=error"

    def query(expression):
        asked = urllib.parse.urlencode({"query": expression.replace("$__rate_interval", "5m")})
        try:
            series = json.loads(http_get(f"http://{address}/api/v1/query?{asked}"))["data"][
                "result"
            ]
        except OSError as error:
            assert getattr(error, "code", 503) == 503, expression  # noqa: PT017
            return []  # it is still starting
        return [each for each in series if each["value"][1] != "NaN"]

    command = ["prometheus", f"--web.listen-address={address}", *flags]
    with subprocess.Popen(command, cwd=tmp_path) as process:
        try:
            yield query
        finally:
            process.kill()


@pytest.fixture
def query(server, tmp_path):
    with prometheus(server, tmp_path) as query:
        yield query


@pytest.mark.system
def test_prometheus_answers_every_query_of_the_dashboard_with_data(client, query):
    panels = json.loads(DASHBOARD.read_text())["panels"]
    unanswered = {target["expr"] for panel in panels for target in panel.get("targets", [])}
    assert unanswered
    session = create(client, max_evaluations=10**6)
    endless = Comparison("classic", ["cs"], functions=["sphere"], runs=10_000)
    campaign = client.campaigns.create(endless)

    def all_answered():
        batch = session.ask(2)
        session.tell(batch, [1.0, np.nan][: len(batch)])
        with pytest.raises(NotFound):
            client.session("nowhere")
        unanswered.difference_update([each for each in unanswered if query(each)])
        return not unanswered

    try:
        wait_until(all_answered, 120)
    finally:
        client.campaigns.delete(campaign.id)
        assert unanswered == set()
    assert not query('ALERTS{alertstate="firing"}')


@pytest.mark.system
def test_prometheus_fires_an_alert_for_a_spell_that_ended_before_its_first_scrape(
    postgres, tmp_path
):
    url = postgres.new_database()
    with Server(url) as server:
        with read_only(url):
            wait_until(lambda: "read-only" in server.log())
        wait_until(lambda: server.metric("cuckoopt_store_up"))
        with prometheus(server, tmp_path) as query:
            firing = wait_until(lambda: query('ALERTS{alertstate="firing"}'))
    assert [each["metric"]["alertname"] for each in firing] == ["CuckooptStoreInterrupted"]
