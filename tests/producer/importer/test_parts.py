"""A log too large for memory is worked through in parts, and gives what it would give whole."""

import json
import random
import tempfile
from datetime import datetime, timedelta

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import fleetcover
from fleetcover import FleetcoverError, InputError
from fleetcover.common import files
from fleetcover.common.formats import scenario_file
from fleetcover.common.formats.scenario_json import to_json
from fleetcover.producer.importer import grouping
from fleetcover.producer.importer.readers import xml
from fleetcover.producer.tables import delimited, scratch
from tests.producer.importer.fleets import visits
from tests.producer.importer.plane import BLOCK, degrees, table_of

OPTIONS = [
    {},
    {"fold": "day", "chances": True},
    {"fold": "week", "pass_every": "10m", "hours": "0-9"},
    {"period": "7d", "pass_every": "1d"},
    {"by": "duty"},
    {"sensing_radius": 450},
]


def fleet(seed, order, vehicles=7):
    """Some days of driving about the night on which the clocks go back, with a few bad rows."""
    draw, rows = random.Random(seed), []
    for vehicle in range(vehicles):
        for day in draw.sample(range(24, 29), 3):
            at = datetime(2025, 10, day, draw.choice([1, 8, 23]), 55)
            x, y = (BLOCK * draw.randrange(5) for _ in "xy")
            for _ in range(draw.randrange(2, 12)):
                at, x = at + timedelta(seconds=50), min(x + 200, 2000)
                lon, lat = degrees(x, y) if draw.random() > 0.03 else (0, 0)
                rows.append((vehicle * 4, at, lat, lon, f"r{y}"))
    keys = {
        "vehicle": lambda row: row[:2],
        "time": lambda row: row[1],
        "none": lambda _: draw.random(),
    }
    lines = (",".join(map(str, row)) for row in sorted(rows, key=keys[order]))
    return "vehicle,time,lat,lon,route\n" + "\n".join(lines) + "\n"


@pytest.fixture
def in_parts(monkeypatch, imported):
    def run(*arguments, rows=40, **options):
        with monkeypatch.context() as patched:
            patched.setattr(grouping, "PART", rows)
            patched.setattr(scratch, "IN_MEMORY", 500)
            patched.setattr(delimited, "BLOCK", 2500)
            return imported(*arguments, **options)

    return run


@pytest.mark.parametrize("options", OPTIONS, ids=range(len(OPTIONS)))
@settings(max_examples=3, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(seed=st.integers(0, 10**6), order=st.sampled_from(["vehicle", "time", "none"]))
def test_parts_give_the_same_scenario_and_summary(imported, in_parts, put, options, seed, order):
    lon, lat = degrees(800, 400)
    options = options | {
        "timezone": "Europe/Berlin",
        "columns": "vehicle=vehicle",
        "stations": put("stations.csv", f"name,lat,lon\nhall,{lat},{lon}\n"),
        "demand": put("people.csv", table_of([(0, 0, 5), (900, 400, 7)], ",hours", ",1-9")),
    }
    whole, summary = imported(fleet(seed, order), **options)
    parted, same = in_parts(fleet(seed, order), **options)
    assert to_json(parted) == to_json(whole) and same == summary


def test_parts_give_the_same_on_every_kind_of_cell(imported, in_parts, cells):
    options = cells | {"columns": "vehicle=vehicle"}
    whole, summary = imported(fleet(1, "time"), **options)
    parted, same = in_parts(fleet(1, "time"), **options)
    assert to_json(parted) == to_json(whole) and same == summary


def test_a_vehicle_that_fills_several_parts_is_still_one_and_counts_once(imported, in_parts):
    options = {"fold": "day", "pass_every": "1h", "max_gap": 0, "columns": "vehicle=vehicle"}
    text = fleet(2, "none", vehicles=2)
    parted, whole = in_parts(text, rows=3, **options)[0], imported(text, **options)[0]
    assert json.loads(to_json(parted))["vehicles"] == json.loads(to_json(whole))["vehicles"]


def test_a_trip_is_never_cut_between_parts(imported, in_parts):
    ends = [degrees(900 * n, 0)[::-1] for n in range(2)]
    rows = (
        f"a,{t},{t + 90},{ends[0][0]},{ends[0][1]},{ends[1][0]},{ends[1][1]}\n"
        for t in range(1740988800, 1741088800, 3600)
    )
    text = "bike,start_time,end_time,start_lat,start_lon,end_lat,end_lon\n" + "".join(rows)
    assert visits(in_parts(text, rows=5)[0]) == visits(imported(text)[0])


def test_a_full_scratch_disk_is_named(in_parts, monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda: open("/dev/full", "r+b"))  # noqa: PTH123, SIM115
    with pytest.raises(FleetcoverError, match=r"No space left on device; .* TMPDIR"):
        in_parts(fleet(1, "time"))


def test_a_scenario_too_large_to_open_is_refused_with_what_would_shrink_it(in_parts, monkeypatch):
    monkeypatch.setattr(scenario_file, "MAX_MSGPACK_BYTES", 100)
    with pytest.raises(InputError, match=r"would take about .* --fold day"):
        in_parts(fleet(1, "time"))


@pytest.mark.parametrize(
    ("name", "remedy"), [("s.json", "ends in .msgpack"), ("s.msgpack", "--fold")]
)
def test_no_file_is_written_that_could_not_be_opened(tmp_path, monkeypatch, name, remedy):
    scenario, path = fleetcover.generate(3000), tmp_path / name
    fleetcover.save(scenario, path)
    size = path.stat().st_size
    limit = (files, "MAX_FILE_BYTES") if name == "s.json" else (scenario_file, "MAX_MSGPACK_BYTES")
    monkeypatch.setattr(*limit, size)
    fleetcover.save(scenario, path)
    assert to_json(fleetcover.load(path)) == to_json(scenario)
    path.unlink()
    monkeypatch.setattr(*limit, size - 1)
    with pytest.raises(InputError, match=f"over the limit.*{remedy}"):
        fleetcover.save(scenario, path)
    assert not list(tmp_path.iterdir())


def test_a_simulators_output_is_passed_on_as_it_is_read(imported, monkeypatch):
    step = '<timestep time="{0}"><vehicle id="a" x="{1}" y="5"/></timestep>'
    text = f"<fcd-export>{''.join(step.format(n, 30 * n) for n in range(40))}</fcd-export>"
    whole, summary = imported(text, "a.xml")
    monkeypatch.setattr(xml, "PACK_EVERY", 3)
    parted, same = imported(text, "a.xml")
    assert to_json(parted) == to_json(whole) and same == summary and summary.kept == 40
