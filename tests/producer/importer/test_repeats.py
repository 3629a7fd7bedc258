"""Passes, chances and groups, from logs and the planner's tables to a plan's outputs."""

import json
from collections import Counter

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fleetcover
from fleetcover import InputError
from tests.producer.importer.fleets import HEADER, track

HOUR, DAY = 3600, 86400
HOME, AWAY = (30.001, -97.001), (30.001, -96.951)
# From 08:00 on the first of four days: `a` is at home daily and away once, and `b` home twice.
LOG = (
    HEADER
    + track(*((d * DAY + t, *HOME) for d in range(4) for t in (0, 600)), (3 * DAY + HOUR, *AWAY))
    + track((0, *HOME), (DAY, *HOME), vehicle="b")
)


@settings(max_examples=20)
@given(
    st.sets(st.integers(0, 400), min_size=1, max_size=30),
    st.sampled_from([(HOUR, 600), (HOUR, 420), (HOUR, HOUR), (3 * DAY, DAY), (2 * DAY, 7 * HOUR)]),
    st.booleans(),
)
def test_a_pass_is_a_slice_of_a_period_with_a_fix(steps, lengths, folds):
    (period, every), times = lengths, sorted(step * 1001 for step in steps)
    fold = "day" if folds and period <= DAY else None
    rows = {"vehicle": "a", "time": [1742774400 + t for t in times], "lat": 30.1, "lon": -97.1}
    start = {} if fold else {"start": "2025-03-24"}
    fleet = fleetcover.import_fleet(
        pl.DataFrame(rows), period=period, pass_every=every, fold=fold, **start
    ).fleet
    slices = {(t // period, t % period // every) for t in times}
    expected = Counter(number % 24 if fold else number for number, _ in slices)
    assert dict(zip(fleet.period.tolist(), fleet.passes.tolist(), strict=True)) == expected


def test_a_chance_is_a_share_of_the_days_and_like_carries_that_over(imported):
    scenario, summary = imported(LOG, fold="day", chances=True)
    assert scenario.fleet.chances.tolist() == [1, 0.25, 0.5]
    assert "4 days with data, of which the chances are shares" in summary.detected
    later, _ = imported(LOG, like=scenario, start="2025-03-26")
    assert later.fleet.chances.tolist() == [1, 0.5]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"chances": True}, "give --fold day too"),
        ({"chances": True, "fold": "day", "pass_every": "1h"}, "passes do not go with chances"),
        ({"pass_every": "1d"}, "--pass-every: '1d' is not allowed.* a longer --period"),
        ({"demand": "lat,lon,passes\n30,-97,1.5\n"}, "line 2.*'1.5' is not allowed"),
        ({"vehicles": "id,groups\na,North\nb,north\n"}, "line 3.*'north' is written 'North' above"),
    ],
)
def test_what_is_refused(imported, put, options, words):
    tables = {key: put("t.csv", options[key]) for key in ("demand", "vehicles") if key in options}
    with pytest.raises(InputError, match=words):
        imported(LOG, **options | tables)


@pytest.fixture
def town(imported, put):
    tables = {
        "vehicles": put("v.csv", "vehicle,Group\na,North depot; =electric\nb,North depot\n"),
        "demand": put("d.csv", "lat,lon,weight,passes\n30.001,-97.001,10,5\n"),
    }
    return imported(LOG, period="4d", pass_every="1d", **tables)[0]


def test_the_plans_table_and_cells_count_passes(town, tmp_path):
    plan = fleetcover.solve(town, passes=2, limits={"North depot": {"max": 2}})
    for name in ("p.csv", "p.geojson"):
        fleetcover.save(plan, tmp_path / name, town)
    assert pl.read_csv(tmp_path / "p.csv").select(
        "covers", "covers_alone", "adds", "groups"
    ).rows() == [
        (8.5, 6.5, 8.5, "North depot;=electric"),
        (4, 2, 2, "North depot"),
    ]
    cells = [f["properties"] for f in json.loads((tmp_path / "p.geojson").read_text())["features"]]
    keys = ("covered", "share", "passes_needed", "passes_missing")
    assert [tuple(cell[key] for key in keys) for cell in cells] == [
        (True, 1, 5, 0),
        (False, 0.5, 2, 1),
    ]


def test_the_map_shows_how_many_passes_are_missing(town, tmp_path, browse):
    plan = fleetcover.solve(town, passes=3, budget=1, limits={"=electric": {"min": 1}})
    page = browse(fleetcover.report(plan, tmp_path / "p.html", scenario=town).as_uri())
    assert page.locator("#legend li").all_inner_texts() == [
        *(f"■ {words}" for words in ("no pass", "2 short", "1 short", "all its passes")),
        "⁙ where the fleet drives",
    ]
    assert "at least 1" in page.locator("#groups").inner_text()


def test_a_forecast_adds_up_the_passes_of_the_days_left_out(town):
    forecast = fleetcover.solve(town, budget=1).forecast
    # `a` is chosen whichever day is left out. It makes 4 of the 5 passes at home, and goes away.
    assert (forecast.share, forecast.days, forecast.low) == (pytest.approx(9 / 11), 4, None)


def test_a_forecast_with_chances_scores_the_days_as_they_were(imported):
    scenario, _ = imported(LOG, fold="day", chances=True)
    forecast = fleetcover.solve(scenario, budget=1, exclude=[]).forecast
    assert (forecast.share, forecast.days) == (1, 4) and forecast.random_share < 1


def test_a_limit_on_a_group_that_is_absent_on_another_day_is_reported(town, imported):
    plan = fleetcover.solve(town, limits={"=electric": {"min": 1}})
    later, _ = imported(HEADER + track((9 * DAY, *HOME), vehicle="b"), like=town)
    assert fleetcover.evaluate(later, plan).violations == (
        "selects 0 of =electric, under the limit of 1",
    )
