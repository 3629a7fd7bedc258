"""Opening and saving a scenario in the format that its file name says."""

from pathlib import Path

from fleetcover.common import files
from fleetcover.common.errors import InputError
from fleetcover.common.formats.scenario_json import from_document, to_json
from fleetcover.common.formats.scenario_msgpack import from_msgpack, to_msgpack
from fleetcover.common.model.scenario import Scenario

SUFFIXES = (".json", ".msgpack")


def load_scenario(path: files.PathLike) -> Scenario:
    path = Path(path)
    data = files.read_bytes(path)
    if path.suffix.lower() == ".msgpack":
        return from_msgpack(data, path)
    if path.suffix.lower() in (".csv", ".gz", ".zip", ".gpx", ".xlsx", ".parquet"):
        raise InputError(f"{path}: not a scenario; make one of it with `fleetcover import`")
    return from_document(files.parse_json(data, path), path)


def save_scenario(scenario: Scenario, path: files.PathLike) -> None:
    encode = to_json if files.format_of(path, SUFFIXES) == ".json" else to_msgpack
    files.write(path, encode(scenario))
