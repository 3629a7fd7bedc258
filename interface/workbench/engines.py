"""The processes that hold a scenario each, so that a change of rules need not wait for a load."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import Any, Literal, TypeVar

from fleetcover.common.errors import Conflict
from fleetcover.workbench.layout import ImportFolder
from fleetcover.workbench.own_process import LOOK_EVERY, Cancelled, OwnProcess

T = TypeVar("T")

# A further scenario takes the place of an idle one, once there are so many or they fill the limit
# on memory together.
MOST_ENGINES = 12
PATIENCE = 120.0  # seconds that a call waits for a place
IDLE_SECONDS = 600.0  # after which one ends
GRACE = 3.0  # seconds in which it keeps its place, since a plan takes several calls
LULL = 0.25  # seconds without other calls, after which those that can wait go ahead
LARGE = 10_000_000  # bytes of a scenario; a call on a smaller one is over before it is in the way

Lane = Literal["main", "yielding"]


class Haste(Enum):
    NOW = auto()  # a first plan and its map
    SOON = auto()  # its forecast, tables and files
    WHEN_IDLE = auto()  # a point of the curve


@dataclass
class _Engine:
    """A large scenario is held twice, so that what is wanted now has a process to itself."""

    processes: dict[Lane, OwnProcess] = field(default_factory=dict)
    calls: int = 0
    used_at: float = 0.0

    def is_idle(self, seconds: float) -> bool:
        return not self.calls and time.monotonic() > self.used_at + seconds

    def stop(self) -> None:
        for process in self.processes.values():
            process.stop()


class Engines:
    def __init__(self, memory_limit: int) -> None:
        self._limit, self._lock = memory_limit, threading.Lock()
        self._engines: dict[ImportFolder, _Engine] = {}

    def call(
        self,
        function: Callable[..., T],
        folder: ImportFolder,
        *arguments: Any,
        haste: Haste = Haste.SOON,
        cancelled: threading.Event | None = None,
    ) -> T:
        """Call `function(folder, *arguments)` in a process that holds the folder's scenario."""
        cancelled, deadline = cancelled or threading.Event(), time.monotonic() + PATIENCE
        while True:
            with self._lock:
                engine = self._available(folder, haste)
                if engine:
                    yields = haste != Haste.NOW and _is_large(folder)
                    process = self._process_of(engine, "yielding" if yields else "main")
                    engine.calls += 1
                    break
            if cancelled.wait(LOOK_EVERY):
                raise Cancelled
            if time.monotonic() > deadline:
                raise Conflict("the service is busy with other projects; try again in a minute")
        try:
            return process.call(function, folder, *arguments, cancelled=cancelled)
        finally:
            with self._lock:
                engine.calls -= 1
                engine.used_at = engine.used_at if haste == Haste.WHEN_IDLE else time.monotonic()

    def _available(self, folder: ImportFolder, haste: Haste) -> _Engine | None:
        """Return the folder's engine, or None if the call must wait."""
        if folder not in self._engines:
            while self._is_full():
                idle = [each for each, engine in self._engines.items() if engine.is_idle(GRACE)]
                if not idle:
                    return None
                self._engines.pop(min(idle, key=lambda each: self._engines[each].used_at)).stop()
            self._engines[folder] = _Engine(used_at=time.monotonic())
        engine = self._engines[folder]
        return engine if haste != Haste.WHEN_IDLE or engine.is_idle(LULL) else None

    def _is_full(self) -> bool:
        processes = (
            each for engine in self._engines.values() for each in engine.processes.values()
        )
        is_over = sum(each.memory for each in processes if each.is_alive) > self._limit
        return is_over or len(self._engines) >= MOST_ENGINES

    def _process_of(self, engine: _Engine, lane: Lane) -> OwnProcess:
        process = engine.processes.get(lane)
        if process is None or not process.is_alive:
            if process:
                process.stop()
            process = engine.processes[lane] = OwnProcess(self._limit, lane == "yielding")
        return process

    def stop_idle(self) -> None:
        with self._lock:
            self._stop(lambda _, engine: engine.is_idle(IDLE_SECONDS))

    def stop_under(self, root: Path) -> None:
        with self._lock:
            self._stop(lambda folder, _: folder.root.is_relative_to(root))

    def _stop(self, is_due: Callable[[ImportFolder, _Engine], bool]) -> None:
        for folder, engine in list(self._engines.items()):
            if is_due(folder, engine):
                self._engines.pop(folder).stop()


def _is_large(folder: ImportFolder) -> bool:
    try:
        return folder.scenario.stat().st_size > LARGE
    except OSError:  # the call will say so
        return False
