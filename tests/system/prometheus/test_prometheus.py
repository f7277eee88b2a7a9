"""The metrics, rules and dashboard, against the real Prometheus and promtool."""

import json
import random
import re
import subprocess
import urllib.parse
import urllib.request
from pathlib import Path

import pytest

CONFIG = Path(__file__).parents[3] / "config"
CRITERIA = ["states", "transitions", "words3"]
ODD_NAMES = ['say "hi"', "back\\slash", "tab\there", "line\nend", "a -b-> c", "é状", "}{,="]
# The time of an evaluation that saw both hosts, and has run from the first rule to the last.
WHOLE_EVALUATION = """timestamp(fleet:probcov_goal_met) == on (fingerprint) group_left () timestamp(fleet:probcov_hosts)
                      and on (fingerprint) fleet:probcov_hosts == 2"""
LOOPBACK = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def random_model(chance):
    """Forty states, some oddly named, in a chain with ways back, so that far states are seldom reached."""
    names = ODD_NAMES + [f"s{i}" for i in range(40 - len(ODD_NAMES))]
    states = {}
    for i, name in enumerate(names):
        share = chance.choice([0.5, 0.1, 0.999])
        onward = {names[(i + 1) % 40]: share, names[(i + 2) % 40]: 1 - share}
        states[name] = {"on": onward, "back": names[i // 2]}
    return {"name": 'the "model"\\', "initial": names[0], "states": states}


@pytest.fixture
def prometheus(tmp_path, free_port):
    """Starts Prometheus on the given daemons, with the shipped rules, and gives a function that queries it."""
    started = []

    def query(expression, time=""):
        arguments = urllib.parse.urlencode({"query": expression, "time": time})
        url = f"http://127.0.0.1:{free_port}/api/v1/query?{arguments}"
        try:
            with LOOPBACK.open(url, timeout=30) as reply:
                result = json.load(reply)["data"]["result"]
        except OSError as error:
            assert getattr(error, "code", 503) == 503, f"{expression}: {error}"
            return []
        return [(row["metric"], float(row["value"][1])) for row in result]

    def start(campaigns):
        targets = [f"127.0.0.1:{campaign.port}" for campaign in campaigns]
        config = {
            "global": {"scrape_interval": "1s", "evaluation_interval": "500ms"},
            "rule_files": [str(CONFIG / "prometheus" / name) for name in ("fleet.yml", "alerts.yml")],
            "scrape_configs": [{"job_name": "probcov", "static_configs": [{"targets": targets}]}],
        }
        (tmp_path / "prometheus.yml").write_text(json.dumps(config))
        options = [f"--config.file={tmp_path}/prometheus.yml", f"--storage.tsdb.path={tmp_path}/data"]
        started.append(subprocess.Popen(["prometheus", f"--web.listen-address=127.0.0.1:{free_port}", *options]))
        return query

    yield start
    for process in started:
        process.terminate()
        process.wait()


def check_dashboard(query, fingerprint, eventually):
    """Every query of every panel finds something."""
    values = {"job": "probcov", "fingerprint": fingerprint, "instance": ".*", "criterion": "states"}
    values["__rate_interval"] = "1m"
    for panel in json.loads((CONFIG / "grafana/probcov.json").read_text())["panels"]:
        for target in panel["targets"]:
            expression = re.sub(r"\$(\w+)", lambda name: values[name[1]], target["expr"])
            print(expression)
            eventually(lambda: query(expression))


def test_the_fleet_rules_equal_a_report_on_the_whole(new_campaign, prometheus, eventually):
    chance = random.Random(1)
    model = random_model(chance)
    goals = {"far": "<s9>", "turn": "<s2> ; <s3>", "start": "<s0> | <s1>", "never": "<s30>", "most": "states >= 20"}
    config = {"criteria": CRITERIA, "goals": goals, "metrics": {"items": CRITERIA}}
    whole, first = new_campaign(model, **config), new_campaign(model, **config)
    second = new_campaign({**model, "states": dict(reversed(model["states"].items()))}, **config)
    stranger = new_campaign(random_model(chance), **config)
    for i in range(60):
        actions = chance.choices(["on", "back"], [6, 1], k=chance.randrange(4, 15))
        whole.add_test(f"t{i}", actions)
        (first, second)[i % 2].add_test(f"t{i}", actions)
    stranger.add_test("long", ["on"] * 40 + ["unknown"])
    for campaign in first, second, stranger:
        campaign.start()
    report = json.loads(whole.run("report", "--json", "--items"))
    fingerprint = report["model"]["fingerprint"]
    query = prometheus([first, second, stranger])
    _, evaluated = eventually(lambda: query(WHOLE_EVALUATION))[0]

    def fleet(name, label, selector=""):
        rows = query(f'fleet:probcov_{name}{{fingerprint="{fingerprint}"{selector}}}', evaluated)
        return {labels[label]: value for labels, value in rows}

    for figure in "expected", "certain", "possible":
        wanted = {title: criterion[figure] for title, criterion in report["coverage"].items()}
        assert fleet(f"coverage_{figure}", "criterion") == pytest.approx(wanted, rel=0, abs=1e-9)
    for title, criterion in report["coverage"].items():
        got = fleet("item_probability", "item", f', criterion="{title}"').values()
        assert sorted(got) == pytest.approx(sorted(item["probability"] for item in criterion["items"]), rel=0, abs=1e-9)
    states = {item["item"][0]: item["probability"] for item in report["coverage"]["states"]["items"]}
    assert fleet("item_probability", "item", ', criterion="states"') == pytest.approx(states, rel=0, abs=1e-9)
    assert {0, 1} < set(states.values())
    sentences = report["goals"][:-1]
    wanted = {goal["name"]: goal["probability"] for goal in sentences}
    assert fleet("goal_probability", "goal") == pytest.approx(wanted, rel=0, abs=1e-9)
    assert fleet("goal_met", "goal") == {goal["name"]: goal["met"] for goal in sentences}
    (alert,) = eventually(lambda: query('ALERTS{alertname="ProbcovDivergence"}'))
    assert alert[0]["instance"] == f"127.0.0.1:{stranger.port}"
    check_dashboard(query, fingerprint, eventually)


def check_metrics(metrics):
    checked = subprocess.run(["promtool", "check", "metrics"], input=metrics, capture_output=True)
    assert (checked.returncode, checked.stdout + checked.stderr) == (0, b"")
    series = [line.rpartition(b" ")[0] for line in metrics.split(b"\n") if line and not line.startswith(b"#")]
    assert len(set(series)) == len(series) > 100


def test_promtool_accepts_any_names(new_campaign):
    goals = {name: "<s1>" for name in ODD_NAMES}
    campaign = new_campaign(random_model(random.Random(2)), goals=goals, metrics={"items": CRITERIA})
    campaign.add_test("t", ["on", "on"])
    logs = [b'bad\xff"\t\\.log', b'bad\\xff"\t\\.log']
    for name in logs:
        (campaign.folder / name.decode(errors="surrogateescape")).write_text("on back\n")
    metrics = campaign.run("report", "--format", "prometheus", "--goal", "<s1>", "--goal", "<s1>", *logs)
    assert metrics.count(b'probcov_lines_read_total{model="the \\"model\\"\\\\",') == 2
    assert b'source="bad\\\\xff\\"\t\\\\.log"' in metrics
    check_metrics(metrics)

    campaign.start()
    with LOOPBACK.open(f"http://127.0.0.1:{campaign.port}/metrics", timeout=30) as reply:
        check_metrics(reply.read())
    check_metrics(campaign.run("metrics"))


@pytest.mark.parametrize("command", ["check config prometheus.yml", "test rules alerts.test.yml fleet.test.yml"])
def test_promtool_passes_the_shipped_files(command):
    subprocess.run(["promtool", *command.split()], cwd=CONFIG / "prometheus", check=True)
