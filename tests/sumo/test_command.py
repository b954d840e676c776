import json
import re
import subprocess
import sys

import pytest

from symtraffic.cli.main import main
from tests.paths import ROOT
from tests.sumo.scenarios import scenario, straight_flows


def test_the_tutorial_runs_as_written(tmp_path):
    manual = (ROOT / "docs" / "sumo.md").read_text(encoding="utf-8")
    script = "".join(re.findall(r"```sh\n(.*?)```", manual.split("## Tutorial")[1].split("\n## ")[0], re.DOTALL))
    environment = {"PATH": f"{sys.executable.rpartition('/')[0]}:/usr/bin:/bin"}
    done = subprocess.run(["bash", "-e"], input=script, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    delays = {name: float(delay) for name, delay in re.findall(r"^(controller|own) +([\d.]+)", done.stdout, re.M)}
    assert delays["controller"] < delays["own"]
    page = (tmp_path / "sumo.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("proof is about the queue model", "actuated", "max-pressure", "<svg"))
    assert re.search(r'<path d="M[^"]+"[^>]*><title>left0A0: up to \d+ vehicles', page)


def test_json_stands_alone_on_standard_output(network, tmp_path, capfd):
    streets = scenario(network(), tmp_path, straight_flows())
    files = [str(streets.network), "--routes", str(streets.routes[0]), "--end", "0:02:00"]
    assert main(["sumo", "import", *files, "--out", str(tmp_path / "new" / "p.yaml")]) == 0
    assert main(["run", str(tmp_path / "new" / "p.yaml"), "report=false", "--out", str(tmp_path)]) == 0
    capfd.readouterr()
    options = ["--baselines", "own", "--states", str(tmp_path / "states.csv")]
    assert main(["sumo", "run", *files, str(tmp_path / "controller.json.gz"), "--json", *options]) == 0
    facts = json.loads(capfd.readouterr().out)
    assert facts["delay"] == facts["time_loss"] + facts["depart_delay"] > 0
    assert (facts["vehicles"], facts["steps"], facts["steps_outside_guarantee"], facts["collisions"]) == (40, 24, 0, 0)
    assert 0 < facts["arrived"] < 40
    assert all(0 < each["longest"] <= each["bound"] for each in facts["queues"].values()) and len(facts["queues"]) == 4
    bound = facts["queues"]["left0A0"]["bound"]
    assert f"G queue(left0A0) <= {bound:g}" in (tmp_path / "new" / "p.yaml").read_text()
    assert (facts["locked"], facts["discarded"]) == (None, 0)
    assert list(facts["baselines"]) == ["own"]
    assert (facts["timing_violations"], facts["pedestrian_delay"]) == ([], None)
    assert main(["sumo", "run", *files, str(tmp_path / "controller.json.gz")]) == 0
    longest = [run["queues"]["left0A0"]["longest"] for run in (facts, facts["step"])]
    assert re.search(rf"^left0A0 +{bound:g} +{longest[0]} +{longest[1]}$", capfd.readouterr().out, re.M)
    header, first, second, *_ = (line.split(",") for line in (tmp_path / "states.csv").read_text().splitlines())
    assert (header, first[:2]) == (["time", "signal", "state"], ["0", "A0"])
    assert second[2] == first[2].lower().replace("g", "y")


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--step", "0"], "--step 0"), (["--begin", "soon"], "not a time"), (["--out", "demand.rou.xml"], "input files")],
)
def test_bad_arguments_exit_with_2(network, tmp_path, monkeypatch, capsys, options, message):
    monkeypatch.chdir(tmp_path)
    scenario(network(), tmp_path, straight_flows())
    assert main(["sumo", "import", str(network()), "--routes", "demand.rou.xml", "--out", "p.yaml", *options]) == 2
    assert message in capsys.readouterr().err


def test_without_the_extra_the_error_says_how_to_install_it(network, tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "libsumo", None)
    routes = scenario(network(), tmp_path, "").routes[0]
    assert main(["sumo", "import", str(network()), "--routes", str(routes), "--out", str(tmp_path / "p.yaml")]) == 2
    assert "symtraffic[sumo]" in capsys.readouterr().err
