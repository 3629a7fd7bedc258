"""import."""

import logging
from pathlib import Path
from typing import Annotated

from typer import Argument, Context

from fleetcover.cli import parameters as p
from fleetcover.cli.parameters import given, output, text
from fleetcover.common.errors import counted
from fleetcover.common.facts import printable

SPACE, TIME, TABLES = "Space", "Time", "Your tables"
READING = "Reading (detected unless given)"
FORMATS = "csv, parquet, xlsx, gpx, sumo, gtfs, tdrive, cabspotting, rome or porto."
COLUMNS = "Headings or numbers, such as vehicle=bus,time=2,lat=3,lon=4."

log = logging.getLogger(__name__)


def import_(
    context: Context,
    paths: Annotated[list[Path], Argument(help="Files, folders, globs or archives.")],
    out: Annotated[Path, output("The scenario to write: .msgpack or .json.")],
    name: Annotated[str | None, text("The scenario's name; else the first path's.", "TEXT")] = None,
    like: Annotated[Path | None, text("Reuse its grid, demand and costs.", "SCENARIO")] = None,
    as_json: p.Json = False,
    cell_size: Annotated[
        float | None, text("Square cells; 500 by default.", "METRES", SPACE)
    ] = None,
    h3: Annotated[int | None, text("H3 cells instead, 0 to 15.", "RESOLUTION", SPACE)] = None,
    areas: Annotated[str | None, text("Your own polygons instead.", "GEOJSON", SPACE)] = None,
    bbox: Annotated[str | None, text("Keep only this box.", "W,S,E,N", SPACE)] = None,
    max_gap: Annotated[
        str | None, text("Join fixes this close; 2m; 0 for none.", "TIME", SPACE)
    ] = None,
    max_speed: Annotated[float | None, text("Faster is a jump; 250.", "KM/H", SPACE)] = None,
    period: Annotated[str | None, text("Such as 15m or 1d; 1h by default.", "TIME", TIME)] = None,
    date: Annotated[
        str | None, text("The one day; a timetable needs it.", "YYYY-MM-DD", TIME)
    ] = None,
    start: Annotated[str | None, text("Keep from this local time.", "ISO", TIME)] = None,
    end: Annotated[str | None, text("Keep before this local time.", "ISO", TIME)] = None,
    hours: Annotated[str | None, text("Keep these of each day: 7-19.", "HOURS", TIME)] = None,
    fold: Annotated[str | None, text("Onto a typical day or week.", "day|week", TIME)] = None,
    timezone: Annotated[str | None, text("Such as Europe/Rome.", "ZONE", TIME)] = None,
    vehicles: Annotated[
        str | None, text("Costs, sensors and more, by id.", "TABLE", TABLES)
    ] = None,
    demand: Annotated[str | None, text("Points, or GeoJSON.", "FILE", TABLES)] = None,
    default_weight: Annotated[float | None, text("Of all other places; 1.", "W", TABLES)] = None,
    format: Annotated[str | None, text(FORMATS, "NAME", READING)] = None,
    columns: Annotated[str | None, text(COLUMNS, "ROLES", READING)] = None,
    by: Annotated[
        str | None, text("A vehicle is a block, route, file, folder or track.", "WHAT", READING)
    ] = None,
    date_order: Annotated[str | None, text("Settles 03/04/2025.", "dmy|mdy", READING)] = None,
    time_format: Annotated[
        str | None, text("s, ms, us, ns, elapsed, excel, or a strftime pattern.", "FORMAT", READING)
    ] = None,
    delimiter: Annotated[str | None, text("Of a trace's cells.", "CHARACTER", READING)] = None,
    decimal: Annotated[str | None, text("Settles 1,250 in your tables.", ".|,", READING)] = None,
    encoding: Annotated[str | None, text("Such as cp1251.", "NAME", READING)] = None,
) -> None:
    """Make a scenario of GPS logs or a GTFS timetable."""
    import msgspec

    from fleetcover.cli.progress import bar
    from fleetcover.common.files import format_of
    from fleetcover.common.formats.scenario_file import SUFFIXES, load_scenario, save_scenario
    from fleetcover.common.schema import convert_options
    from fleetcover.producer.importer.importing import import_scenario
    from fleetcover.producer.importer.options import ImportOptions

    format_of(out, SUFFIXES)
    options = convert_options(given(context.params, ImportOptions.__struct_fields__), ImportOptions)
    with bar() as draw:
        scenario, summary = import_scenario(
            paths,
            options,
            load_scenario(like) if like else None,
            lambda share: draw("importing", share, f"{share:.0%}"),
        )
    save_scenario(scenario, out)
    for line in summary.detected:
        log.info("Found %s.", line)
    for line in summary.losses():
        log.info("%s.", line.replace("d", "D", 1))
    for line in summary.warnings:
        log.warning("%s", line)
    if as_json:
        print(msgspec.json.format(msgspec.json.encode(summary)).decode())
    else:
        sizes = (
            counted(getattr(summary, f"{noun}s"), noun)
            for noun in ("vehicle", "visit", "cell", "period")
        )
        print(
            printable(
                f"{out}: {', '.join(sizes)}, "
                f"from {summary.kept:,} of {counted(summary.rows, 'row')}"
            )
        )
