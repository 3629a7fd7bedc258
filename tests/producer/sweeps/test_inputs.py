"""Tables of runs as spreadsheets leave them, and imports that a sweep has made before."""

import pytest

from fleetcover import InputError
from fleetcover.producer.sweeps import run_table
from fleetcover.producer.sweeps.run_table import read_run_table
from tests.producer.importer.fleets import HEADER, track


@pytest.mark.parametrize(
    "text",
    [
        ",vehicles,budget\nsmall,10,2\nlarge,20,3\nTotal,30,5\n",
        "params.mode,vehicles\nfast,10\nslow,20\nSumme,30\nquick,5\n",
        "params.mode;vehicles\nfast;10\nTOTAL;\n",
        "params.mode,budget\na,0.1\nb,0.2\nSum,0.3\n",
        "params.mode;budget\na;1,5\nb;2,5\nAverage;2\n",
        "params.mode,budget\na,1\nb,2\nTotal (2 runs),3\n",
    ],
)
def test_a_total_is_no_run(put, text):
    with pytest.raises(InputError, match=r"line \d: '.+' seems to sum up"):
        read_run_table(put("runs.csv", text))


def test_a_parameter_may_be_called_total(put):
    rows = read_run_table(
        put("runs.csv", ",params.mode,budget\nx,max,1\ny,mean,2\n,total,3\nz,,\n")
    )
    assert [row.cells["params.mode"] for row in rows] == ["max", "mean", "total"]


def test_the_rows_are_counted_before_they_are_read(put, monkeypatch):
    monkeypatch.setattr(run_table, "MAX_ROWS", 3)
    with pytest.raises(InputError, match="has over 3 rows"):
        read_run_table(put("runs.csv", "budget\nnonsense\n1\n2\n3\n"))


def test_an_import_from_the_cache_repeats_its_warnings(lab):
    lab.write("log.csv", HEADER + track((0, 48, 11), (60, 48.001, 11), (70, 0, 0)))
    lab.write("s.toml", '[[grid]]\nimport.paths = "log.csv"\nbudget = 1')
    for _ in range(2):
        assert "dropped 1 row: at 0,0" in lab.cli("submit", "s.toml", "--dry-run").stderr
