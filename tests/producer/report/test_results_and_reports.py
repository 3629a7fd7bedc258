import csv
import json

import msgpack
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import fleetcover
from fleetcover.cli.run_summary import print_summary
from fleetcover.producer.report.agreement import about_imports, agreement
from fleetcover.producer.report.analysis import Analysis
from fleetcover.producer.report.budgets import budget_curves, needs
from fleetcover.producer.report.comparison import Comparison
from fleetcover.producer.report.tuning import Tuning
from fleetcover.producer.sweeps.result_files import SUFFIXES, write_results
from fleetcover.producer.sweeps.result_table import COLUMNS
from fleetcover.producer.tables.safe_output import as_text, without_guard
from tests.producer.importer.fleets import HEADER, track

HOSTILE = r"=</script><img src=x onerror=alert(1)> $\frac{ 50%_&"


def table(*rows):
    usual = {
        "solver": "auto",
        "status": "feasible",
        "cost": 1.0,
        "seconds": 0.1,
        "selected": ["=a", 'b"'],
    }
    usual |= {"objective_kind": "coverage", "sweep": HOSTILE, "format": 1}
    full = [usual | {"run": run} | row for run, row in enumerate(rows)]
    return pl.DataFrame(
        full, {n: kind for n, kind in COLUMNS.items() if any(n in row for row in full)}
    )


def failed(status, **keys):
    return {"status": status, "cost": None, "seconds": None, "reason": HOSTILE} | keys


PAIRED = table(
    *({"seed": seed, "objective": value} for seed, value in enumerate([10, 100, 40])),
    {"seed": 0, "solver": HOSTILE, "objective": 5, "cost": 2},
    {"seed": 1, "solver": HOSTILE, "objective": 94},
    failed("error", seed=2, solver=HOSTILE),
    failed("infeasible", seed=3),
    failed("unknown", seed=3, solver=HOSTILE),
)
BUDGETS = table(
    *(
        {"scenario": HOSTILE, "budget": budget, "objective": best, "coverage": best, "bound": bound}
        | {"reachable": 100, "random_coverage": budget, "gap": 0.01}
        for budget, best, bound in [(10, 40, 45), (20, 49, 55), (30, 70, 72), (60, 85, 90)]
    )
)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_each_format_reads_back_as_written(tmp_path, suffix):
    path = tmp_path / f"r{suffix}"
    assert write_results([PAIRED[:3], PAIRED[3:]], [path]) == 8
    assert fleetcover.load_results(path).equals(PAIRED)
    write_results([PAIRED[:0]], [path])
    assert "No run has a plan" in fleetcover.report(path, tmp_path / "r.html").read_text()
    write_results([PAIRED.with_columns(format=2)], [path])
    with pytest.raises(fleetcover.InputError, match="upgrade"):
        fleetcover.load_results(path)


@pytest.mark.parametrize("height", [1, 3])
def test_no_flipped_bit_of_results_in_msgpack_goes_unnoticed(tmp_path, height):
    write_results([PAIRED[:height].drop("sweep")], [path := tmp_path / "r.msgpack"])
    whole = path.read_bytes()
    for bit in range(8 * len(whole)):
        damaged = bytearray(whole)
        damaged[bit // 8] ^= 1 << bit % 8
        path.write_bytes(damaged)
        with pytest.raises(fleetcover.InputError):
            fleetcover.load_results(path)


def test_another_program_may_pick_rows_of_msgpack_or_edit_them_without_the_checksum(tmp_path):
    write_results([PAIRED], [path := tmp_path / "r.msgpack"])
    maps = msgpack.unpackb(path.read_bytes())[::2]
    path.write_bytes(msgpack.packb(maps))
    assert fleetcover.load_results(path).equals(PAIRED[::2])
    edited = [{k: v for k, v in each.items() if k != "checksum"} | {"cost": 7.0} for each in maps]
    path.write_bytes(msgpack.packb(edited))
    assert set(fleetcover.load_results(path)["cost"]) == {7}


def test_other_programs_can_read_the_files(tmp_path):
    write_results([PAIRED], [tmp_path / f"r{suffix}" for suffix in SUFFIXES])
    maps = msgpack.unpackb((tmp_path / "r.msgpack").read_bytes())
    assert all(type(each.pop("checksum")) is int for each in maps) and maps == PAIRED.to_dicts()
    row = next(csv.DictReader((tmp_path / "r.csv").read_text().splitlines()))
    assert (row["sweep"], json.loads(row["selected"])) == ("'" + HOSTILE, ["=a", 'b"'])


@given(st.text("=+-@' \t\ra1", min_size=1, max_size=5))
def test_no_text_stays_a_formula_and_each_comes_back(text):
    guarded = as_text(pl.DataFrame({"id": [text]}))
    assert not guarded.item().lstrip().startswith(tuple("=+-@"))
    assert guarded.select(without_guard(pl.col("id"))).item() == text


def test_runs_without_a_plan_are_counted_and_enter_no_mean():
    auto, other = Analysis.of(PAIRED).by_method.rows(named=True)
    assert (auto["objective"], auto["infeasible"], auto["loss"]) == (50, 1, 0)
    assert auto["objective_ci"] == pytest.approx(stats.sem([10, 100, 40]) * stats.t.ppf(0.975, 2))
    assert (other["plans"], other["error"], other["unknown"]) == (2, 1, 1)
    assert (other["loss"], other["extra_cost"]) == pytest.approx(((0.5 + 0.06) / 2, 0.5))


def test_pairs_use_only_shared_scenarios_and_min_cost_counts_the_other_way():
    (pair,) = Comparison(Analysis.of(PAIRED)).pairs.rows(named=True)
    assert (pair["shared"], pair["better"], pair["lead"]) == (2, 2, pytest.approx(0.28))
    cheapest = Analysis.of(PAIRED.with_columns(objective_kind=pl.lit("min-cost")))
    assert Comparison(cheapest).pairs["worse"].item() == 2
    assert cheapest.by_method["loss"].to_list() == pytest.approx([(1 + 6 / 94) / 3, 0])


def test_the_least_budgets():
    (curve,) = budget_curves(Analysis.of(BUDGETS)).values()
    assert needs(curve) == [
        (0.5, 30, 10, 60, 0.7),
        (0.8, 60, 30, None, 0.85),
        (0.95, None, 60, None, None),
    ]


@pytest.mark.parametrize("frame", [PAIRED, BUDGETS], ids=["paired", "budgets"])
def test_a_report_opens_offline_and_names_stay_text(tmp_path, browse, frame):
    page = browse(fleetcover.report(frame, tmp_path / "r.html", export=tmp_path).as_uri())
    assert page.locator("h1").inner_text() == HOSTILE
    assert page.evaluate(
        "[...document.images].every(i => i.src.startsWith('data:') && i.naturalWidth)"
    )
    assert (tmp_path / "objective.png").read_bytes().startswith(b"\x89PNG")
    if frame is BUDGETS:
        assert "30 for 50% (it covers 70.0%)" in page.locator(".finding").first.inner_text()
        assert "a random fleet" in (tmp_path / "coverage.svg").read_text()
    else:
        assert "1 failed" in page.locator(".counts").inner_text()
        assert r"\$\textbackslash{}frac\{ 50\%\_\&" in (tmp_path / "solvers.tex").read_text()
        assert "<img" not in (tmp_path / "solvers.md").read_text()
        assert pl.read_csv(tmp_path / "solvers.csv")["method"][1] == "'" + HOSTILE


def test_a_sweep_with_many_settings_keeps_its_report_small(tmp_path):
    rows = pl.int_range(60_000, eager=True).to_frame("run")
    rows = rows.with_columns(budget=pl.col("run") % 3000 * 1.0, vehicles=pl.col("run") // 3000)
    rows = rows.with_columns(objective="budget", solver=pl.lit("auto"), status=pl.lit("feasible"))
    page = fleetcover.report(rows, tmp_path / "r.html").read_text()
    assert len(page) < 2_000_000
    assert "first 400 of 60,000 rows" in page and "first 12 of 20 settings" in page


def test_a_plans_map(tmp_path, browse):
    text = (
        HEADER
        + track((0, 30, -97), (3600, 30, -96.98), vehicle=HOSTILE)
        + track((3600, 30.02, -97))
    )
    (tmp_path / "log.csv").write_text(text)
    (tmp_path / "d.csv").write_text("lat,lon,required,hours\n30,-97,yes,8\n")
    scenario = fleetcover.import_fleet(
        tmp_path / "log.csv", demand=tmp_path / "d.csv", name=HOSTILE
    )
    plan = fleetcover.solve(scenario, budget=1)
    page = browse(fleetcover.report(plan, tmp_path / "p.html", scenario=scenario).as_uri())

    def drawn():
        shapes = page.eval_on_selector_all(".cells", "paths => paths.map(p => p.getAttribute('d'))")
        return shapes[0].count("M"), shapes[-1].count("M"), page.locator(".required").count()

    assert HOSTILE in page.locator("#vehicles").inner_text()
    assert drawn() == (1, 2, 1)
    page.select_option("#period", label="Mon 24 Mar 09:00–10:00")
    assert (drawn(), page.locator("#share").inner_text()[:5]) == ((1, 1, 0), "50.0%")


def test_a_generated_scenario_gets_a_schematic_map(tmp_path, browse):
    scenario = fleetcover.generate(20, periods=3)
    path = fleetcover.report(fleetcover.solve(scenario), tmp_path / "p.html", scenario=scenario)
    assert browse(path.as_uri()).locator("#period option").count() == 4


def test_repeats_over_the_solvers_seed_are_no_further_scenarios():
    means = [10, 100, 40]
    rows = table(
        *(
            {"seed": seed, "solver_seed": n, "label": label, "objective": mean + n - 1}
            for seed, mean in enumerate(means)
            for n in range(3)
            for label in "ab"
        )
    )
    analysis = Analysis.of(rows)
    assert (
        analysis.methods == ["auto (a)", "auto (b)"]
        and Comparison(analysis).pairs["units"].item() == 3
    )
    expected = stats.sem(means) * stats.t.ppf(0.975, 2)
    assert analysis.by_method["objective_ci"].to_list() == pytest.approx([expected] * 2)


def test_a_sweep_over_parameters_shows_each_effect_and_the_best_setting():
    runs = [(seed, a, b) for seed in range(4) for a in (0.1, 0.2) for b in ("x", HOSTILE)]
    rows = table(
        *(
            {"seed": s, "objective": 100 - (10 + s) * (a == 0.1) - (b != "x") * (s % 2)}
            for s, a, b in runs
        )
    ).with_columns(
        pl.Series(f"params.{n}", [run[k] for run in runs]) for n, k in (("a", 1), ("b", 2))
    )
    tuning = Tuning(Analysis.of(rows))
    assert tuning.findings() == [
        "The setting of the parameters with the least loss is auto a=0.2 b=x: 0%. "
        "These runs cannot tell it from 1 of the 3 others."
    ]
    effects = tuning.sections()[-1].frame.filter(parameter="a")
    assert effects["loss"].to_list() == pytest.approx([0.1175, 0.0025])
    assert effects["scenarios"].to_list() == [4, 4]


def test_a_sweep_over_imports_compares_shares_and_fleets():
    analysis = Analysis.of(
        table(
            *(
                {"scenario": "day", "import.cell_size": size, "selected": list(fleet)}
                | {"objective": covered, "coverage": covered, "reachable": reachable}
                for size, fleet, covered, reachable in [
                    (250, "abcd", 400, 1000),
                    (500, "abce", 60, 100),
                ]
            )
        )
    )
    assert about_imports(analysis, agreement(analysis)) == [
        "On average the plans cover from 40% with cell size 250 to 60% with cell size 500. "
        "The fleets that two imports choose have 75% of their vehicles in common."
    ]


def test_the_summary_of_run_parts_settings_and_says_where_means_are_unlike(capsys):
    runs = [{"seed": 0, "time_limit": limit, "objective": 1} for limit in (1, 10, None)]
    print_summary(table(*runs))
    lines = capsys.readouterr().out.splitlines()[2:]
    assert [line.split()[:2] for line in lines] == [["auto", "time_limit=1.0"], ["auto", "2"]]
    print_summary(PAIRED)
    assert "over different scenarios" in capsys.readouterr().out


def test_on_a_phone_thirty_vehicles_show_whole(tmp_path, browse):
    scenario = fleetcover.generate(40, grid_size=20, required_share=0)
    plan = fleetcover.Plan(selected=scenario.vehicles[:30])
    page = browse(fleetcover.report(plan, tmp_path / "p.html", scenario=scenario).as_uri())
    page.set_viewport_size({"width": 375, "height": 700})
    hides = "box => box.scrollWidth > box.clientWidth || box.scrollHeight > box.clientHeight"
    assert not page.eval_on_selector("#vehicles .scroll", hides)
    assert page.evaluate("document.documentElement.scrollWidth") == 375
