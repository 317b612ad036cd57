"""The rules and the board in `deploy/`, against a real Prometheus. Grafana itself is not run."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import httpx
import pytest
import yaml

from harness.cases import metric, post, readings, register
from harness.receivers import HttpReceiver
from harness.servers import Server, free_port, make_keys, wait_until

pytestmark = pytest.mark.skipif(not shutil.which("promtool"), reason="Prometheus is not installed")

DEPLOY = Path(__file__).parents[2] / "deploy"
GROUPS = yaml.safe_load((DEPLOY / "prometheus/rules.yml").read_text())["groups"]
RULES = {rule["alert"]: rule["expr"] for group in GROUPS for rule in group["rules"]}
BOARD = json.loads((DEPLOY / "grafana/striation.json").read_text())
LONG_AGO = "2025-01-01T00:00:00Z"


@pytest.fixture(scope="module")
def watched(postgres):
    """A fleet with a panel in each trouble, and a webhook whose receiver is down."""
    keys = make_keys(url := postgres.new_database(), admin="admin", prometheus="reader")
    with Server(url, key=keys["admin"]) as server:
        client, server.keys = server.client, keys
        client.put("/v1/webhooks/down", json={"url": HttpReceiver().url}).raise_for_status()
        client.put("/v1/alert-rules/soon", json={"kind": "due", "within_days": 30}).raise_for_status()
        old = readings(1, last_cycle=100)[0] | {"observed_at": LONG_AGO}
        post(client, register(client), {"cycle": 30_000})
        for described in ({"cycles_per_day": 1000}, {"cycles_per_day": 2000}, {}, {"inspection_interval_days": 90}):
            post(client, register(client, **described), old)
        post(client, register(client, cycles_per_day=1e-3, asset="a secret name"), readings(1, last_cycle=100))
        client.post("/v1/alerts/1/acknowledge").raise_for_status()
        yield server


@pytest.fixture(scope="module")
def ask(watched, tmp_path_factory):
    """Asks the API of a Prometheus that runs on the deployed files, with another port and a quicker pace."""
    folder, port = shutil.copytree(DEPLOY / "prometheus", tmp_path_factory.mktemp("prometheus") / "etc"), free_port()
    config = (folder / "prometheus.yml").read_text().replace(":8000", f":{watched.port}").replace("30s", "2s")
    (folder / "prometheus.yml").write_text("global: {evaluation_interval: 1s}\n" + config)
    (folder / "striation.key").write_text(watched.keys["prometheus"] + "\n")
    options = [f"--config.file={folder}/prometheus.yml", f"--storage.tsdb.path={folder}/data"]
    process = subprocess.Popen(["prometheus", *options, f"--web.listen-address=127.0.0.1:{port}"])

    def answer(route, **params):
        try:
            response = httpx.get(f"http://127.0.0.1:{port}/api/v1/{route}", params=params, trust_env=False, timeout=60)
        except httpx.ConnectError:
            return {}
        return {} if response.status_code == 503 else response.raise_for_status().json()["data"]

    try:
        wait_until(lambda: answer("query", query="rate(striation_panels[5m])").get("result"), 180)
        yield answer
    finally:
        process.kill()
        process.wait()


def test_the_fleets_figures_count_what_the_fleet_holds_and_name_nothing(watched):
    client = watched.client
    expected = {"critical": 1, "overdue": 2, "stale": 1, "inspection_due": 1, "warning": 0, "ok": 1}
    assert {name: metric(client, "striation_panels", condition=name) for name in expected} == expected
    assert metric(client, "striation_panels_due", within_days="30") == 3
    assert metric(client, "striation_panels_undated") == 2
    assert [metric(client, "striation_open_alerts", kind="due", acknowledged=is_) for is_ in ("true", "false")] == [
        1,
        2,
    ]
    assert metric(client, "striation_pending_deliveries") == 4
    assert "secret" not in client.get("/metrics").text


def test_every_query_of_the_board_gives_series(ask):
    queries = [each["expr"].replace("$__rate_interval", "5m") for panel in BOARD["panels"] for each in panel["targets"]]
    assert len(queries) > 12
    for query in queries:
        wait_until(lambda query=query: ask("query", query=query)["result"], what=query)


def test_every_rule_is_evaluated_on_series_that_exist_and_just_the_fleets_troubles_show(ask):
    def states():
        found = {rule["name"]: rule for group in ask("rules")["groups"] for rule in group["rules"]}
        assert found.keys() == RULES.keys()
        assert not [rule["lastError"] for rule in found.values() if rule.get("lastError")]
        return {
            name: rule["state"] for name, rule in found.items() if (rule["state"], rule["health"]) != ("inactive", "ok")
        }

    troubles = {
        "StriationPanelsCritical": "firing",
        "StriationPanelsOverdue": "firing",
        "StriationPanelsUnread": "pending",
    }
    wait_until(lambda: states() == troubles, 120)
    for selector in re.findall(r"\b(?:striation_\w+|up)(?:\{[^}]*\})?", " ".join(RULES.values())):
        # No request has failed here, but others carry the label.
        assert ask("query", query=selector.replace('"5.."', '"2.."'))["result"], selector


def test_each_rule_fires_on_its_trouble(tmp_path):
    series = {
        'striation_panels{condition="critical"}': "1x70",
        'striation_panels{condition="overdue"}': "1x70",
        'striation_panels{condition="stale"}': "1x70",
        "striation_oldest_delivery_seconds": "0+60x70",
        'up{job="striation"}': "0x70",
        'striation_stuck_seconds{part="mqtt"}': "0+60x70",
        'striation_request_seconds_count{status="503"}': "0+6x70",
        'striation_request_seconds_count{status="200"}': "0+94x70",
        "striation_queued_units": "150000x70",
    }

    def firing(given, names):
        samples = [{"labels": f'{{alertname="{name}"}}', "value": 1} for name in names]
        check = {
            "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
            "eval_time": "65m",
            "exp_samples": samples,
        }
        inputs = [{"series": name, "values": values} for name, values in given.items()]
        return {"interval": "1m", "input_series": inputs, "promql_expr_test": [check]}

    tests = [firing(series, RULES.keys() - {"StriationFleetUnseen"}), firing({}, ["StriationFleetUnseen"])]
    (file := tmp_path / "tests.yml").write_text(
        json.dumps({"rule_files": [f"{DEPLOY}/prometheus/rules.yml"], "tests": tests})
    )
    done = subprocess.run(["promtool", "test", "rules", file], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
