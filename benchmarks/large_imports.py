"""Imports of many rows and of much demand:  python -m benchmarks.large_imports [NAME...]"""

import logging
import tempfile
from collections.abc import Iterator
from pathlib import Path

import geopandas
import numpy as np
import polars as pl
import rasterio
import shapely

import fleetcover
from benchmarks import instances
from benchmarks.importing import parsed, unpacked
from benchmarks.measuring import FLEETCOVER, best_of, command, main, row, target

A_DAY = 2_500_000  # rows
BOX = ["--bbox", ",".join(map(str, instances.BEIJING))]
SIDE = 317  # places along each side of the city; about 100,000 in all


def _days(folder: str, count: int, rows: int) -> list[Path]:
    """Write the T-Drive day for many dates. The taxis swap routes, as real ones change theirs."""
    day = parsed(unpacked(instances.TDRIVE_DAY)).head(rows).with_columns(pl.col("id").rank("dense"))
    paths = [Path(folder, f"{number:02}.csv") for number in range(count)]
    for number, path in enumerate(paths):
        taxi = (pl.col("id") + 97 * number) % pl.max("id")
        own = day.with_columns(taxi, pl.col("time") + pl.duration(days=number))
        own.write_csv(path, datetime_format="%Y-%m-%d %H:%M:%S")
    return paths


def _imported(*words: object, out: Path) -> tuple[float, float]:
    return command(*FLEETCOVER, "import", *words, "-o", out)


def rows() -> None:
    """10 and 100 million rows, folded to a day"""
    with tempfile.TemporaryDirectory() as folder:
        paths, out, seconds = _days(folder, 40, A_DAY), Path(folder, "s.msgpack"), []
        row(["", "seconds", "megabytes", "visits"])
        for count in (4, 40):
            took, megabytes = _imported(*paths[:count], *BOX, "--fold", "day", out=out)
            row([f"{count * A_DAY:,} rows", took, megabytes, len(fleetcover.load(out).fleet.cell)])
            seconds.append(took)
    target("megabytes", megabytes, most=2000)
    target("ten times the rows, times as long", seconds[1] / seconds[0], most=12)


def streets() -> None:
    """the memory for a tenth of the cabs' rows on streets, and for all, beyond the scenario"""
    cabs, beyond = pl.read_parquet(instances.CABS), []
    with tempfile.TemporaryDirectory() as folder:
        log, out = Path(folder, "cabs.parquet"), Path(folder, "s.msgpack")
        row(["", "seconds", "megabytes", "scenario"])
        for count in (cabs.height // 10, cabs.height):
            cabs.head(count).write_parquet(log)
            took, megabytes = _imported(log, "--streets", instances.STREETS, out=out)
            fleet = fleetcover.load(out).fleet
            own = (fleet.cell.nbytes + fleet.period.nbytes) / 1e6
            row([f"{count:,} rows", took, megabytes, own])
            beyond.append(megabytes - own)
    target("ten times the rows, times the memory", beyond[1] / beyond[0], most=1.5)


def another_day() -> None:
    """importing a day and merging it into a month, against importing all 31 days"""
    with tempfile.TemporaryDirectory() as folder:
        paths = _days(folder, 31, A_DAY // 2)
        month, day, whole = (Path(folder, f"{name}.msgpack") for name in ("month", "day", "whole"))
        _imported(*paths[:30], *BOX, out=month)
        again, _ = _imported(*paths, *BOX, out=whole)
        one, _ = _imported(paths[30], "--like", month, out=day)
        merging, _ = command(*FLEETCOVER, "merge", month, day, "-o", whole)
    what = f"{one:.1f} s and {merging:.1f} s, as a share of {again:.1f} s"
    target(what, (one + merging) / again, most=0.2)


def _census(folder: str) -> Iterator[tuple[str, Path]]:
    """Write people all over the city in each form. Those in tables count in some hours only."""
    west, south, east, north = instances.BEIJING
    wide, high = (east - west) / SIDE, (north - south) / SIDE
    row_of, column = np.divmod(np.arange(SIDE**2), SIDE)
    x, y = west + column * wide, south + row_of * high
    people = np.random.default_rng(0).integers(1, 500, SIDE**2)
    columns = {"population": people, "hours": np.array(["7-9, 16-19", "9-17", "18-7"])[people % 3]}
    pl.DataFrame(columns | {"lon": x, "lat": y}).write_csv(path := Path(folder, "points.csv"))
    yield "points", path
    blocks = geopandas.GeoDataFrame(
        columns, geometry=shapely.box(x, y, x + wide, y + high), crs=4326
    )
    blocks.to_file(path := Path(folder, "polygons.gpkg"))
    yield "polygons", path
    about = {"width": SIDE, "height": SIDE, "count": 1, "dtype": "float32", "crs": "EPSG:4326"}
    about["transform"] = rasterio.Affine(wide, 0, west, 0, -high, north)
    with rasterio.open(path := Path(folder, "pixels.tif"), "w", **about) as raster:
        raster.write(people.reshape(SIDE, SIDE), 1)
    yield "pixels", path


def demand() -> None:
    """the time that 100,000 places add to the import of the T-Drive day's 3 million rows"""

    def seconds(**options: object) -> float:
        log = instances.TDRIVE_DAY
        return best_of(3, lambda: fleetcover.import_fleet(log, bbox=instances.BEIJING, **options))

    plain = seconds()
    with tempfile.TemporaryDirectory() as folder:
        for name, path in _census(folder):
            added = seconds(demand=path) - plain
            target(f"{name} add {added:.1f} s, as a share of {plain:.1f} s", added / plain, most=1)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main(rows, streets, another_day, demand)
