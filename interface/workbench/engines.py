"""The processes that hold a scenario each, so that a change of rules need not wait for a load."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import Any, TypeVar

from fleetcover.workbench.layout import ImportFolder
from fleetcover.workbench.own_process import LOOK_EVERY, Cancelled, OwnProcess

T = TypeVar("T")

MOST_ENGINES = 3  # a further scenario takes the place of one that is idle
IDLE_SECONDS = 600.0  # after which one ends
LULL = 0.25  # seconds without other calls, after which those that can wait go ahead
LARGE = 10_000_000  # bytes of a scenario; a call on a smaller one is over before it is in the way


class Haste(Enum):
    NOW = auto()  # a first plan and its map
    SOON = auto()  # its forecast, tables and files
    WHEN_IDLE = auto()  # a point of the curve


@dataclass
class _Engine:
    """A large scenario is held twice, so that what is wanted now has a process to itself."""

    processes: dict[bool, OwnProcess] = field(default_factory=dict)  # by whether it yields
    calls: int = 0
    used_at: float = 0.0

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
        cancelled = cancelled or threading.Event()
        while True:
            with self._lock:
                engine = self._available(folder, haste)
                if engine:
                    process = self._process_of(engine, haste != Haste.NOW and _is_large(folder))
                    engine.calls += 1
                    break
            if cancelled.wait(LOOK_EVERY):
                raise Cancelled
        try:
            return process.call(function, folder, *arguments, cancelled=cancelled)
        finally:
            with self._lock:
                engine.calls -= 1
                engine.used_at = engine.used_at if haste == Haste.WHEN_IDLE else time.monotonic()

    def _available(self, folder: ImportFolder, haste: Haste) -> _Engine | None:
        """Return the folder's engine, or None if the call must wait."""
        if folder not in self._engines:
            idle = [each for each in self._engines.values() if not each.calls]
            if idle and len(self._engines) >= MOST_ENGINES:
                oldest = min(idle, key=lambda each: each.used_at)
                self._stop(lambda _, engine: engine is oldest)
            if len(self._engines) >= MOST_ENGINES:
                return None
            self._engines[folder] = _Engine(used_at=time.monotonic())
        engine = self._engines[folder]
        is_busy = engine.calls or time.monotonic() < engine.used_at + LULL
        return None if is_busy and haste == Haste.WHEN_IDLE else engine

    def _process_of(self, engine: _Engine, yields: bool) -> OwnProcess:
        process = engine.processes.get(yields)
        if process is None or not process.is_alive:
            if process:
                process.stop()
            process = engine.processes[yields] = OwnProcess(self._limit, yields)
        return process

    def stop_idle(self) -> None:
        with self._lock:
            limit = time.monotonic() - IDLE_SECONDS
            self._stop(lambda _, engine: not engine.calls and engine.used_at < limit)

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
