"""Parameters, samples, tables of runs and imports as axes."""

from collections import Counter

import pandas as pd
import polars as pl
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

import fleetcover
from fleetcover import InputError
from fleetcover.common.formats.scenario_msgpack import to_msgpack
from fleetcover.common.sweep.runs import Sweep
from fleetcover.common.sweep.shuffle import place_of, shuffled
from fleetcover.producer.importer import importing
from fleetcover.producer.sweeps.result_files import SUFFIXES, write_results
from fleetcover.producer.sweeps.sweep_file import read_sweep
from tests.common.sweep.test_runs import grids, runs_of, sweep_of
from tests.producer.importer.fleets import HEADER

LOG = HEADER + "".join(
    f"v{v},2025-03-04 08:0{n}:00,{46 + n / 300 + v / 400},{14.5 + v / 150}\n"
    for v in range(6)
    for n in range(9)
)


def as_set(sweep):
    return {frozenset(run.items()) for run in runs_of(Sweep.unpack(sweep.pack()))}


def column(sweep, key):
    return [run.get(key) for run in runs_of(sweep)]


@given(st.integers(1, 300))
def test_the_shuffle_is_an_order_that_can_be_undone(size):
    order = [shuffled(place, size) for place in range(size)]
    assert [place_of(thing, size) for thing in order] == list(range(size))


def test_a_sample_of_a_vast_grid_is_even_and_holds_every_smaller_one():
    vast = {"vehicles": range(1, 11), "seed": range(10**12), "budget": range(10**9)}
    small, large = (sweep_of(vast | {"sample": count}) for count in (200, 2000))
    assert len(as_set(large)) == 2000 and as_set(small) < as_set(large) and large.contains(small)
    assert all(150 < n < 250 for n in Counter(column(large, "vehicles")).values())
    assert [small.find(run) for run in runs_of(large)[199:201]] == [199, None]
    assert small.keys_of(0) == {
        "solver": "auto",
        "budget": 853108127.0,
        "seed": 216249090715,
        "vehicles": 2,
    }  # stored rows rely on this order


rows = st.lists(st.fixed_dictionaries({"vehicles": st.integers(1, 4)}), min_size=1, max_size=3)
tables = st.fixed_dictionaries({"runs": rows, "seed": st.just([0, 5])})
samples = st.builds(lambda grid, n: grid | {"sample": n}, grids | tables, st.integers(1, 9))


@given(st.lists(grids | tables | samples, min_size=1, max_size=4))
def test_a_run_that_any_two_grids_share_is_solved_once_and_found_again(written):
    sweep, expected = sweep_of(*written), set().union(*map(as_set, map(sweep_of, written)))
    assert as_set(sweep) == expected and sweep.total == len(expected)
    assert [sweep.find(run) for run in runs_of(sweep)] == list(range(sweep.total))


def test_ranges_by_count_and_on_a_log_scale():
    def values(key, **ends):
        return column(sweep_of({"vehicles": 5, "solver": "picks", key: ends}), key)

    assert values("params.heat", **{"from": 0.01}, to=100, count=5, log=True) == [
        0.01,
        0.1,
        1,
        10,
        100,
    ]
    assert repr(values("params.count", **{"from": 1}, to=4, count=5, log=True)) == "[1, 2, 3, 4]"
    assert values("budget", **{"from": 0}, to=1, count=3) == [0, 0.5, 1]


def test_a_parameter_is_for_the_solvers_that_take_it(caplog):
    grid = {"vehicles": 5, "solver": ["greedy", "picks"], "params": {"count": [1, 2]}}
    sweep = sweep_of(grid)
    assert column(sweep, "params.count") == [None, 1, 2] and sweep.version == 2
    assert "params.count is not for greedy, whose runs are made once" in caplog.text
    assert sweep_of(grid | {"sample": 2}).total == 2


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"solver": "picks", "params.cont": 1}, "did you mean 'count'"),
        ({"params.count": 1}, "no parameter of 'auto'"),
        ({"budget": {"from": 0, "to": 9, "count": 3, "log": True}}, "above 0"),
        ({"budget": {"from": 1, "to": 9, "log": True}}, "give a count"),
        ({"sample": 0}, "sample: 0 is not allowed"),
        ({"runs": [{"budget": 1}, {"budget": "x"}]}, "runs, row 2: budget: 'x'"),
        ({"runs": [{"vehicles": 1}]}, "'vehicles' is a key of the grid too"),
        ({"import.cell_size": 5}, "needs import.paths"),
        ({"import.cellsize": 5}, "did you mean 'import.cell_size'"),
    ],
)
def test_refusals(keys, cause):
    with pytest.raises(InputError, match=cause):
        sweep_of({"vehicles": 5} | keys)


CASES = [
    {"vehicles": 5, "budget": 1.5, "solver": "picks", "params.first": -2, "include": ["v1", "v2"]},
    {"vehicles": 1200, "seed": 2**62 + 1, "certify": False},
]


def test_a_table_of_runs_in_any_form_is_crossed_with_the_grid(put, tmp_path):
    text = "Cases\n\nVehicles;Budget;solver;params.first;include;seed;certify\n"
    text += f'5;1,5;picks;-2;"v1; v2";;\n;;;;;;\n1 200;;;;;{2**62 + 1};no\n'
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        for number, line in enumerate(text.replace('"v1; v2"', "v1, v2").splitlines()):
            cells = [{"1,5": 1.5, "1 200": 1200, "5": 5}.get(c, c) for c in line.split(";")]
            sheet.write_row(number, 0, cells)
    expected = sweep_of({"runs": CASES, "time_limit": [1, 2]})
    assert column(expected, "solver") == ["picks", "picks", "auto", "auto"]
    with_ids = pd.DataFrame(CASES).assign(seed=pd.array([None, 2**62 + 1], "Int64"))
    for runs in (put("a.csv", text), tmp_path / "a.xlsx", pl.DataFrame(CASES), with_ids):
        assert sweep_of({"runs": runs, "time_limit": [1, 2]}).id == expected.id
    with pytest.raises(InputError, match=r"b\.csv, line 4: budget: 'much'"):
        sweep_of({"runs": put("b.csv", text.replace("1,5", "much"))})
    with pytest.raises(InputError, match="did you mean 'budget'"):
        sweep_of({"runs": put("b.csv", text.replace("Budget", "Budgit"))})


def test_logs_are_read_once_for_all_cell_sizes_and_again_only_if_they_change(put, monkeypatch):
    log, readings, read = put("log.csv", LOG), [], importing.read_fixes
    plain = [fleetcover.import_fleet(log, cell_size=size) for size in (250, 500)]
    monkeypatch.setattr(importing, "read_fixes", lambda *a: readings.append(a) or read(*a))
    study = put("s.toml", '[[grid]]\nimport.paths = "log.csv"\nimport.cell_size = [250, 500]')
    first = read_sweep(study)
    assert list(first.scenarios.values()) == list(map(to_msgpack, plain))
    assert read_sweep(study).sweep.id == first.sweep.id and len(readings) == 1
    put("log.csv", LOG.replace("v5", "v9"))
    changed = read_sweep(study).sweep
    assert [first.sweep.find(run) for run in runs_of(changed)] == [None, None]


def test_the_keys_reach_the_solver_and_every_format_of_results(lab, put):
    lab.store(), lab.worker()

    def solved(*written):
        sweep_id = fleetcover.submit({"grid": list(written)}, redis=lab.url)
        reused = fleetcover.wait(sweep_id, redis=lab.url, timeout=60).reused
        return fleetcover.results(sweep_id, redis=lab.url), reused

    log = put("log.csv", LOG)
    tuning = {"vehicles": 9, "required_share": 0, "solver": "picks", "solver_seed": [0, 4]}
    tuning |= {"label": "=a", "params": {"count": [1, 2], "heat": ["hot", 2], "first": 1}}
    sizes = {"import": {"paths": log, "cell_size": [250, 500]}, "budget": 2}
    namesakes = {"scenario": [fleetcover.import_fleet(log, cell_size=n) for n in (100, 200)]}
    rows, _ = solved(tuning, sizes, namesakes)
    picked = rows.filter(pl.col("params.count") == 2, solver_seed=4)
    assert picked["selected"].to_list() == [["v5", "v6"]] * 2
    assert rows["scenario"].drop_nulls().to_list() == ["log", "log (2)", "log", "log"]
    for path in (lab.folder / f"r{suffix}" for suffix in SUFFIXES):
        write_results([rows], [path])
        assert fleetcover.load_results(path).equals(rows), path

    assert solved(tuning | {"label": "b", "sample": 5}, sizes)[1] == 5 + 2
