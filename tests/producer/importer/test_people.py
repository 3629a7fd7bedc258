"""People in polygons and pixels, and demand at a census's size."""

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from rasterio.transform import Affine

import fleetcover
from fleetcover import InputError
from fleetcover.producer.space.kinds import space_of
from fleetcover.producer.space.overlaps import areas_in_squares
from fleetcover.producer.space.streets import space as street_space
from tests.producer.importer.plane import PLANE, collection, degrees, log_of, table_of

LOG = log_of([("a", [(0, 0, 0), (60, 800, 0), (120, 800, 800)])])
RING = shapely.box(30, 50, 1900, 1700).difference(shapely.box(500, 500, 900, 1200))


def weights(scenario):
    cells = [scenario.cells[cell] for cell in scenario.demand.cell]
    return dict(zip(cells, scenario.demand.weight.tolist(), strict=True))


def test_a_polygons_people_count_once_on_every_kind_of_cell(imported, put, cells):
    census = put("census.geojson", collection(RING, shapely.box(5, 5, 9, 9), POP2020=500))
    scenario, _ = imported(LOG, demand=census, **cells)
    assert scenario.demand.weight.sum() == pytest.approx(1000)
    assert scenario.notes.counts_people and not scenario.notes.demand_left_out


@pytest.mark.parametrize("kind", [{"cell_size": 300}, {"h3": 9}, {"h3": 6}])
def test_each_cell_gets_the_people_of_its_part_of_the_area(imported, put, kind):
    scenario, _ = imported(LOG, demand=put("d.geojson", collection(RING, pop=1e4)), **kind)
    space = space_of(scenario.grid.cells)
    for cell, weight in weights(scenario).items():
        (outline,) = space.outlines(np.array([space.number_of(cell)]))
        part = shapely.transform(outline, PLANE, interleaved=False).intersection(RING)
        assert weight == pytest.approx(1e4 * part.area / RING.area, abs=1)


def test_where_areas_overlap_the_smallest_has_the_people_and_the_rest_are_named(imported, put):
    areas = collection(shapely.box(-100, -100, 1000, 1000), shapely.box(0, 0, 500, 1000))
    census = put("d.geojson", collection(shapely.box(0, 0, 2000, 1000), residents=400))
    scenario, summary = imported(LOG, demand=census, areas=put("a.geojson", areas))
    assert weights(scenario) == pytest.approx({"1": 100, "2": 100}, abs=0.1)
    assert scenario.notes.demand_left_out == pytest.approx(0.5, abs=0.001)
    assert "left out the parts of 1 demand place" in summary.warnings[0]


def test_a_plain_weight_goes_whole_to_each_cell_unless_it_is_said_to_count_people(imported, put):
    plain, summary = imported(LOG, demand=put("d.geojson", collection(RING, weight=7)))
    assert set(plain.demand.weight) == {7} and len(plain.demand) > 5
    assert not any("plain weight" in each for each in summary.warnings)
    coded = put("d.geojson", collection(RING, P001=7))
    scenario, summary = imported(LOG, demand=coded, demand_columns="weight=P001")
    assert weights(scenario) == weights(plain) and "people=…" in summary.warnings[0]
    scenario, _ = imported(LOG, demand=coded, demand_columns="people=P001")
    assert scenario.demand.weight.sum() == pytest.approx(7)


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.booleans())
def test_areas_in_squares_agree_with_geos(seed, on_the_lines):
    random = np.random.default_rng(seed)
    corners = random.uniform(-3, 4, (3, 7, 2))
    shapes = shapely.make_valid(shapely.polygons(corners.round() if on_the_lines else corners))
    shapes = shapes[shapely.area(shapes) > 0]
    polygon, u, v, areas = areas_in_squares(shapes)
    cut = shapely.intersection(shapes[polygon], shapely.box(u, v, u + 1, v + 1))
    assert areas == pytest.approx(shapely.area(cut), abs=1e-9)
    assert np.bincount(polygon, areas) == pytest.approx(shapely.area(shapes))


@pytest.mark.parametrize("cells", ["streets"], indirect=True)
def test_many_points_on_streets_get_the_weights_that_few_do(imported, put, cells, monkeypatch):
    points = np.random.default_rng(1).uniform([-400, -400, 1], [2400, 2400, 50], (300, 3))
    people = put("people.csv", table_of(points))
    few, summary = imported(LOG, demand=people, **cells)
    monkeypatch.setattr(street_space, "MANY_POINTS", 10)
    many, same = imported(LOG, demand=people, **cells)
    assert weights(many) == pytest.approx(weights(few), rel=1e-9)
    assert summary.warnings == same.warnings


def test_places_with_and_without_hours_add_up_in_their_cell(imported, put):
    lon, lat = degrees(0, 0)
    rows = ["1,,,,no", "10,8-9,,3,no", "100,9-10,no2,,yes", "1000,8-10,no2;pm,2,no"]
    text = "lat,lon,weight,hours,sensor,passes,required\n" + "".join(
        f"{lat},{lon},{r}\n" for r in rows
    )
    log = log_of([("a", [(0, 0, 0), (3600, 0, 0)])])
    scenario, _ = imported(log, demand=put("d.csv", text))
    entries = list(zip(*(c.tolist() for c in vars(scenario.demand).values()), strict=True))
    assert scenario.sensors == ("no2", "pm") and [entry[1:] for entry in entries] == [
        (-1, -1, 1, False, 0),
        (8, -1, 11, False, 3),
        (9, -1, 1, False, 0),
        (9, 0, 1100, True, 2),
        (8, 0, 1000, False, 2),
        (8, 1, 1000, False, 2),
        (9, 1, 1000, False, 2),
    ]


@pytest.mark.parametrize("mark", ["-99999", "-666666666", "-9999.0", "-3.4e+38", "-1", "NA", ""])
def test_a_count_that_stands_for_no_data_is_left_out_and_named(imported, put, mark):
    people = put("d.csv", table_of([(0, 0, 100), (800, 0, mark), (800, 800, mark), (0, 5, 3)]))
    scenario, summary = imported(LOG, demand=people)
    assert scenario.demand.weight.sum() == 103
    assert f"2 demand places whose weight stands for no data ({mark!r})" in summary.warnings[0]
    assert summary.warnings[0].endswith("d.csv, line 4")


def test_another_negative_count_is_refused(imported, put):
    with pytest.raises(InputError, match="line 3: weight: '-12' is not allowed"):
        imported(LOG, demand=put("d.csv", table_of([(0, 0, 100), (800, 0, -12)])))


@pytest.fixture
def geotiff(tmp_path):
    def write(*bands, crs=PLANE.srs, corner=(-50, 850), **options):
        values = np.array(bands, options.pop("dtype", "float32"))
        count, height, width = values.shape
        transform = Affine(100, 0, corner[0], 0, -100, corner[1])
        with rasterio.open(
            path := tmp_path / "people.tif",
            "w",
            "GTiff",
            width,
            height,
            count,
            crs,
            transform,
            values.dtype,
            **options,
        ) as raster:
            raster.write(values)
        return path

    return write


@pytest.mark.parametrize(
    ("gap", "options"),
    [
        (-99999, {"nodata": -99999, "compress": "lzw"}),
        (65535, {"nodata": 65535, "dtype": "uint16", "tiled": True}),
        (np.nan, {}),
        (-200, {}),
        (32767, {"dtype": "int16"}),
    ],
)
def test_pixels_count_once_and_those_with_no_data_not_at_all(
    imported, geotiff, cells, gap, options
):
    values = np.full((9, 9), gap, np.float64)
    values[8, 0], values[8, 8], values[0, 8], values[4, 4] = 100, 20, 3, 0
    scenario, summary = imported(LOG, demand=geotiff(values, **options), default_weight=0, **cells)
    assert scenario.demand.weight.sum() == pytest.approx(123)
    assert any("123 people in 4 pixels" in s and "77 with no data" in s for s in summary.detected)
    assert any("below 0" in each for each in summary.warnings) == (gap in (-200, 32767))


def test_a_pixel_lies_where_its_polygon_would(imported, geotiff):
    raster = geotiff([[1, 2], [4, 8]], corner=(190, 290))
    boxes = [shapely.box(x, y - 100, x + 100, y) for y in (290, 190) for x in (190, 290)]
    frame = geopandas.GeoDataFrame({"people": [1, 2, 4, 8]}, geometry=boxes, crs=PLANE.srs)
    scenario, _ = imported(LOG, demand=raster, cell_size=70)
    log = raster.with_name("log.csv")
    same = fleetcover.import_fleet(log, demand=frame, cell_size=70)
    assert weights(scenario) == pytest.approx(weights(same), abs=1e-6)


def test_only_the_fleets_part_of_a_countrys_raster_is_read(imported, geotiff):
    raster = geotiff(np.ones((1500, 1500)), corner=(-75_000, 75_000), compress="deflate")
    scenario, summary = imported(LOG, demand=raster)
    assert 2000 < scenario.demand.weight.sum() < 4000 and "in the box" in summary.detected[2]
    lon, lat = degrees(4000, 0)
    _, summary = imported(f"id,time,lat,lon\na,2025-03-04T08:00,{lat},{lon}\n", like=scenario)
    assert "beyond the part of the raster" in " ".join(summary.warnings)


def test_rasters_that_cannot_be_placed_or_chosen_from(imported, geotiff, put):
    two = geotiff([[1]], [[5]])
    with pytest.raises(InputError, match="has 2 bands; choose one"):
        imported(LOG, demand=two)
    assert imported(LOG, demand=two, demand_columns="people=2")[
        0
    ].demand.weight.sum() == pytest.approx(5)
    with pytest.raises(InputError, match="is no GeoTIFF, or is damaged"):
        imported(LOG, demand=put("cut.tif", two.read_bytes()[:60]))
    with pytest.raises(InputError, match="is no GeoTIFF"):
        imported(LOG, demand=put("other.tif", '<VRTDataset rasterXSize="1" rasterYSize="1"/>'))
    with pytest.raises(InputError, match="does not say where on Earth"):
        imported(LOG, demand=geotiff([[1]], crs=None))
