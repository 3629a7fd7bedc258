"""The processes that hold a scenario each, so that a change of rules need not wait for a load."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from fleetcover.workbench.layout import ImportFolder
from fleetcover.workbench.own_process import LOOK_EVERY, Cancelled, OwnProcess

T = TypeVar("T")

MOST_ENGINES = 3  # a further scenario takes the place of one that is idle
IDLE_SECONDS = 600.0  # after which one ends
LULL = 0.25  # seconds without an urgent call, after which others go ahead


@dataclass
class _Engine:
    process: OwnProcess
    calls: int = 0
    urgent_calls: int = 0
    used_at: float = 0.0
    hurried_at: float = 0.0


class Engines:
    def __init__(self, memory_limit: int) -> None:
        self._limit, self._lock = memory_limit, threading.Lock()
        self._engines: dict[ImportFolder, _Engine] = {}

    def call(
        self,
        function: Callable[..., T],
        folder: ImportFolder,
        *arguments: Any,
        cancelled: threading.Event | None = None,
        is_urgent: bool = True,
    ) -> T:
        """Call `function(folder, *arguments)` in the process of that folder's scenario."""
        cancelled = cancelled or threading.Event()
        engine = self._taken(folder, is_urgent)
        while engine is None:
            if cancelled.wait(LOOK_EVERY):
                raise Cancelled
            engine = self._taken(folder, is_urgent)
        try:
            return engine.process.call(function, folder, *arguments, cancelled=cancelled)
        finally:
            with self._lock:
                engine.calls -= 1
                engine.urgent_calls -= is_urgent
                engine.used_at = time.monotonic()
                engine.hurried_at = engine.used_at if is_urgent else engine.hurried_at

    def _taken(self, folder: ImportFolder, is_urgent: bool) -> _Engine | None:
        """Return the folder's engine with one more call counted, or None if the call must wait."""
        with self._lock:
            self._stop(lambda _, engine: not engine.process.is_alive)
            if folder not in self._engines:
                idle = [each for each in self._engines.values() if not each.calls]
                if idle and len(self._engines) >= MOST_ENGINES:
                    oldest = min(idle, key=lambda each: each.used_at)
                    self._stop(lambda _, engine: engine is oldest)
                if len(self._engines) >= MOST_ENGINES:
                    return None
                self._engines[folder] = _Engine(OwnProcess(self._limit))
            engine = self._engines[folder]
            is_hurried = engine.urgent_calls or time.monotonic() < engine.hurried_at + LULL
            if is_hurried and not is_urgent:
                return None
            engine.calls += 1
            engine.urgent_calls += is_urgent
            return engine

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
                self._engines.pop(folder).process.stop()
