"""Opening and saving a scenario in the format that its file name says."""

from pathlib import Path

from fleetcover.common import files
from fleetcover.common.errors import InputError
from fleetcover.common.formats.instances.reading import read_instance, refuse_radius
from fleetcover.common.formats.scenario_json import from_document, to_json
from fleetcover.common.formats.scenario_msgpack import from_msgpack, msgpack_pieces
from fleetcover.common.model.scenario import Scenario

SUFFIXES = (".json", ".msgpack")
MAX_MSGPACK_BYTES = 4 * 10**9  # msgpack holds no column above 4.29 GB
HOW_TO_SHRINK = (
    "fold it with --fold day or week, use larger cells or a longer --period, or keep less with "
    "--bbox, --hours, --start and --end"
)


def load_scenario(path: files.PathLike, radius: float | None = None) -> Scenario:
    """Open a scenario, or a published instance. Only an MCLP instance takes a `radius`."""
    path = Path(path)
    suffix = path.suffix.lower()
    data = files.read_bytes(
        path, MAX_MSGPACK_BYTES if suffix == ".msgpack" else files.MAX_FILE_BYTES
    )
    instance = None if suffix in SUFFIXES else read_instance(data, path, radius)
    if instance:
        return instance
    refuse_radius(path, radius)
    if suffix == ".msgpack":
        return from_msgpack(data, path)
    if suffix in (".csv", ".gz", ".bz2", ".xz", ".zip", ".gpx", ".xlsx", ".parquet"):
        raise InputError(
            f"{path}: not a scenario, nor one instance of OR-Library, BMCP or MCLP; if it has "
            f"logs, make a scenario of it with `fleetcover import`"
        )
    return from_document(files.parse_json(data, path), path)


def save_scenario(scenario: Scenario, path: files.PathLike) -> None:
    """Write a scenario, unless the file would be too large to open again."""
    if files.format_of(path, SUFFIXES) == ".msgpack":
        pieces = msgpack_pieces(scenario)
        _check_size(path, sum(map(len, pieces)), MAX_MSGPACK_BYTES, HOW_TO_SHRINK)
    else:
        remedy = "give a name that ends in .msgpack"
        _check_size(path, len(scenario.fleet.cell) * len("[0,0],"), files.MAX_FILE_BYTES, remedy)
        pieces = [to_json(scenario)]
        _check_size(path, len(pieces[0]), files.MAX_FILE_BYTES, remedy)
    with files.replacing(path) as scratch, scratch.open("wb") as file:
        file.writelines(pieces)


def _check_size(path: files.PathLike, size: int, limit: int, remedy: str) -> None:
    if size > limit:
        raise InputError(
            f"{path}: would take {size // 10**6:,} MB or more, over the limit of "
            f"{limit // 10**6:,} MB for such a file; {remedy}"
        )
