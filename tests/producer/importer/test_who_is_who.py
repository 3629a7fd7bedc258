"""Logs in which no plain column says which vehicle a row is of, or which clock is its own."""

import io
import json
from datetime import datetime, timedelta

import pytest
import xlsxwriter
from google.transit.gtfs_realtime_pb2 import FeedMessage

from tests.producer.importer.fleets import HEADER, visits

START = 1742803200  # 08:00 UTC


def drive(number, day=0):
    """Times and places, a minute apart. Each vehicle keeps 700 m from the next."""
    return [(START + day * 86400 + 60 * n, 48 + n / 300, 11 + number / 100) for n in range(12)]


def as_csv(drives):
    return HEADER + "".join(f"{v},{t},{y},{x}\n" for v, own in drives.items() for t, y, x in own)


def workbook(sheets):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        book.add_worksheet("Notes").write_row(0, 0, ["exported", "by the depot"])
        for name, fixes in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, ["time", "lat", "lon"])
            for row, (time, *place) in enumerate(fixes, 1):
                sheet.write_row(row, 0, [str(datetime(1970, 1, 1) + timedelta(0, time)), *place])
    return buffer.getvalue()


def test_sheets_that_drive_at_the_same_time_are_vehicles(imported):
    drives = {f"Van {number}": drive(number) for number in range(3)}
    scenario, summary = imported(workbook(drives), name="log.xlsx")
    assert visits(scenario) == visits(imported(as_csv(drives))[0])
    assert "vehicle = the sheet's name" in summary.detected[0]
    unnamed = workbook({"Sheet2": drive(0), "Sheet3": drive(1)})
    assert imported(unnamed, name="log.xlsx")[0].vehicles == ("log Sheet2", "log Sheet3")
    assert imported(unnamed, name="log.xlsx", by="file")[0].vehicles == ("log",)


@pytest.mark.parametrize("second", [drive(1, day=1), drive(0)], ids=["another day", "a copy"])
def test_other_sheets_are_one_vehicle(imported, second):
    scenario, summary = imported(workbook({"one": drive(0), "two": second}), name="log.xlsx")
    assert scenario.vehicles == ("log",)
    assert any("count as one vehicle" in each for each in summary.warnings)


@pytest.mark.parametrize(
    ("entity", "label", "trip", "names", "warning"),
    [
        ("e{bus}", "L{bus}", "t{bus}", "L0 L1 L2", None),
        ("e{bus}", "Route 7", "t{bus}", "e0 e1 e2", None),
        ("{turn}", "L{bus}", "", "L0 L1 L2", None),
        ("{turn}", "", "t{bus}", "t0 t1 t2", "each trip counts as a vehicle"),
        ("{step}-{bus}", "Route 7", "t{bus}", "t0 t1 t2", "each trip counts as a vehicle"),
        ("e{bus}", "", "", "e0 e1 e2", "its entity ids stand for them"),
    ],
)
def test_realtime_vehicles_without_ids(imported, put, entity, label, trip, names, warning):
    for step in range(12):
        feed = FeedMessage(header={"gtfs_realtime_version": "2.0"})
        for bus in range(3):
            time, y, x = drive(bus)[step]
            own = {"bus": bus, "step": step, "turn": (bus + step) % 3}
            vehicle = {"vehicle": {"label": label.format(**own)}, "timestamp": time}
            vehicle |= {"position": {"latitude": y, "longitude": x}}
            vehicle |= {"trip": {"trip_id": trip.format(**own)}}
            feed.entity.add(id=entity.format(**own), vehicle=vehicle)
        path = put(f"feed/{step:02}.pb", feed.SerializeToString())
    scenario, summary = imported(path.parent)
    truth = imported(as_csv({name: drive(bus) for bus, name in enumerate(names.split())}))[0]
    assert visits(scenario) == visits(truth)
    assert warning in summary.warnings[0] if warning else not summary.warnings


def scraped(header, line):
    """Each fix is fetched at the next full minute, which for the last is in another hour."""
    rows = [
        line.format(bus=bus, own=time + 2880 + 7 * bus + 9, fetched=time + 2940, y=y, x=x)
        for step in range(12)
        for bus in range(3)
        for time, y, x in [drive(bus)[step]]
    ]
    return "\n".join([header, *rows])


@pytest.mark.parametrize("own", ["gps_time", "tmstmp", "last_updated", "vehicle.timestamp"])
def test_the_receivers_clock_is_preferred_to_a_scrapers(imported, own):
    log = scraped(f"timestamp,bus,{own},lat,lon", "{fetched},{bus},{own},{y},{x}")
    scenario, summary = imported(log)
    assert f"time = {own!r}" in summary.detected[0]
    assert scenario.periods == imported(log, columns="time=timestamp")[0].periods - 1


def test_the_time_of_another_event_is_not_the_receivers(imported):
    log = scraped("timestamp,bus,departure_time,lat,lon", "{fetched},{bus},{own},{y},{x}")
    assert "time = 'timestamp'" in imported(log)[1].detected[0]


@pytest.mark.parametrize("heading", ["id", "ts_bus", "batch"])
@pytest.mark.parametrize("written", ["{}", "{}000", "2025-03-24 08:{n:02}:00"])
def test_a_column_of_times_is_no_vehicle(imported, heading, written):
    rows = (f"{written.format(t, n=n)},{t},{y},{x}\n" for n, (t, y, x) in enumerate(drive(0)))
    assert imported(f"{heading},timestamp,lat,lon\n" + "".join(rows))[0].vehicles == ("log",)


def test_rt_is_the_route(imported):
    log = scraped("vid,tmstmp,rt,lat,lon", "{bus},{own},X{bus},{y},{x}")
    assert "route = 'rt'" in imported(log, by="duty")[1].detected[0]


@pytest.mark.parametrize("name", ["car.tag", "properties.car.tag", "tag", "owner.code"])
def test_a_nested_field_can_be_named(imported, put, name):
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [x, y]},
            "properties": {"time": time, "car": {"tag": f"v{number}"}, "census": {"all": 2}},
            "owner": {"code": f"v{number}"},
        }
        for number in range(2)
        for time, y, x in drive(number)
    ]
    log = put("log.geojson", json.dumps({"type": "FeatureCollection", "features": features}))
    tables = {"demand": str(log), "demand_columns": "weight=census.all"}
    scenario, _ = imported(log, columns=f"vehicle={name}", **tables)
    assert scenario.vehicles == ("v0", "v1") and scenario.demand.weight.sum() == 48


def test_like_remembers_the_columns_where_a_table_has_them(imported):
    log = scraped("bus,crew,time,lat,lon", "b{bus},c{bus},{own},{y},{x}")
    first, _ = imported(log, columns="vehicle=crew")
    second, summary = imported(log, like=first)
    assert second.vehicles == imported(log, like=second)[0].vehicles == ("c0", "c1", "c2")
    assert "--columns vehicle=crew, as in the --like scenario" in summary.detected
    assert imported(log, like=first, columns="vehicle=bus")[0].vehicles[0] == "b0"
    assert imported(log, like=first, columns="time=time")[0].vehicles[0] == "c0"
    other, summary = imported(as_csv({"a": drive(0)}), like=first)
    assert other.vehicles == ("a",) and "chosen afresh" in summary.warnings[0]
    by_number, _ = imported(log, columns="vehicle=2")
    assert imported(as_csv({"a": drive(0)}), like=by_number)[0].vehicles == ("a",)


def test_a_lone_sheet_is_the_vehicle_that_it_was_on_other_days(imported, put):
    monday = put("logs/1.xlsx", workbook({"Van 0": drive(0), "Van 1": drive(1)}))
    first, _ = imported(monday)
    tuesday = put("logs/2.xlsx", workbook({"Van 1": drive(1, day=1)}))
    assert imported(tuesday, like=first)[0].vehicles == ("Van 1",)
    assert imported(monday.parent)[0].vehicles == first.vehicles
    tuesday.rename(tuesday.with_name("0.xlsx"))
    assert "is a vehicle of its own" in " ".join(imported(monday.parent)[1].warnings)


def test_a_realtime_id_that_is_sometimes_missing(imported, put):
    for step in range(12):
        feed = FeedMessage(header={"gtfs_realtime_version": "2.0"})
        for bus in range(3):
            time, y, x = drive(bus)[step]
            names = {"label": f"L{bus}", "id": f"V{bus}" if step % 4 else ""}
            place = {"latitude": y, "longitude": x}
            feed.entity.add(
                id=str(bus), vehicle={"vehicle": names, "timestamp": time, "position": place}
            )
        path = put(f"feed/{step:02}.pb", feed.SerializeToString())
    assert imported(path.parent)[0].vehicles == ("V0", "V1", "V2")
