"""Which streets a trace has driven."""

import random
import re
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fleetcover
from tests.needs import sample
from tests.producer.importer.fleets import HEADER, visits
from tests.producer.importer.streets.blocks import (
    along,
    at,
    collection,
    driven,
    grid,
    log,
)


def test_between_sparse_fixes_the_faster_street_is_taken(on_streets):
    scenario, summary = on_streets(
        [(0, 0, 0), (90, 3, 1)],
        grid(maxspeed=70)[:1] + [(p, {"maxspeed": 30}) for p, _ in grid()[1:]],
    )
    assert driven(scenario) == along((0, 0), (1, 0), (2, 0), (3, 0), (3, 1))
    assert summary.matched == 1 and scenario.version == 2
    assert fleetcover.evaluate(scenario, ["a"]).coverage == pytest.approx(0.89, abs=0.005)


def test_a_one_way_street_is_not_driven_backward(on_streets):
    scenario, _ = on_streets([(0, 2, 0.5), (120, 1, -0.5)], grid(oneway="yes"))
    assert frozenset({(1, 0), (2, 0)}) not in driven(scenario) and len(driven(scenario)) == 4


def test_a_segment_counts_in_the_periods_in_which_it_was_driven(on_streets):
    scenario, _ = on_streets([(3570, 0, 0), (3630, 3, 0)])
    assert (driven(scenario, 8), driven(scenario, 9)) == (
        along((0, 0), (1, 0), (2, 0)),
        along((1, 0), (2, 0), (3, 0)),
    )


@pytest.mark.parametrize("later", [(600, 3.5, 0), (5, 3.5, 0)], ids=["gap", "too fast"])
def test_no_route_is_invented(on_streets, later):
    t, i, j = later
    scenario, _ = on_streets(
        [*((n - 9, 0.5, 0) for n in range(0, 10)), *((t + n, i, j) for n in range(10))]
    )
    assert driven(scenario) == along((0, 0), (1, 0)) | along((3, 0), (4, 0))


def test_driving_off_the_network_and_onto_another_piece(on_streets):
    lines = [([(0, 0), (2, 0)], {}), ([(4, 0), (6, 0)], {}), ([(3, 3), (3, 4)], {})]
    scenario, summary = on_streets([(10 * n, n / 3, 0) for n in range(19)], lines)
    assert driven(scenario) == along((0, 0), (2, 0)) | along((4, 0), (6, 0))
    assert summary.dropped == {"off the streets": 5}
    assert "only 74% of the fixes" in summary.warnings[-1]


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from([2, 5, 15]))
def test_noise_stops_and_an_outlier_add_no_street(tmp_path_factory, seed, every):
    draw, folder = random.Random(seed), tmp_path_factory.mktemp("drive")
    route, path = [(0, 0)], []
    while len(route) < 7:
        i, j = route[-1]
        route.append((i + 1, j) if (draw.random() < 0.5 and i < 4) or j == 4 else (i, j + 1))
    for (i, j), (k, m) in pairwise(route):
        path += [(i, j)] * draw.choice([0, 0, 60]) + [
            (i + (k - i) * n / 22, j + (m - j) * n / 22) for n in range(22)
        ]
    fixes = [
        (t, i + draw.gauss(0, 0.04), j + draw.gauss(0, 0.04)) for t, (i, j) in enumerate(path)
    ][::every]
    t, i, j = fixes[len(fixes) // 2]
    fixes[len(fixes) // 2] = (t, i + 1, j - 1)
    (folder / "s.geojson").write_text(collection(*grid()))
    (folder / "log.csv").write_text(HEADER + log((-1, 0, 0), *fixes, (len(path), *route[-1])))
    assert driven(
        fleetcover.import_fleet(folder / "log.csv", streets=folder / "s.geojson")
    ) == along(*route)


def test_a_trip_without_a_shape_is_routed_from_stop_to_stop(put):
    tables = {
        "agency": "agency_timezone\nUTC",
        "calendar_dates": "service_id,date,exception_type\ns,20250324,1",
        "trips": "route_id,service_id,trip_id,block_id\nr,s,t,a",
        "stops": "stop_id,stop_lon,stop_lat\n"
        + "\n".join("{},{},{}".format(n, *at(*p)) for n, p in enumerate([(0, 0), (3, 3)])),
        "stop_times": "trip_id,stop_id,stop_sequence,arrival_time,departure_time\n"
        "t,0,1,08:00:00,08:00:00\nt,1,2,08:00:00,08:00:00",
    }
    for name, text in tables.items():
        feed = put(f"feed/{name}.txt", text + "\n").parent
    lines = [([(0, 0), (3, 0), (3, 3)], {}), ([(1, 1), (2, 2)], {})]
    scenario = fleetcover.import_fleet(
        feed, date="2025-03-24", streets=put("s.geojson", collection(*lines))
    )
    assert driven(scenario) == along((0, 0), (3, 3))
    assert visits(fleetcover.import_fleet(feed, date="2025-03-24", like=scenario)) == visits(
        scenario
    )


@pytest.mark.extended
def test_a_real_timetable_on_a_real_extract():
    city = sample("porto-alegre")
    scenario = fleetcover.import_fleet(
        city / "gtfs.zip", streets=city / "streets.osm.pbf", date="2019-05-14", by="route"
    )
    reach = fleetcover.evaluate(scenario, []).kilometres
    assert 450 < reach.reachable < 550 and 1500 < reach.total < 1700


@pytest.mark.parametrize(("gap", "every"), [(1, 5), (1, 10), (1, 20), (2, 20), (0.2, 10)])
def test_no_detour_is_invented_where_a_street_is_missing(on_streets, gap, every):
    west, east = (3, 0), (3 + gap, 0)
    loop = [(3, 0), (3, 1), (3 + gap, 1), (3 + gap, 0)]
    stubs = [[west, (3, -0.5)], [east, (3 + gap, -0.5)]]
    lines = [(points, {}) for points in ([(0, 0), west], [east, (7, 0)], loop, *stubs)]
    scenario, _ = on_streets([(t, 0.1 + t / 45, 0) for t in range(0, 300, every)], lines)
    assert len(driven(scenario)) == 2


def irregular_town(draw):
    """Streets of uneven spacing, so that only one shift fits, and a drive along several."""
    xs, ys = ([n + draw.uniform(-0.3, 0.3) for n in range(9)] for _ in "xy")
    lines = [([(x, y) for x in xs], {}) for y in ys] + [([(x, y) for y in ys], {}) for x in xs]
    corners = [(xs[1 + (n + 1) // 2], ys[1 + n // 2]) for n in range(13)]
    path = [
        (i + (k - i) * n / 4 + draw.gauss(0, 0.03), j + (m - j) * n / 4 + draw.gauss(0, 0.03))
        for (i, j), (k, m) in pairwise(corners)
        for n in range(4)
    ]
    return lines, path


@pytest.mark.parametrize("seed", range(3))
def test_a_shifted_datum_gets_a_warning_with_the_shift(on_streets, seed):
    lines, path = irregular_town(random.Random(seed))
    _, summary = on_streets([(10 * n, i + 1.5, j - 0.6) for n, (i, j) in enumerate(path)], lines)
    found = re.search(r"moved (\d+) m west and (\d+) m north", " ".join(summary.warnings))
    assert [int(found[1]), int(found[2])] == pytest.approx([334, 133], abs=12)


@pytest.mark.parametrize("noise", [0, 0.1, 0.3])
@pytest.mark.parametrize("seed", range(3))
def test_noise_is_not_taken_for_a_shift(on_streets, seed, noise):
    lines, path = irregular_town(draw := random.Random(seed))
    fixes = [(10 * n, draw.gauss(i, noise), draw.gauss(j, noise)) for n, (i, j) in enumerate(path)]
    assert "datum" not in " ".join(on_streets(fixes, lines)[1].warnings)


def test_a_sparse_fix_at_the_end_of_a_side_street_is_no_outlier(on_streets):
    lines = [([(0, 0), (2, 0), (4, 0)], {}), ([(2, 0), (2, 2.5)], {})]
    scenario, _ = on_streets([(0, 1, 0), (120, 2, 2.4), (240, 3, 0)], lines, max_gap="5m")
    assert len(driven(scenario)) == 3


def test_a_vehicle_may_keep_a_speed_that_the_map_does_not_state(on_streets):
    bend = [(14, 0), (14, 4), (20, 4), (20, 0)]
    lines = [(points, {}) for points in ([(0, 0), (14, 0)], bend, [(20, 0), (24, 0)])]
    lines += [([(i, 0), (i, -1)], {}) for i in (14, 20)]
    scenario, _ = on_streets([(0, 0.5, 0), (120, 13.5, 0), (240, 20.5, 0)], lines)
    assert len(driven(scenario)) == 3
