"""What the requests of one service share: its store, its threads, and what it has lately read."""

import threading
import time
from collections.abc import Callable, Hashable
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from anyio import CapacityLimiter, to_thread

from fleetcover.common.store import listing
from fleetcover.common.store.address import Address
from fleetcover.common.store.causes import count_planless
from fleetcover.common.store.connection import FIRST_CONTACT, Connection, Unavailable, Unwritable
from fleetcover.common.store.progress import Progress, progress_of_each
from fleetcover.service.guard import Rates
from fleetcover.service.settings import Settings

if TYPE_CHECKING:
    from fleetcover.workbench.workbench import Workbench

T = TypeVar("T")

QUICK_THREADS = 3  # more would only contend for the interpreter
HEAVY_THREADS = 2  # for sweeps, scenarios, reports and downloads; this also bounds their memory
PROJECT_THREADS = 32  # these mostly wait for other processes
FRESH_FOR = 2.0  # seconds for which all pages share one reading
DOWN_FOR = 1.0  # seconds after Redis was missed, in which no request waits for it again
MOST_KEPT = 500  # readings
COUNTED_AT_ONCE = 20_000  # rows of earlier releases, whose runs without a plan a list counts


class State:
    def __init__(self, address: Address, settings: Settings) -> None:
        self.workbench: Workbench | None = None  # where the service has a folder for projects
        self.store, self.settings = Connection(address, 2 * FIRST_CONTACT), settings
        self.rates = Rates(settings.rate)
        self._quick, self._heavy = CapacityLimiter(QUICK_THREADS), CapacityLimiter(HEAVY_THREADS)
        self._for_projects = CapacityLimiter(PROJECT_THREADS)
        self._readings: dict[Hashable, tuple[float, Any]] = {}
        self._reading = threading.RLock()
        self._down: tuple[float, str] = (0.0, "")

    async def quickly(self, work: Callable[..., T], *arguments: Any) -> T:
        return await to_thread.run_sync(self._tried, partial(work, *arguments), limiter=self._quick)

    async def slowly(self, work: Callable[..., T], *arguments: Any) -> T:
        return await to_thread.run_sync(self._tried, partial(work, *arguments), limiter=self._heavy)

    async def on_a_project(self, work: Callable[..., T], *arguments: Any) -> T:
        return await to_thread.run_sync(work, *arguments, limiter=self._for_projects)

    def _tried(self, work: Callable[[], T]) -> T:
        until, message = self._down
        if time.monotonic() < until:
            raise Unavailable(message)
        started = time.monotonic()
        try:
            return work()
        except Unavailable as error:
            if not isinstance(error, Unwritable) and time.monotonic() - started > DOWN_FOR:
                # A frozen Redis is slow to fail.
                self._down = time.monotonic() + DOWN_FOR, str(error)
            raise

    def recent(self, key: Hashable, read: Callable[[], T], seconds: float = FRESH_FOR) -> T:
        """Return a reading that is at most some seconds old."""
        with self._reading:
            until, found = self._readings.get(key, (0.0, None))
            if time.monotonic() > until:
                if len(self._readings) > MOST_KEPT:
                    self._readings.clear()
                found = read()
                self._readings[key] = time.monotonic() + seconds, found
            return found

    def forget(self) -> None:
        """After a change, so that its maker sees it at once."""
        self._readings = {}

    def sweeps(
        self, search: str, only: listing.Filter | None, offset: int, limit: int
    ) -> tuple[list[Progress], int]:
        """Return a page of the sweeps that match, the latest first, and how many match."""
        if search.strip() or only:
            entries = self.recent("entries", partial(listing.all_entries, self.store))
            matches = partial(listing.matching, entries, search, only)
            every = self.recent(("matching", search, only), matches)
            ids, total = every[offset : offset + limit], len(every)
        else:
            ids, total = listing.latest_sweeps(self.store, offset, limit)
        return self._counted(progress_of_each(self.store, ids)), total

    def _counted(self, page: list[Progress]) -> list[Progress]:
        room = COUNTED_AT_ONCE
        for progress in page:
            if progress.without_plan is None and progress.finished and progress.total <= room:
                room -= progress.total
                count_planless(self.store, progress)
        if room == COUNTED_AT_ONCE:
            return page
        return progress_of_each(self.store, [each.id for each in page])
