"""Importing real fleets:  python -m benchmarks.importing [NAME...]"""

import logging
import tarfile
import tempfile
from pathlib import Path

import polars as pl

import fleetcover
from benchmarks import instances
from benchmarks.measuring import FLEETCOVER, best_of, command, main, target

SCHEMA = {"id": pl.String, "time": pl.String, "lon": pl.Float64, "lat": pl.Float64}


def parsed(source: bytes | Path) -> pl.DataFrame:
    rows = pl.scan_csv(source, has_header=False, schema=SCHEMA)
    return rows.with_columns(pl.col("time").str.to_datetime("%Y-%m-%d %H:%M:%S")).collect()


def unpacked(archive: Path) -> bytes:
    with tarfile.open(archive, "r|gz") as tar:
        return b"".join(tar.extractfile(entry).read() for entry in tar if entry.isfile())


def speed() -> None:
    """the T-Drive day, against Polars reading and parsing the same input"""
    archive = instances.TDRIVE_DAY
    with tempfile.TemporaryDirectory() as scratch:
        folder, single, tenfold, out = (
            Path(scratch, name) for name in ("files", "day.csv", "ten.csv", "out.msgpack")
        )
        with tarfile.open(archive) as tar:
            tar.extractall(folder, filter="data")
        single.write_bytes(unpacked(archive))
        baselines = {
            "the archive": (archive, lambda: parsed(unpacked(archive)), 4),
            "its 10,021 files": (folder, lambda: parsed(folder / "*" / "*.txt"), 4),
            "one file of the same rows": (single, lambda: parsed(single), 3),
        }
        for name, (path, baseline, most) in baselines.items():
            theirs, ours = (
                best_of(3, baseline),
                best_of(3, lambda path=path: fleetcover.import_fleet(path)),
            )
            target(f"{name}, {ours:.2f} s, times Polars' {theirs:.2f} s", ours / theirs, most=most)
        target("megabytes", command(*FLEETCOVER, "import", archive, "-o", out)[1], most=1500)

        rows = pl.scan_csv(single, has_header=False, schema=SCHEMA)
        pl.concat(rows.with_columns(pl.col("id") + str(copy)) for copy in range(10)).sink_csv(
            tenfold, include_header=False
        )
        larger = best_of(3, lambda: fleetcover.import_fleet(tenfold))
        target(f"ten times the rows, {larger:.1f} s, times as long", larger / ours, most=12)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main(speed)
