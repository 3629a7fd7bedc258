import json

import h3
import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fleetcover import InputError
from fleetcover.producer.space.kinds import space_of
from fleetcover.producer.space.squares import squares_around
from tests.producer.importer.fleets import HEADER, track, visits

EARTH = pyproj.Geod(ellps="WGS84")
longitudes, latitudes = st.floats(-180, 180), st.floats(-85, 85)


def periods(scenario):
    return sorted(set(scenario.fleet.period.tolist()))


def at_times(*times):
    return HEADER + "".join(f"a,{time},48.1,11.5\n" for time in times)


@given(longitudes, latitudes)
def test_squares_have_true_metres_anywhere(lon, lat):
    x, y, _ = EARTH.fwd([lon] * 3, [lat] * 3, [0, 80, 250], [0, 30_000, 30_000])
    x, y = np.array(x), np.array(y)
    space = space_of(squares_around([(x, y)], np.empty((0, 2)), 500, None, False))
    for outline in space.outlines(space.cell_at(*space.place(x, y))):
        assert EARTH.line_lengths(*outline.exterior.xy) == pytest.approx([500] * 4, rel=1e-3)


@given(longitudes, latitudes, st.floats(0.001, 2), st.sampled_from([10, 500, 1e5]), st.floats(0, 1))
def test_no_point_on_or_just_outside_the_boxs_edge_gets_a_cell_outside_the_grid(
    west, south, span, size, part
):
    east, north = (west + span + 180) % 360 - 180, south + span
    box, between = (west, south, east, north), (west + part * span * 0.999 + 180) % 360 - 180
    squares = squares_around([], np.empty((0, 2)), size, box, False)
    space = space_of(squares, box)
    x, y = np.array([west, east, west, east]), np.array([south, south, north, south + part * span])
    cells = space.cell_at(*space.place(x, y))
    assert ((cells >= 0) & (cells < squares.columns * squares.rows)).all()
    beyond = np.array([np.nextafter(south, -99), np.nextafter(north, 99)])
    assert (space.cell_at(*space.place(np.full(2, between), beyond)) == -1).all()


def test_a_vehicle_with_one_fix_counts(imported):
    assert len(visits(imported(HEADER + track((0, 30, -97)))[0])["a"]) == 1


@pytest.mark.parametrize("cells", [{"cell_size": 200}, {"h3": 9}])
@pytest.mark.parametrize("lon", [-97, 179.99])
def test_cells_between_fixes_are_credited_only_within_the_gap(imported, cells, lon):
    def position(part):
        return part * 120, 30.0003 + part * 0.011, (lon + 0.0004 + part * 0.023 + 180) % 360 - 180

    ends = HEADER + track(position(0), position(1))
    joined, _ = imported(ends, **cells)
    dense, _ = imported(
        HEADER + track(*map(position, np.linspace(0, 1, 3000))), like=joined, max_gap=0
    )
    found, wanted = set(visits(joined)["a"]), set(visits(dense)["a"])
    assert found <= wanted and len(found) >= (0.85 if "h3" in cells else 1) * len(wanted) > 6
    assert len(visits(imported(ends, max_gap="119s", **cells)[0])["a"]) == 2


def test_a_line_is_split_where_the_period_changes(imported):
    scenario, _ = imported(HEADER + track((3540, 30, -97), (3660, 30.018, -97)))
    early, late = ([c for c, p in visits(scenario)["a"] if p == period] for period in (8, 9))
    assert max(early) == min(late) and len(early) + len(late) == 6


def test_no_line_is_drawn_across_a_trip_outside_the_box(imported):
    text = HEADER + track((0, 30, -97), (40, 30.011, -96.995), (80, 30, -96.99))
    assert len(visits(imported(text, bbox="-97.1,29.9,-96.9,30.01", cell_size=100)[0])["a"]) == 2


@pytest.mark.parametrize("pattern", ["ggBgg", "Bggg", "gggB", "ggBBgg", "gBgBg", "ggBCgg"])
def test_jumps_are_dropped_and_their_neighbours_kept(imported, pattern):
    lat = {"g": 30, "B": 31, "C": 32}
    scenario, summary = imported(
        HEADER + track(*((10 * n, lat[c], -97) for n, c in enumerate(pattern)))
    )
    assert (summary.kept, len(scenario.cells)) == (pattern.count("g"), 1)


def test_h3_cells_are_named_by_their_index(imported):
    assert imported(HEADER + track((0, 30, -97)), h3=8)[0].cells == (h3.latlng_to_cell(30, -97, 8),)


def test_the_users_own_areas(imported, put):
    def area(name, south, north):
        ring = [[-98, south], [-96, south], [-96, north], [-98, north], [-98, south]]
        return {
            "properties": {"Name": name},
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }

    areas = [area("south", 29, 30.001), area("strip", 30.001, 30.003), area("north", 30.003, 30.5)]
    text = HEADER + track((0, 30, -97), (60, 30.005, -97), (9000, 30.6, -97))
    scenario, summary = imported(text, areas=put("a.geojson", json.dumps({"features": areas})))
    assert (scenario.cells, summary.dropped) == (
        ("north", "south", "strip"),
        {"outside the grid": 1},
    )


def test_periods_windows_and_folds(imported):
    text = at_times("2025-03-25 06:50", "2025-03-26 07:10", "2025-04-01 06:20")  # Tue, Wed, Tue
    assert periods(imported(text, period="1d")[0]) == [0, 1, 7]
    assert periods(imported(text, period="1h30m", date="2025-03-26")[0]) == [4]
    assert periods(imported(text, fold="day")[0]) == [6, 7]
    assert periods(imported(text, fold="week")[0]) == [30, 55]
    assert periods(imported(text, start="2025-03-25T06:00", end="2025-04-01")[0]) == [0, 25]
    assert imported(text, hours="22-7")[1].dropped == {"outside the time window": 1}


def test_the_hour_that_the_clocks_repeat(imported):
    text = at_times("2025-10-26T00:30Z", "2025-10-26T01:30Z", "2025-10-26T22:30Z")
    assert periods(imported(text, timezone="Europe/Berlin")[0]) == [2, 3, 24]
    assert periods(imported(text, timezone="Europe/Berlin", fold="day")[0]) == [2, 23]
    assert periods(imported(text, timezone="Europe/Berlin", period="1d")[0]) == [0]


@pytest.mark.parametrize(
    "options",
    [
        {"period": "soon"},
        {"period": "7h", "fold": "day"},
        {"bbox": "1,2,3"},
        {"bbox": "12,48,11,49"},
        {"bbox": "39.6,116,40.3,116.8"},
        {"timezone": "Mars/Olympus"},
        {"hours": "25-26"},
        {"date": "03/04/2025"},
        {"h3": 8, "cell_size": 100},
        {"columns": "lat=99"},
        {"encoding": "klingon"},
    ],
    ids=str,
)
def test_a_bad_option_is_named(imported, options):
    with pytest.raises(InputError, match=f"--{next(iter(options))}"):
        imported(at_times("2025-03-25 06:50"), **options)


@pytest.mark.parametrize(
    ("seconds", "degrees", "max_gap", "warns"),
    [(240, 0.01, None, 1), (240, 0.01, "2m", 0), (60, 0.01, None, 0), (240, 0.0001, None, 0)],
)
def test_a_fleet_that_reports_too_seldom_to_be_joined_is_told(
    imported, seconds, degrees, max_gap, warns
):
    fixes = [(n * seconds, 30, round(-97 + n * degrees, 4)) for n in range(120)]
    _, summary = imported(HEADER + track(*fixes), max_gap=max_gap)
    assert sum("--max-gap 5m would" in line for line in summary.warnings) == warns
