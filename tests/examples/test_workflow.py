"""The sample workflow for GitHub Actions, as far as it can be tried without GitHub."""

import shlex
import shutil

import yaml
from command import isotruth
from resources import ROOT, program
from walkthrough import succeed

STEPS = yaml.safe_load((ROOT / "examples" / "ci" / "workflow.yml").read_text())["jobs"]["oracle"]["steps"]
# From the release notes of each action.
FIRST_ON_NODE_24 = {"actions/checkout": 5, "actions/setup-python": 6, "actions/upload-artifact": 6}


def test_every_action_runs_on_node_24():
    majors = dict(step["uses"].split("@v") for step in STEPS if "uses" in step)
    assert majors.keys() == FIRST_ON_NODE_24.keys()
    assert [name for name, major in majors.items() if int(major) < FIRST_ON_NODE_24[name]] == []


def test_its_commands_write_the_reports_that_it_uploads(tmp_path, monkeypatch):
    shutil.copy(ROOT / "examples" / "protocol" / "pava.c", tmp_path)
    monkeypatch.chdir(tmp_path)
    _install, build, check = (shlex.split(step["run"]) for step in STEPS if "run" in step)
    succeed(program(build[0]), *build[1:])
    outcome = isotruth(*check[1:], "--budget", 5)
    assert (check[0], outcome.status) == ("isotruth", 0), outcome
    uploaded = tmp_path.glob(STEPS[-1]["with"]["path"])
    assert sorted(path.suffix for path in uploaded) == [".html", ".json", ".xml"]
