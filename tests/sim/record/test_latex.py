"""Every kind of table is compiled by a real pdfLaTeX, and must fit the page."""

import random
import re
import string
from pathlib import Path

import pandas as pd
import pytest

from cakesim.scenarios import Scenario, Study
from cakesim.sim import export, run, sweep
from cakesim.sim.record.latex.signs import escaped, needs_of, width_of
from cakesim.sim.results.export import TABLES

LONG = "The Institute for Very Long Names, Western Branch"
GREEK = "αβγδεζηθικλμνξοπρςστυφχψωΓΔΘΛΞΠΣΦΨΩ"
SIGNS = string.printable[:95] + GREEK + "≤≥≠≈∞→√±−×²³⁴ⁿ…€"
ACCENTED = [chr(code) for code in range(0xA1, 0x180) if chr(code).isprintable()]


def assert_fits(log):
    assert not re.findall(r"Overfull.*|Missing character.*", log)


def parts_of(path):
    return Path(path).read_text("utf-8").count(r"\begin{tabular}")


def test_the_check_sees_a_table_that_is_too_wide_or_too_tall(pdflatex):
    for rows in ("m" * 50, r"m \\ " * 60):
        Path("t.tex").write_text(r"\begin{tabular}{l}" + rows + r"\end{tabular}")
        with pytest.raises(AssertionError):
            assert_fits(pdflatex("t"))


@pytest.mark.parametrize("example", ["telescope", "festival", "radio", "coast"])
def test_every_table_of_a_run(example, pdflatex):
    result = run(example)
    for table in TABLES:
        result.export(f"{table}.tex", table)
    assert_fits(pdflatex(*TABLES))
    assert [parts_of(f"{table}.tex") for table in TABLES[2:6]] == [1, 1, 1, 1]


def test_many_agents_with_long_names_and_divided_pieces(pdflatex):
    agents = {f"{LONG} {k}": [1 + k % 7, 3, 1 + k % 5] for k in range(30)}
    run(Scenario(agents=agents, protocol="even-paz")).export("many.tex", "agents")
    run(Scenario(population={"n": 3}, protocol="selfridge-conway")).export("few.tex", "agents")
    assert_fits(pdflatex("many", "few"))


def test_every_table_of_a_sweep_and_a_comparison(cli, pdflatex):
    grid = {
        "protocol": ["even-paz", {"name": "equitable", "epsilon": 1e-3}],
        "network.latency": [1e-6, 0.01, 0.1],
        "population.n": [3, 4, 6],
    }
    measures = ["queries", "envy", "time", "bits", "egalitarian"]
    sweep(Study(grid=grid, replications=3, measures=measures), out="out", workers=1)
    flags_by_name = {
        "runs": ["--table", "runs"],
        "summary": [],
        "three": ["--measure", "queries,envy,bits"],
        "difference": ["--between", "n=4,3"],
        "growth": ["--table", "growth"],
        "joint": ["--against", "n,latency", "--measure", "time"],
        "laws": ["--table", "laws"],
        "tolerance": ["--table", "laws", "--against", "latency"],
    }
    for name, flags in flags_by_name.items():
        assert cli("export", "out", f"{name}.tex", *flags)[0] == 0
    assert cli("compare", "bluff", "--measure", "nash,welfare", "--out", "compare.tex")[0] == 0
    assert cli("compare", "bluff", "--out", "usual.tex")[0] == 0
    assert_fits(pdflatex(*flags_by_name, "compare", "usual"))
    laws = Path("laws.tex").read_text("utf-8")
    assert r"1/$\sqrt{\mbox{n}}$" in laws and "n$^4$" in laws
    assert re.search(r"base 1\.\d{3}", laws)
    assert parts_of("usual.tex") == parts_of("three.tex") == parts_of("joint.tex") == 1


def test_a_law_and_whether_it_fits_stand_side_by_side(cli):
    scenario = {"protocol": "hollender-rubinstein", "population": {"n": 4}}
    grid = {"protocol.name": ["hollender-rubinstein", "pivoting"], "population.cells": [3, 4]}
    grid["protocol.epsilon"] = [0.2, 0.1, 1e-6]
    sweep(Study(scenario=scenario, grid=grid), out="out", workers=1)
    assert cli("export", "out", "laws.tex", "--table", "laws", "--against", "epsilon")[0] == 0
    headings = re.findall(r"toprule\n(.*)", Path("laws.tex").read_text("utf-8"))
    assert headings and all("misfit" in heading and "& fits" in heading for heading in headings)


def test_random_tables_of_any_shape(pdflatex):
    rng = random.Random(0)

    def text():
        signs = rng.choice([SIGNS, "WM", "ab cd. ef", string.digits])
        return "".join(rng.choices(signs, k=rng.choice([1, 5, 12, 40, 300])))

    def number():
        return rng.uniform(-1, 1) * 10 ** rng.randint(-9, 9)

    for index in range(25):
        rows = range(rng.choice([0, 1, 12, 40, 41, 60]))
        makers = rng.choices([text, number, rng.random], k=rng.choice([1, 2, 4, 9]))
        columns = {f"{text()}{k}": [make() for _ in rows] for k, make in enumerate(makers)}
        export(pd.DataFrame(columns), f"t{index}.tex")
    export(pd.DataFrame({"W" * 2000: ["7" * 5000]}), "t25.tex")
    assert_fits(pdflatex(*(f"t{index}" for index in range(26))))


def test_a_table_that_no_page_holds_is_cut_with_a_remark_and_loses_nothing(caplog):
    frame = pd.DataFrame({f"column {k}": range(100 * k, 100 * k + 60) for k in range(15)})
    export(frame, "t.tex")
    assert "No page can hold the 15 columns and 60 rows of t.tex" in caplog.text
    parts = re.findall(r"midrule\n(.*?)\\bottomrule", Path("t.tex").read_text(), re.DOTALL)
    found = {}
    for row in "".join(parts).splitlines():
        key, *cells = map(int, re.findall(r"\d+", row))
        found.setdefault(key, [key]).extend(cells)
    assert len(parts) > 2 and list(found.values()) == frame.to_numpy().tolist()


def test_python_writes_the_transcript_by_default_and_points_to_the_agents(telescope, caplog):
    telescope.export("agents.tex", "agents")
    assert not caplog.text
    telescope.export("a.tex")
    assert "23 columns" in caplog.text and "choose the table 'agents'" in caplog.text


def test_only_latex_leaves_out_columns_and_it_names_them(telescope):
    telescope.export("phases.tex", "phases")
    telescope.export("phases.md", "phases")
    assert "also has the columns evals, cuts," in Path("phases.tex").read_text("utf-8")
    markdown = Path("phases.md").read_text("utf-8").replace("\\", "")
    assert all(name in markdown for name in telescope.costs.by_phase)


def test_every_sign_compiles_with_what_it_is_said_to_need(pdflatex, caplog):
    plain = [sign for sign in [*SIGNS, *ACCENTED] if not needs_of(escaped(sign))]
    export(pd.DataFrame({"sign": plain}), "plain.tex")
    assert len(plain) > 330 and "needs" not in caplog.text
    assert_fits(pdflatex("plain"))
    export(pd.DataFrame({"sign": [s for s in ACCENTED if "fontenc" in needs_of(s)]}), "t1.tex")
    assert r"t1.tex needs \usepackage[T1]{fontenc}" in caplog.text
    assert_fits(pdflatex("t1", preamble=r"\usepackage[T1]{fontenc}"))
    export(pd.DataFrame({"name": ["北京"]}), "other.tex")
    assert "other.tex needs XeLaTeX or LuaLaTeX" in caplog.text


def test_no_sign_is_wider_than_we_estimate(pdflatex):
    texts = [sign * 10 for sign in [*SIGNS, *ACCENTED] if not needs_of(escaped(sign))]
    lines = [rf"\setbox0\hbox{{{escaped(text)}}}\typeout{{WIDTH \the\wd0}}" for text in texts]
    Path("t.tex").write_text("\n".join(lines), "utf-8")
    widths = map(float, re.findall(r"WIDTH ([\d.]+)pt", pdflatex("t")))
    pairs = zip(texts, widths, strict=True)
    assert not {text[0]: width for text, width in pairs if width > width_of(text)}
