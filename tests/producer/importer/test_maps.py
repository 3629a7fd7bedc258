"""Areas, districts and demand in each format of map."""

import gzip
import io
import json
import zipfile
from pathlib import Path

import geopandas
import polars as pl
import pytest
import shapely

import fleetcover
from fleetcover import InputError
from fleetcover.producer.sweeps.sweep_file import read_sweep
from fleetcover.producer.tables import parquet
from tests.producer.importer.fleets import HEADER, track, visits

LOG = HEADER + track((0, 52.51, 13.41), vehicle="a") + track((0, 52.55, 13.41), vehicle="b")
SHAPES = [shapely.box(13.409, 52.509, 13.411, 52.511), shapely.box(13.39, 52.54, 13.43, 52.56)]
WIDE = [shape.buffer(0.008) for shape in SHAPES]


def frame_of(shapes=WIDE, people=(100, 20)):
    columns = {"name": ["Süd", "Nord"], "population": people}
    return geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=4326).to_crs(25833)


def as_geoparquet(frame, path):
    geo = {"primary_column": "shape", "columns": {"shape": {"crs": frame.crs.to_json_dict()}}}
    columns = frame.drop(columns="geometry").to_dict("list") | {
        "shape": list(frame.geometry.to_wkb())
    }
    pl.DataFrame(columns, strict=False).write_parquet(path, metadata={"geo": json.dumps(geo)})
    return path


@pytest.fixture(params=["m.shp", "m.zip", "m.gpkg", "m.geojson", "m.parquet", "frame"])
def saved(request, tmp_path):
    """Saves a frame in each format."""

    def save(frame):
        path = tmp_path / request.param
        if request.param == "frame":
            return frame
        if path.suffix == ".parquet":
            return as_geoparquet(frame, path)
        frame.to_file(path.with_suffix(".shp") if path.suffix == ".zip" else path)
        if path.suffix == ".zip":
            parts = sorted(tmp_path.glob("m.*"))
            with zipfile.ZipFile(path, "w") as archive:
                archive.writestr("README.txt", "The census.")
                for part in parts:
                    archive.write(part, f"census/{part.name}")
        return path

    return save


def test_areas(saved, put):
    scenario = fleetcover.import_fleet(put("log.csv", LOG), areas=saved(frame_of()))
    assert visits(scenario) == {"a": [("Süd", 8)], "b": [("Nord", 8)]}


def test_districts(saved, put):
    scenario = fleetcover.import_fleet(put("log.csv", LOG), districts=saved(frame_of()))
    assert fleetcover.evaluate(scenario, ["a"]).districts == {"Nord": 0, "Süd": 1}


def test_a_polygon_with_no_count_of_people_is_left_out(saved, put):
    places = saved(frame_of(SHAPES, people=(100, None)))
    scenario = fleetcover.import_fleet(put("log.csv", LOG), demand=places, default_weight=0)
    assert [fleetcover.evaluate(scenario, [each]).coverage for each in "ab"] == pytest.approx(
        [100, 0]
    )


def test_a_shapefile_with_no_projection_and_a_feature_with_no_geometry(imported, tmp_path):
    frame_of([WIDE[0], None]).to_file(path := tmp_path / "m.shp")
    (tmp_path / "m.prj").unlink()
    with pytest.raises(InputError, match=r"m\.shp: has no projection.* --crs"):
        imported(LOG, areas=path)
    scenario, summary = imported(LOG, areas=path, crs="EPSG:25833")
    assert scenario.cells == ("Süd",)
    assert summary.warnings[0].endswith("1 feature with no geometry: feature 2")


def test_the_layer_with_polygons_is_read_unless_there_are_two(imported, tmp_path):
    frame_of(shapely.centroid(SHAPES)).to_file(path := tmp_path / "m.gpkg", layer="halls")
    frame_of().to_file(path, layer="wards")
    assert imported(LOG, areas=path)[0].cells == ("Nord", "Süd")
    with pytest.raises(InputError, match="ambiguous: halls, wards each have places; export one"):
        imported(LOG, demand=path)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("m.gpkg", "name,lat,lon", "holds no shapefile or GeoPackage"),
        ("m.zip", "no archive", "cannot be read"),
        ("m.geojson", shapely.to_geojson(shapely.box(4e5, 58e5, 5e5, 59e5)), "not in degrees.*crs"),
        ("m.geojson", json.dumps({"features": []}), "has no feature with a geometry"),
    ],
    ids=range(4),
)
def test_what_is_refused(imported, put, name, content, words):
    with pytest.raises(InputError, match=f"{name}.*{words}"):
        imported(LOG, districts=put(name, content))


def test_an_archive_that_starts_with_a_table_is_that_table(imported, tmp_path):
    frame_of().to_file(tmp_path / "m.gpkg")
    with zipfile.ZipFile(path := tmp_path / "d.zip", "w") as archive:
        archive.writestr("d.csv", "lat,lon,weight\n52.51,13.41,7\n")
        archive.write(tmp_path / "m.gpkg", "m.gpkg")
    assert imported(LOG, demand=path)[0].demand.weight.tolist() == [7]


def test_a_sweep_imports_again_when_only_a_shapefiles_table_changes(put, tmp_path):
    put("log.csv", LOG)
    sweep = put("s.toml", '[[grid]]\nimport.paths = "log.csv"\nimport.demand = "m.shp"')
    ids = set()
    for people in ((100, 20), (100, 30)):
        frame_of(people=people).to_file(tmp_path / "m.shp")
        ids.add(read_sweep(sweep).sweep.id)
    assert len(ids) == 2


def test_parquet_without_a_geometry_is_a_table(imported, tmp_path):
    columns = {"lat": [52.51], "lon": [13.41], "weight": [7.5], "tags": [["a"]]}
    pl.DataFrame(columns).write_parquet(path := tmp_path / "d.parquet")
    assert imported(LOG, demand=path)[0].demand.weight.tolist() == [7.5]
    with pytest.raises(InputError, match="has no rows with a geometry"):
        imported(LOG, areas=path)


@pytest.mark.parametrize("name", ["epsg", "projjson", "geography"])
def test_a_log_with_parquets_own_geometry_type(imported, name):
    """PyArrow 27 wrote these files, with no GeoParquet metadata. Each has two fixes in Berlin."""
    scenario, summary = imported(Path(__file__).with_name("files") / f"{name}.parquet")
    assert summary.kept == 2 and scenario.grid.cells.centre == pytest.approx((13.4, 52.5), abs=0.02)


@pytest.mark.parametrize("codec", ["snappy", "gzip", "brotli", "lz4", "zstd"])
def test_a_parquet_log_is_read_in_batches_under_each_compression(imported, monkeypatch, codec):
    monkeypatch.setattr(parquet, "BATCH_CELLS", 1)
    monkeypatch.setattr(parquet, "FEWEST_ROWS", 2)
    text, file = LOG + track((30, 52.55, "x"), vehicle="b"), io.BytesIO()
    frame = pl.read_csv(text.encode(), schema_overrides={"vehicle": pl.Categorical})
    frame.write_parquet(file, compression=codec)
    scenario, summary = imported(gzip.compress(file.getvalue()), "log.parquet.gz")
    assert visits(scenario) == visits(imported(LOG)[0])
    assert "row 3" in summary.examples["unreadable position"]


def log_as_points():
    rows = pl.read_csv((LOG + track((60, 52.556, 13.41), vehicle="b")).encode())
    times = pl.from_epoch(rows["time"]).dt.to_string("%FT%T+00:00").to_list()
    columns = {"vehicle": rows["vehicle"].to_list(), "time": times, "lat": [52, 53, 53]}
    points = shapely.points(rows["lon"], rows["lat"])
    frame = geopandas.GeoDataFrame(columns, geometry=points, crs=4326).to_crs(25833)
    return frame, rows.write_csv()


@pytest.mark.parametrize("saved", ["m.shp", "m.zip", "m.gpkg"], indirect=True)
def test_a_log_of_points_is_placed_by_its_geometry(saved, imported):
    frame, text = log_as_points()
    scenario, summary = imported(saved(frame))
    assert visits(scenario) == visits(imported(text)[0]) and summary.kept == 3


def test_other_layers_beside_a_log_are_skipped_by_name(imported, tmp_path):
    (folder := tmp_path / "project").mkdir()
    frame, text = log_as_points()
    frame["time"] = frame["time"].astype("datetime64[ms, UTC]")
    frame.to_file(folder / "all.gpkg", layer="fixes")
    frame_of(shapely.centroid(SHAPES)).to_file(folder / "all.gpkg", layer="halls")
    frame_of().to_file(folder / "wards.shp")
    scenario, summary = imported(folder)
    assert visits(scenario) == visits(imported(text)[0])
    assert "all.gpkg/halls: found no times" in summary.warnings[0]
    assert summary.warnings[1].endswith("wards.shp: has no layer of points, so it is no log")
    (folder / "wards.shp").unlink()
    with pytest.raises(InputError, match="is one part of a shapefile"):
        imported(folder / "wards.dbf")
