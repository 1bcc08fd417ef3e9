import io
from pathlib import Path

import pandas as pd
from rich.console import Console
from support import PLUGIN

from cakesim.scenarios import Scenario
from cakesim.sim import compare, run
from cakesim.sim.cli.summaries import comparison_blocks


def test_compare_lists_every_protocol_with_measures_or_a_reason(cli):
    status, out, _ = cli("compare", "telescope", "--out", "c.csv", "--out", "c.svg", "--delta", 0.2)
    table = pd.read_csv("c.csv", index_col="protocol")
    assert (status, len(table)) == (0, 16)
    assert list(table["error"].dropna().index) == [
        *("discretized", "cut-and-choose", "branzei-nisan", "selfridge-conway")
    ]
    before, apart = out.split("divided pieces, or with cake left over")
    assert "waste-makes-haste" in apart and "waste-makes-haste" not in before
    assert "cut-and-choose is for 2 agents" in out and Path("c.svg").exists()
    same = Scenario.load("telescope").changed({"protocol.delta": 0.2})
    assert table.loc["two-phase", "bits"] == run(same).costs.bits
    tight = compare(same.changed({"max_queries": 60}), ["two-phase", "even-paz"])
    assert "budget" in tight["error"][0] and tight["queries"][1] == 12


def test_a_value_that_one_protocol_refuses_is_its_reason_in_a_comparison(cli):
    status, out, _ = cli("compare", "bluff", "--epsilon", 0.5)
    assert status == 0 and "No result from interval-growing: epsilon: 0.5 is out of range" in out


def test_a_parameter_goes_to_the_protocols_that_take_it(cli):
    Path("mine.py").write_text(PLUGIN)
    words = "compare bluff --plugin mine.py --protocols prefix,even-paz --set protocol.share=0.4"
    cli(*words.split(), "--against", "time", "--out", "c.csv", "--out", "c.png")
    assert pd.read_csv("c.csv")["parameters"][0] == "share = 0.4" and Path("c.png").exists()
    assert "did you mean 'share'" in cli(*words.replace("share", "shar").split())[2]


def test_a_comparison_breaks_no_word_in_a_narrow_terminal():
    console = Console(width=80, file=io.StringIO())
    console.print(*comparison_blocks(compare("radio"), 3, []))
    lines = console.file.getvalue().splitlines()
    assert sum(line.startswith("interval-growing ") for line in lines) == 2


def test_one_reason_is_given_once_and_an_idle_parameter_is_named(cli):
    Path("paid.toml").write_text("agents = [{ steps = [1], entitlement = 2 }, { steps = [1, 2] }]")
    out = " ".join(cli("compare", "paid.toml")[1].split())
    assert out.count("No result") == 1 and "each does not honour unequal entitlements" in out
    assert "entitlement" in cli("inspect", "paid.toml")[1]
    assert "takes delta" in cli("compare", "bluff", "--protocols", "even-paz", "--delta", 0.2)[2]


def test_an_empty_list_of_protocols_is_refused(cli):
    status, _, errors = cli("compare", "bluff", "--protocols", ",")
    assert status == 2 and "--protocols names none" in errors
