import json
import re
import subprocess
from urllib.parse import urlencode

import pytest
import yaml

from maas_worker.service.embedded import free_port
from tests.support.requests import trade_off
from tests.support.stack import PATIENCE, ROOT, Process, get, until
from tests.support.tools import require_tool

FOLDER = ROOT / "deploy/prometheus"
RULES = yaml.safe_load((FOLDER / "alerts.yml").read_text())["groups"][0]["rules"]
PANELS = json.loads((ROOT / "deploy/grafana/dashboard.json").read_text())["panels"]


@pytest.mark.parametrize("arguments", [["check", "config", "prometheus.yml"], ["test", "rules", "alerts.test.yml"]])
def test_promtool_passes(arguments):
    done = subprocess.run(
        [require_tool("promtool"), *arguments], cwd=FOLDER, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_alert_is_tested_both_ways_and_explained():
    tests = yaml.safe_load((FOLDER / "alerts.test.yml").read_text())["tests"]
    tested = {(case["alertname"], "exp_alerts" in case) for test in tests for case in test["alert_rule_test"]}
    assert tested == {(rule["alert"], fires) for rule in RULES for fires in (False, True)}
    explained = set(re.findall(r"\bMaas[A-Z]\w+", (ROOT / "docs/operations.md").read_text("utf-8")))
    assert explained == {rule["alert"] for rule in RULES}


@pytest.fixture(scope="module")
def query(stack, tmp_path_factory):
    """Asks a real Prometheus that has scraped the service, with our configuration but for the target and the pace."""
    program, folder = require_tool("prometheus"), tmp_path_factory.mktemp("prometheus")
    stack.client.wait(stack.client.submit(trade_off("scraped")), PATIENCE)
    configuration = yaml.safe_load((FOLDER / "prometheus.yml").read_text())
    configuration["global"]["scrape_interval"] = "1s"
    configuration["rule_files"] = [str(FOLDER / file) for file in configuration["rule_files"]]
    configuration["scrape_configs"][0]["static_configs"] = [
        {"targets": [stack.coordinator.http.removeprefix("http://")]}
    ]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(configuration))
    address = f"127.0.0.1:{free_port()}"
    options = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", f"--web.listen-address={address}"]
    process = Process([program, *options], folder / "prometheus.log", cwd=folder)

    def query(expression):
        status, text = get(f"http://{address}/api/v1/query?{urlencode({'query': expression})}")
        assert status in (0, 200, 503), text
        return [float(row["value"][1]) for row in json.loads(text)["data"]["result"]] if status == 200 else []

    try:
        until(lambda: query("count_over_time(maas_redis_up[5m]) >= 2"), "two scrapes")
        yield query
    finally:
        process.kill()


def test_prometheus_sees_a_finished_run(query):
    assert query('sum(maas_requests_total{job="maas"})')[0] >= 1


def test_every_series_that_an_alert_reads_is_served(query):
    selectors = {found for rule in RULES for found in re.findall(r"maas_\w+(?:\{.*?\})?", rule["expr"])}
    assert [selector for selector in selectors if not query(selector)] == []


def test_every_query_of_the_dashboard_has_data(query):
    expressions = [target["expr"] for panel in PANELS for target in panel["targets"]]
    # The tests' server has no memory limit, which the dashboard hides.
    plain = [e.replace("$job", "maas").replace("$__rate_interval", "5m").removesuffix(" > 0") for e in expressions]
    assert [expression for expression in plain if not query(expression)] == []


def test_the_autoscalers_query_gives_one_number(query):
    [rule] = yaml.safe_load((FOLDER / "adapter-values.yaml").read_text())["rules"]["external"]
    assert len(query(rule["metricsQuery"].replace("<<.LabelMatchers>>", 'job="maas"'))) == 1
