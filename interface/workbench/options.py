"""Checks the options that a request gives an import or a tracking. None of them may name a file."""

import re
from typing import Any, get_args

import msgspec

from fleetcover.common.declaration import convert_options
from fleetcover.common.errors import InputError
from fleetcover.producer.campaign.options import TrackOptions
from fleetcover.producer.importer.options import FLAGS, ImportOptions
from fleetcover.workbench.records import Role, Upload
from fleetcover.workbench.uploads import paths_for

_PROJECTIONS = ("crs", "streets_crs")  # whose longer forms can name a file of corrections


def checked_import_options(given: dict[str, Any]) -> dict[str, Any]:
    options = _stated(given)
    for name in options:
        if name in FLAGS and FLAGS[name].file:
            raise InputError(f"{name}: an option cannot name a file here; upload the file")
    convert_options(options, ImportOptions)
    return options


def checked_track_options(given: dict[str, Any]) -> dict[str, Any]:
    options = _stated(given)
    if isinstance(options.get("moved"), str):  # as a form has it
        pairs = [pair.split("=") for pair in options["moved"].split(",")]
        if any(len(pair) != 2 for pair in pairs):
            raise InputError(f"moved: {options['moved']!r} is not allowed; write OLD=NEW, OLD=NEW")
        options["moved"] = {old.strip(): new.strip() for old, new in pairs}
    convert_options(options, TrackOptions)
    return options


def _stated(given: dict[str, Any]) -> dict[str, Any]:
    options = {name: value for name, value in given.items() if value not in (None, "")}
    if msgspec.json.decode(msgspec.json.encode(options)) != options:  # as they will be stored
        raise InputError("options: a number is too large; give a finite one")
    for name in _PROJECTIONS:
        if name in options and not re.fullmatch(r"[A-Za-z]+:[A-Za-z0-9]+", str(options[name])):
            raise InputError(
                f"{name}: {options[name]!r} is not allowed here; give a code such as EPSG:25833"
            )
    return options


def with_files(options: dict[str, Any], uploads: dict[str, Upload]) -> dict[str, Any]:
    """Return the options, after those that name the maps and the tables."""
    paths = {role: paths_for(role, uploads) for role in get_args(Role) if role != "logs"}
    return {role: found[0] for role, found in paths.items() if found} | options
