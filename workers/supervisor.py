"""Watches a worker's slots from its main process, where no run can block or crash it."""

import logging
import math
import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from importlib.metadata import version
from typing import Any, NamedTuple

import billiard
import psutil

from fleetcover.common.errors import FleetcoverError, StoreError
from fleetcover.common.model.options import HANG_ALLOWANCE
from fleetcover.common.store import leases, sweeps
from fleetcover.common.store.connection import Connection
from fleetcover.common.store.leases import Lease, Solving, Ticket, WorkerReport
from fleetcover.common.sweep.keys import describe
from fleetcover.common.sweep.row import Outcome
from fleetcover.workers.journal import Entry, Journals
from fleetcover.workers.settings import HUNG, OVERDUE, Settings

TICK = 0.25  # seconds between looks at the slots
BEAT = 0.5  # and between heartbeats

log = logging.getLogger(__name__)

# Slots are forked only between ticks. One that inherited a lock from the middle of a tick, such as
# kombu's as it sends a ticket, would wait for it for ever.
_in_tick = threading.Lock()
os.register_at_fork(
    before=_in_tick.acquire, after_in_parent=_in_tick.release, after_in_child=_in_tick.release
)


class Settlement(NamedTuple):
    lease: Lease
    outcomes: list[Outcome]
    keep_next: bool = False
    cause: str = ""


class Supervisor:
    def __init__(
        self,
        store: Connection,
        settings: Settings,
        journals: Journals,
        send: Callable[[Ticket], None],
    ) -> None:
        self._store, self._settings, self._journals, self._send = store, settings, journals, send
        self._sweep = lru_cache(maxsize=64)(partial(sweeps.load_sweep, store))
        self._version = version("fleetcover")
        self._processes: dict[int, Any] = {}
        self._kill_causes: dict[int, str] = {}  # empty where the run is not to blame
        self._owed: list[Settlement] = []  # kept until Redis takes them
        self._trimmed: set[str] = set()
        self._lost: set[str] = set()
        self._last_beat = self._last_tick = self._awake_since = 0.0
        self._trouble = self._said = ""
        self._stop_by = math.inf
        self.redis_came_back = threading.Event()

    def stop(self) -> None:
        """Take no more work, and end what is in hand: within the grace, or at once if repeated."""
        repeated = self._stop_by < math.inf
        self._stop_by = time.monotonic() + (0 if repeated else self._settings.grace)
        self._journals.ask_to_stop()

    def run(self) -> None:
        """Return once stopped, when no slot holds work."""
        while True:
            with _in_tick:
                if not self._tick() and self._stop_by < math.inf:
                    break
            time.sleep(TICK if self._processes else TICK / 10)
        with suppress(StoreError):
            for settlement in self._owed:  # which a full Redis would not take
                leases.release(self._store, settlement.lease)
            leases.sign_off(self._store, self._settings.name)

    def _tick(self) -> bool:
        """Look after every slot, and say whether any work is still in hand."""
        if time.monotonic() - self._last_tick > HANG_ALLOWANCE / 2:
            self._awake_since = time.monotonic()  # the whole worker may have been frozen
        self._last_tick = time.monotonic()
        for process in billiard.active_children():
            if process.pid not in self._processes:
                try:
                    self._journals.admit(process.pid)
                except OSError as error:
                    self._say(f"a slot has no room for its journal: {error}")
                else:
                    self._processes[process.pid] = process
        dead = {pid for pid in self._processes if not _is_running(pid)}  # before their last words
        entries = self._journals.entries()
        for pid in dead:
            self._bury(pid, entries.pop(pid, Entry()))
        held = {pid: entry for pid, entry in entries.items() if entry.lease}
        for pid, entry in held.items():
            self._watch(pid, entry)
        try:
            self._talk_to_store(list(held.values()))
        except FleetcoverError as error:
            self._say(str(error))
            self._trouble = str(error)
        else:
            if self._trouble:
                log.info("Redis answers again")
                self._said = ""
                self.redis_came_back.set()
            self._trouble = ""
        return bool(held or (self._owed and time.monotonic() < self._stop_by))

    def _say(self, trouble: str) -> None:
        if trouble != self._said:
            log.warning("paused: %s", trouble)
        self._said = trouble

    def _watch(self, pid: int, entry: Entry) -> None:
        assert entry.lease is not None
        now, lease, limit = time.monotonic(), entry.lease, self._settings.memory_limit
        if now > self._stop_by:
            self._kill(pid, "")
        elif entry.run is None:
            return
        elif lease.id in self._lost and now - entry.begun > BEAT:
            self._kill(pid, "")  # cancelled, deleted, or given to another
        elif now > max(entry.deadline, self._awake_since + HANG_ALLOWANCE):
            self._kill(pid, f"{HUNG}, and was stopped after {now - entry.begun:.0f} s")
        elif limit and (used := _memory_of(pid)) > limit:
            self._kill(
                pid, f"it took {used // 10**6} MB, over the memory limit of {limit // 10**6} MB"
            )
        elif now - entry.claimed > OVERDUE and lease.id not in self._trimmed:
            self._trimmed.add(lease.id)
            if lease.first + len(outcomes := self._journals.outcomes(pid, entry)) == entry.run:
                self._owed.append(Settlement(lease, outcomes, keep_next=True))

    def _kill(self, pid: int, cause: str) -> None:
        self._kill_causes.setdefault(pid, cause)
        with suppress(psutil.Error):
            process = psutil.Process(pid)
            for victim in (process, *process.children(recursive=True)):
                victim.kill()

    def _bury(self, pid: int, entry: Entry) -> None:
        """Commit what a dead slot had finished, and charge the run that it died on."""
        process, cause = self._processes.pop(pid), self._kill_causes.pop(pid, None)
        if cause is None:
            cause = "" if self._stop_by < math.inf else _cause_of_death(process)
        if entry.lease:
            outcomes = self._journals.outcomes(pid, entry)
            cause = cause if entry.lease.first + len(outcomes) == entry.run else ""
            self._owed.append(Settlement(entry.lease, outcomes, cause=cause))
            tags = {"sweep": entry.lease.sweep, "run": entry.run}
            if cause:
                log.warning("an attempt failed: %s", cause, extra=tags)
            else:
                log.info("gave up the work in hand, at no cost in attempts", extra=tags)
        self._journals.forget(pid)

    def _talk_to_store(self, entries: list[Entry]) -> None:
        held = [entry.lease.id for entry in entries if entry.lease]
        held += [settlement.lease.id for settlement in self._owed]
        self._trimmed &= set(held)
        if time.monotonic() - self._last_beat >= BEAT or self._trouble:
            self._last_beat = time.monotonic()
            self._journals.show_life()
            report = WorkerReport(
                self._settings.name, self._settings.slots, self._version, self._solving(entries)
            )
            self._lost, tickets = leases.heartbeat(self._store, report, held, self._settings.lease)
            for ticket in tickets:
                self._send(ticket)
        while self._owed:
            leases.settle(self._store, *self._owed[0])
            self._owed.pop(0)

    def _solving(self, entries: list[Entry]) -> tuple[Solving, ...]:
        found = []
        for entry in entries:
            if entry.lease and entry.run is not None:
                with suppress(sweeps.NoSuchSweep):
                    keys = describe(self._sweep(entry.lease.sweep).keys_of(entry.run))
                    seconds = time.monotonic() - entry.begun
                    found.append(Solving(entry.lease.sweep, entry.run, keys, seconds))
        return tuple(found)


def _is_running(pid: int) -> bool:
    try:
        return bool(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def _memory_of(pid: int) -> int:
    """Resident bytes, with those of the slot's OR-Tools process."""
    try:
        process = psutil.Process(pid)
        return sum(each.memory_info().rss for each in (process, *process.children()))
    except psutil.Error:
        return 0


def _cause_of_death(process: Any) -> str:
    code = process.exitcode
    if code is None:
        return "its process crashed"
    if -code in list(signal.Signals):
        hint = ", perhaps for lack of memory" if code == -signal.SIGKILL else ""
        return f"its process crashed: killed by {signal.Signals(-code).name}{hint}"
    return f"its process crashed with exit status {code}"
