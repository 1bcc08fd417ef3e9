"""The folders of format 2 open whole, and their scenarios still give what they gave."""

import json
import re
import shutil
from importlib.metadata import version
from pathlib import Path

import pytest
from support import ROOT, TESTS, texts

from cakesim.sim import Result, Sweep, measure, plots, report, run, sweep, verify

SAVED = TESTS / "saved" / "v2"


@pytest.mark.parametrize("name", ["precise-scripted", "divided", "quick"])
def test_a_run_opens_verifies_draws_and_reruns(name):
    result = Result.load(SAVED / name)
    stored = json.loads((SAVED / name / "result.json").read_text("utf-8"))
    assert stored["format_version"] == 2 and result.audit.holds
    assert list(map(texts, result.pieces.values())) == [a["pieces"] for a in stored["allocation"]]
    assert {key: getattr(result.costs, key) for key in stored["cost"]} == stored["cost"]
    assert plots.allocation(result, step=1).collections
    report(result, "replay.html")
    if name != "quick":  # whose floats may differ between machines
        assert verify(SAVED / name) == len(result.transcript)
        assert run(SAVED / name / "scenario.toml").transcript.equals(result.transcript)


def test_they_hold_what_format_2_added():
    scripted, divided = (Result.load(SAVED / name) for name in ("precise-scripted", "divided"))
    assert scripted.scenario.precision.bits == 12 and len(scripted.costs.by_epoch) == 4
    assert scripted.events["detail"].str.contains("bifurcating").any()
    assert max(map(len, divided.pieces.values())) > 1 and "entitled" in divided.agents


def test_a_sweep_opens_and_a_stopped_one_resumes():
    done = Sweep.load(SAVED / "sweep")
    assert done.finished and done.runs["revealed"].between(0, 1).all()
    assert run(done.scenario(5)).costs.bits == done.runs["bits"][5]
    assert measure(run(done.scenario(5)), "revealed") == pytest.approx(done.runs["revealed"][5])
    shutil.copytree(SAVED / "stopped-sweep", "out")
    assert 0 < len(Sweep.load("out").runs) < len(done.runs)
    resumed = sweep(Path("out/study.toml"), out="out", workers=1)
    assert resumed.runs[["seed", "bits"]].equals(done.runs[["seed", "bits"]])


def test_rows_that_ran_with_other_values_than_they_show_open_with_a_remark(cli, caplog):
    assert list(Sweep.load(SAVED / "mislabelled-sweep").runs["queries"]) == [21, 31, 21, 31]
    assert "may not have run with the values that they show" in caplog.text
    shutil.copytree(SAVED / "mislabelled-sweep", "out")
    shutil.copy("out/study.toml", "study.toml")
    command = "sweep", "study.toml", "--plugin", SAVED / "both.py", "--out", "out", "--workers", 1
    status, _, error = cli(*command)
    assert status == 2 and "dropped your protocol's delta" in error
    assert cli(*command, "--overwrite")[0] == 0
    caplog.clear()
    assert list(Sweep.load("out").runs["queries"]) == [22, 32, 23, 33] and not caplog.text


def test_the_version_is_the_same_everywhere():
    cited = re.search(r"^version: (.*)", (ROOT / "CITATION.cff").read_text("utf-8"), re.MULTILINE)
    newest = re.search(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.MULTILINE)
    assert cited[1] == newest[1] == version("cakesim")
