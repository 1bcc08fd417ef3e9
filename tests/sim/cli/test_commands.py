import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from support import CAKESIM, PLUGIN, cases

from cakesim.sim import Result


def test_json_is_the_fixed_interface_and_flags_override_the_file(cli):
    case = cases("two_phase")[4]
    agents = "".join(f"[[agents]]\nsteps = {steps}\n" for steps in case["steps"])
    Path("s.toml").write_text(
        f'seed = 0\n[protocol]\nname = "discretized"\nepsilon = 0.5\n{agents}'
    )
    status, out, err = cli(
        "run",
        "s.toml",
        "--protocol",
        "two-phase",
        "--delta",
        "9/10",
        "--querying",
        "cached",
        "--json",
    )
    printed = json.loads(out)
    assert (status, err) == (0, "")
    assert printed["allocation"] == [
        {"agent": f"A{i}", "piece": p, "pieces": [p] if p else [], "present": True}
        for i, p in enumerate(case["pieces"], 1)
    ]
    assert (printed["envy"], printed["guarantee"]) == (
        {"additive": 41 / 80, "ratio": 0},
        {"holds": True},
    )
    assert " ".join(printed["cost"]) == "queries messages bits rounds time payload numbers"
    assert printed["protocol"]["querying"] == "cached"


def test_a_table_from_run_to_every_view(cli):
    Path("t.csv").write_text("at,[bold]x :smile:,y,z\n08:00,1,2,1\n10:00,3,1,1\n")
    status, out, err = cli("run", "t.csv", "--columns", "[bold]x :smile:, Y", "--out", "run")
    assert status == 0
    assert "[bold]x :smile:" in out and "08:00 to " in out and "at most 0.35" in out
    assert "Left out: z." in err
    for words in (["verify"], ["plot"], ["report"], ["export", "t.jsonl"]):
        assert cli(words[0], "run", *words[1:])[0] == 0
    assert {"overview.png", "replay.html"} <= {path.name for path in Path("run").iterdir()}
    assert cli("plot", "run")[0] == cli("report", "run")[0] == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run telescop", "did you mean 'telescope'"),
        ("run absent.toml", "absent.toml: no such file"),
        ("run queries", "cakesim sweep queries"),
        ("run telescope --delta 2", "protocol.delta: 2 is out of range"),
        ("run telescope --delta 1e-12", "max_queries"),
        ("run telescope --epsilon 0.1", "two-phase takes no epsilon"),
        ("run telescope --querying frugle", "did you mean 'frugal'"),
        ("run telescope --protocol discretized", "too many distinct valuations"),
        ("run telescope --columns a", "has none"),
        ("run telescope --set network.los=1", "did you mean 'loss'"),
        ("run telescope --set loss", "KEY=VALUE"),
        ("run telescope --seed -1", "seed: -1 is out of range"),
        ("run telescope --detla 1", "--delta"),
        ("run telescope --plugin absent.py", "no such Python file"),
        ("run telescope --set agents.1.behaviour.name=[1]", "unknown behaviour"),
        ("run telescope --set axis.start=2026-01-01 --set axis.end=9999-12-31", "no position"),
        ("compare telescope --delta 7", "7 is out of range"),
        ("run", "SOURCE"),
        ("verify .", "has no result.json"),
        ("sweep telescope --out x", "this is a scenario"),
        ("sweep querys --out x", "no such file or bundled name"),
        ("sweep queries --out x --measure querys", "did you mean 'queries'"),
        ("sweep queries --out x --workers 0", "1 or more workers"),
        ("compare telescope --out x.doc", "unknown format"),
    ],
)
def test_bad_input_is_one_line_and_status_2(cli, words, message):
    status, out, err = cli(*words.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert not any(Path().iterdir())


def test_a_failed_run_or_a_broken_promise_is_status_1(cli):
    status, _, err = cli("run", "telescope", "--set", "agents.Pulsars.behaviour=crashing")
    assert status == 1 and "'Pulsars' did not answer" in err
    Path("protocols.py").write_text(PLUGIN)
    words = "run telescope --plugin protocols.py --protocol prefix --set protocol.share=0.99 --json"
    status, out, _ = cli(*words.split())
    assert (status, json.loads(out)["guarantee"]) == (1, {"holds": False})


def test_a_users_run_opens_without_their_code():
    Path("agents.py").write_text(PLUGIN)
    words = "run telescope --plugin agents.py --protocol prefix --out run"
    words += " --set agents.1.behaviour=honest"
    subprocess.run([*CAKESIM, *words.split()], check=True, capture_output=True)
    loaded = Result.load("run")
    assert (loaded.scenario.protocol.name, loaded.costs.queries) == ("prefix", 1)
    assert loaded.audit.holds is True
    loaded.save("copy")
    assert Path("copy/scenario.toml").read_text() == Path("run/scenario.toml").read_text()
    refused = subprocess.run([*CAKESIM, "verify", "run"], capture_output=True, text=True)
    assert refused.returncode == 2 and "--plugin" in refused.stderr
    subprocess.run(
        [*CAKESIM, "verify", "run", "--plugin", "agents.py"], check=True, capture_output=True
    )


def test_an_entry_point_adds_a_protocol(tmp_path):
    Path("theirs.py").write_text(PLUGIN)
    Path("theirs-1.dist-info").mkdir()
    Path("theirs-1.dist-info/METADATA").write_text("Name: theirs\nVersion: 1\n")
    Path("theirs-1.dist-info/entry_points.txt").write_text(
        "[cakesim.protocols]\nprefix = theirs:Prefix\n"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    listed = subprocess.check_output([*CAKESIM, "list"], env=environment, text=True)
    assert "The first agent takes a prefix." in listed and "telescope" in listed


@pytest.mark.parametrize("flags", [[], ["--study"]])
@pytest.mark.parametrize("name", ["x.toml", "my plans/it's x.toml"])
def test_the_commands_at_the_top_of_a_new_file_work_as_they_stand(cli, name, flags):
    assert cli("init", name, *flags)[0] == 0
    text = Path(name).read_text("utf-8")
    Path(name).write_text(text.replace("[4, 8, 16, 32]", "[2, 3]"), "utf-8")
    commands = [shlex.split(line) for line in re.findall(r"^# [\w ]+: +cakesim (.*)", text, re.M)]
    assert len(commands) == 1 + len(flags) and commands[0][1] == name
    for words in commands:
        assert cli(*words)[0] == 0


def test_init_sweep_and_rerun(cli):
    assert cli("init")[0] == cli("run", "scenario.toml")[0] == cli("init", "--study")[0] == 0
    assert cli("init")[0] == 2
    Path("study.toml").write_text(Path("study.toml").read_text().replace("8, 16, 32", "8"))
    status, out, _ = cli("sweep", "study.toml", "--out", "out", "--workers", 1)
    assert status == 0 and "Growth of queries with population.n" in out
    assert cli("plot", "out")[0] == cli("export", "out", "rows.csv")[0] == 0
    rerun = json.loads(cli("run", "out", "--row", 7, "--json")[1])
    assert "--row N" in cli("run", "out")[2]
    assert rerun["cost"]["bits"] == pd.read_csv("rows.csv")["bits"][7]


def test_flags_follow_a_protocol_that_is_set(cli):
    status, out, _ = cli(
        "run", "bluff", "--set", "protocol.name=pivoting", "--epsilon", 0.01, "--json"
    )
    assert (status, json.loads(out)["protocol"]["epsilon"]) == (0, 0.01)


def test_a_list_of_names_may_span_lines(cli):
    Path("t.csv").write_text("a,b,c\n1,2,3\n")
    assert "Agents (2): a, b." in cli("run", "t.csv", "--columns", "a,\nb")[2]


def test_repeated_lists_add_up(cli):
    Path("t.csv").write_text("a,b,c\n1,2,3\n")
    assert "Agents (1): c." in cli("run", "t.csv", "--exclude", "a", "--exclude", "b")[2]
    cli("compare", "t.csv", "--protocols", "even-paz", "--protocols", "one-third", "--out", "c.csv")
    assert list(pd.read_csv("c.csv")["protocol"]) == ["even-paz", "one-third"]


@pytest.mark.parametrize("name", ["Children's Theatre", "a, b", "it's $5"])
def test_a_suggested_flag_can_be_pasted(cli, name):
    Path("t.csv").write_text(f'x,"{name}"\n1,-2\n')
    advice = cli("run", "t.csv")[2].partition(" or ")[2].partition(" (exclude")[0]
    assert cli("run", "t.csv", *shlex.split(advice))[0] == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[mark] =", "self.count = 0; [mark] =", r"mine.py, line 11: self.count .*local variables"),
        ("n, rng):", "n):", r"raised TypeError: .*divide\(\) takes 2"),
        ("share: Exact =", "share =", "has no type"),
        ("    name =", "    # name =", "has no name"),
        ("envy=", "envi=", "Guarantee of 'prefix': unknown key 'envi'"),
        (
            "Cut(0, 0, self.share)",
            "Cut(0, 4 * self.share, 1)",
            r"asked 'Choir' for Cut\(2, 1\)",
        ),
    ],
)
def test_a_slip_in_a_plugin_is_explained(cli, old, new, message):
    Path("mine.py").write_text(PLUGIN.replace(old, new))
    assert re.search(message, cli("run", "bluff", "--plugin", "mine.py", "--protocol", "prefix")[2])


def test_a_promise_broken_by_a_float_says_so(cli):
    code = PLUGIN.replace("self.share)", "1 / 3)").replace("envy=0.9", "share='1/3'")
    Path("mine.py").write_text(code)
    Path("t.csv").write_text("a,b\n1,1\n")
    out = cli("run", "t.csv", "--plugin", "mine.py", "--protocol", "prefix")[1]
    assert "a falls short by 3.33e-17" in out and "exact(1) / 3" in out


def test_help_and_version(cli):
    assert "Examples:" in cli("--help")[1] and "Examples:" in cli("run", "--help")[1]
    assert cli("--version")[1].startswith("cakesim 1.")


def test_help_and_the_protocols_load_nothing_heavy():
    code = (
        "import sys, cakesim.protocols; from cakesim.sim.cli import main; main(['--help']);"
        "sys.exit(str({'mesa', 'matplotlib', 'pandas', 'simpy', 'scipy'} & set(sys.modules)))"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
        == "set()\n"
    )


def test_a_closed_pipe_and_an_ascii_terminal_cause_no_traceback():
    with subprocess.Popen(
        [*CAKESIM, "list"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert subprocess.run([*CAKESIM, "list"], env=environment, capture_output=True).returncode == 0


def test_a_truth_value_is_printed_as_a_word(cli):
    _, output, _ = cli("run", "radio", "--measure", "holds")
    assert output.endswith("holds: yes\n")
