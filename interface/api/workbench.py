"""Checks `serve`'s options for the workbench, and keeps that open while it serves."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import psutil

from fleetcover.common.cores import memory_ceiling
from fleetcover.common.errors import InputError
from fleetcover.common.quantities import bytes_in
from fleetcover.common.store.connection import Connection
from fleetcover.embedded.store_server import lock_folder
from fleetcover.service.listening import repeating
from fleetcover.service.settings import Settings
from fleetcover.service.state import State

LEAST_MEMORY = 400_000_000  # bytes; the libraries and the solvers take most of that
TIDY_EVERY = 30.0  # seconds
HANDOVER = 10.0  # seconds that an earlier service may take to let go of the folder


def project_memory_in(given: str | float | None) -> int:
    """Return the limit of each of the workbench's processes: by default, half of all memory."""
    if given is None:
        return max(int(min(psutil.virtual_memory().total, memory_ceiling())) // 2, LEAST_MEMORY)
    limit = bytes_in(given, "project memory")
    if limit < LEAST_MEMORY:
        raise InputError(f"project memory: {given!r} is too little; give 400MB or more")
    return limit


def with_tiles(settings: Settings, tiles: str | None, credit: str | None) -> Settings:
    if tiles is None:
        if credit is not None:
            raise InputError("--tiles-credit has no use without --tiles")
        return settings
    is_address = re.fullmatch(r"https?://[A-Za-z0-9.-]+(:\d+)?/\S+", tiles)
    if not is_address or sorted(re.findall(r"{(.*?)}", tiles)) != ["x", "y", "z"]:
        raise InputError(
            f"tiles: {tiles!r} is not allowed; give an address such as "
            f"https://tiles.example.org/{{z}}/{{x}}/{{y}}.png"
        )
    return replace(settings, tiles=tiles, tiles_credit=credit or "")


@contextmanager
def keeping_projects(state: State, folder: Path, memory_limit: int) -> Iterator[None]:
    from fleetcover.workbench.workbench import Workbench  # a monitor is spared its libraries

    with lock_folder(folder, HANDOVER):
        state.workbench = Workbench(folder, Connection(state.store.address), memory_limit)
        with closing(state.workbench), repeating(state.workbench.tidy, TIDY_EVERY):
            yield
