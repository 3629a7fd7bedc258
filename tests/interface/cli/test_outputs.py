import json
import os
import subprocess
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from fleetcover import InputError
from fleetcover.producer.sweeps.result_files import SUFFIXES, write_results
from tests.processes import FLEETCOVER

LOG = [
    {"vehicle": "a", "time": f"2025-03-04T08:0{n}:00", "lat": 46 + n / 500, "lon": 14.5}
    for n in range(3)
]


@pytest.fixture(scope="module")
def folder(shared_lab):
    (shared_lab.folder / "logs").mkdir()
    shared_lab.write("logs/log.json", json.dumps(LOG))
    shared_lab.write("mine.csv", "vehicle\na\n")
    shared_lab.cli("import", "logs", "-o", "a.json")
    (shared_lab.folder / "soft.csv").symlink_to("mine.csv")
    (shared_lab.folder / "hard.json").hardlink_to(shared_lab.folder / "a.json")
    return shared_lab.folder


@pytest.mark.parametrize(
    "words",
    [
        "evaluate a.json mine.csv -o mine.csv",
        "evaluate a.json soft.csv -o logs/../mine.csv",
        "solve a.json -o hard.json",
        "import logs --like a.json -o a.json",
        "import logs -o logs/log.json",
    ],
)
def test_no_command_writes_over_its_input(shared_lab, folder, words):
    inputs = [folder / name for name in ("mine.csv", "a.json", "logs/log.json")]
    before = [path.read_bytes() for path in inputs]
    assert "would replace the input" in shared_lab.cli(*words.split(), status=2).stderr
    assert [path.read_bytes() for path in inputs] == before


def test_a_scenario_among_the_logs_can_be_imported_again(lab):
    lab.write("log.json", json.dumps(LOG))
    for _ in range(2):
        assert "1 vehicle" in lab.cli("import", "*.json", "-o", "out.json").stdout


@pytest.mark.parametrize(
    ("words", "written"),
    [
        ("solve a.json --json -o p.csv --report p.html", ["p.csv", "p.html"]),
        ("evaluate a.json mine.csv -o e.geojson --report e.html", ["e.geojson", "e.html"]),
        ("import logs --json -o b.json", ["b.json"]),
        ("run one.toml --out one", ["one/results.csv", "one/report.html"]),
    ],
)
def test_files_are_written_though_nobody_reads_what_is_printed(shared_lab, folder, words, written):
    shared_lab.write("one.toml", '[[grid]]\nvehicles = 5\nsolver = "greedy"')
    reader, writer = os.pipe()
    os.close(reader)
    environment = shared_lab.environment | {"PYTHONUNBUFFERED": "1"}
    command = [*FLEETCOVER, *words.split()]
    done = subprocess.run(
        command, cwd=folder, env=environment, stdout=writer, stderr=subprocess.PIPE, text=True
    )
    os.close(writer)
    assert all((folder / name).exists() for name in written), done.stderr
    assert "Traceback" not in done.stderr


def test_a_plan_is_printed_though_its_file_cannot_be_written(shared_lab, folder):
    done = shared_lab.cli("solve", "a.json", "-o", "mine.csv/plan.json", status=2)
    assert "optimal" in done.stdout and "cannot be written" in done.stderr


def test_of_two_files_for_one_option_none_is_lost_in_silence(shared_lab, folder):
    words = ["import", "logs", "--demand", "a.csv", "--demand", "b.csv", "-o", "b.json"]
    assert "--demand: takes one file" in shared_lab.cli(*words, status=2).stderr


@pytest.mark.parametrize("words", ["evaluate a.json mine.csv --json", "evaluate a.json mine.csv"])
def test_printing_to_a_full_disk(shared_lab, folder, words):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            [*FLEETCOVER, *words.split()],
            cwd=folder,
            env=shared_lab.environment,
            stdout=full,
            stderr=subprocess.PIPE,
            text=True,
        )
    assert done.returncode == 1
    assert done.stderr.endswith("error: the output: cannot be written: No space left on device\n")


@pytest.mark.extended
@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("pieces", [1, 3])
def test_results_on_a_full_disk(lab, suffix, pieces):
    disk = lab.small_disk(1)
    rows = pl.DataFrame({"coverage": np.random.default_rng(0).random(80_000 * pieces)})
    with pytest.raises(InputError, match="cannot be written: No space left"):
        write_results([rows], [disk / f"r{suffix}"])
    assert not list(disk.iterdir())
