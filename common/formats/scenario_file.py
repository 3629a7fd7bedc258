"""Opening and saving a scenario in the format that its file name says."""

from pathlib import Path

from fleetcover.common import files
from fleetcover.common.errors import InputError
from fleetcover.common.formats.instances.reading import read_instance, refuse_radius
from fleetcover.common.formats.scenario_json import from_document, to_json
from fleetcover.common.formats.scenario_msgpack import from_msgpack, to_msgpack
from fleetcover.common.model.scenario import Scenario

SUFFIXES = (".json", ".msgpack")
MAX_MSGPACK_BYTES = 4 * 10**9  # msgpack holds no column above 4.29 GB


def load_scenario(path: files.PathLike, radius: float | None = None) -> Scenario:
    """Open a scenario, or a published instance. Only an MCLP instance takes a `radius`."""
    path = Path(path)
    data, suffix = files.read_bytes(path), path.suffix.lower()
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
    encode = to_json if files.format_of(path, SUFFIXES) == ".json" else to_msgpack
    files.write(path, encode(scenario))
