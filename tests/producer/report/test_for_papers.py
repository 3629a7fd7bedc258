"""Convergence, profiles, the table by instance, LaTeX and print."""

import re
import subprocess

import numpy as np
import polars as pl
import pytest

import fleetcover
from fleetcover.producer.report.analysis import Analysis
from fleetcover.producer.report.by_instance import instance_table
from fleetcover.producer.report.convergence import Convergence, performance_profile
from tests.needs import program
from tests.pages import cut_on_paper
from tests.producer.report.test_results_and_reports import HOSTILE, failed, table

NAMES = ["data/scp41.txt.gz", "data/rail507.gz", f"[{HOSTILE} Łódź 北京 ð\n"]


def traced(scenario, solver, *trace):
    trace = [[value and float(value) for value in point] for point in trace]
    seconds, objective, bound = trace[-1]
    first = next(point[0] for point in trace if point[1] == objective)
    found = {"scenario": scenario, "solver": solver, "objective": objective, "bound": bound}
    return found | {"trace": trace, "seconds": seconds, "seconds_to_best": first, "time_limit": 10}


TRACED = table(
    traced(NAMES[0], "auto", [1, 50, None], [2, 100, 200], [4, 100, 100]),
    traced(NAMES[0], "dir/mine.py:solve", [4, 99.5, None], [8, 100, None]),
    traced(NAMES[1], "auto", [3, 200, 200]),
    traced(NAMES[1], "dir/mine.py:solve", [1, 150, None]),
    traced(NAMES[2], "auto", [6, 10, 10]),
    failed("unknown", scenario=NAMES[2], solver="dir/mine.py:solve", time_limit=10),
).with_columns(best_known=pl.Series([100.0, 100, 200, 200, None, None]))


@pytest.fixture
def found():
    analysis = Analysis.of(TRACED)
    return Convergence(analysis, analysis.methods)


def sections(frame, tmp_path):
    page = fleetcover.report(frame, tmp_path / "r.html").read_text()
    return set(re.findall(r'<section id="(.*?)"', page))


def test_the_primal_integral(found):
    expected = [1 + 0.5, 4 + 4 * 0.005, 3, 1 + 9 * 0.25, 6, 10]
    assert found.primal_integrals().to_list() == pytest.approx(expected)


def test_times_to_targets_and_their_profile(found):
    near, best = found.times_to_targets.values()
    assert near["time"].to_list() == [2, 4, 3, np.inf, 6, np.inf]
    assert best["time"].to_list() == [2, 8, 3, np.inf, 6, np.inf]
    auto, mine = performance_profile(best, found.methods).values()
    assert auto["y"].to_list() == [1, 1, 1] and mine.rows()[:2] == [(1, 0), (4, 1 / 3)]
    assert found.summary().select("reached1", "time1").rows() == [(3, 3), (1, None)]


def test_a_mean_curve_counts_a_run_without_a_plan_as_far_off(found):
    auto, mine = found.mean_gaps("plan_gap").values()
    assert (auto["y"][0], auto["y"][-1]) == pytest.approx((2.5 / 3, 0))
    assert mine["y"][-1] == pytest.approx((0 + 0.25 + 1) / 3)


def test_the_table_by_instance_has_short_names_and_the_best_in_bold():
    lines = instance_table(Analysis.of(TRACED)).to_markdown().splitlines()
    assert lines[0] == "| instance | best known | auto | mine |"
    assert lines[2:4] == [
        "| scp41 | 100 | **100** | **100** |",
        "| rail507 | 200 | **200** | 150 |",
    ]


def test_a_section_shows_only_where_the_rows_support_it(tmp_path):
    of_traces, of_times = {"traces", "convergence"}, {"speed", "time-to-target", "profiles"}
    assert sections(TRACED, tmp_path) >= of_traces | of_times | {"instances", "pairs"}
    assert sections(TRACED.drop("trace"), tmp_path) & (of_traces | of_times) == of_times
    assert not sections(TRACED.drop("trace", "seconds_to_best"), tmp_path) & of_times
    assert not sections(TRACED[:1], tmp_path) & {"profiles", "pairs", "convergence"}


@pytest.mark.extended
def test_every_table_compiles_in_plain_latex(tmp_path):
    fleetcover.report(TRACED, tmp_path / "r.html", export=tmp_path)
    tables = "\n\n".join(rf"\input{{{path.stem}}}" for path in tmp_path.glob("*.tex"))
    assert r"\textbf{200}" in (tmp_path / "instances.tex").read_text()
    document = rf"\documentclass{{article}}\begin{{document}}{tables}\end{{document}}"
    (tmp_path / "paper.tex").write_text(document)
    command = [program("pdflatex"), "-halt-on-error", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]


def test_nothing_is_cut_off_on_a4(tmp_path, browse):
    many = pl.concat(
        TRACED.with_columns(pl.col("solver") + f"-with-a-long-name-{n}", budget=b * 1.0, seed=s)
        for n in range(4)
        for b in range(5)
        for s in range(2)
    ).with_columns(objective=pl.col("objective") * 12345.678 + pl.col("seed"))
    page = browse(fleetcover.report(many, tmp_path / "r.html").as_uri(), width=703)  # 186 mm
    page.emulate_media(media="print")
    outside = """boxes => boxes.filter(box =>
        box.getBoundingClientRect().right > 703.5 || box.scrollHeight > box.clientHeight + 2
    ).map(box => box.closest('section').id)"""
    assert page.eval_on_selector_all("table, img, .scroll", outside) == []
    assert not cut_on_paper(page)
