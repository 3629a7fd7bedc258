"""A process that is restarted if it dies, and never outlives ours."""

import logging
import os
import subprocess
import sys
import time
from pathlib import Path

from fleetcover.common.errors import FleetcoverError
from fleetcover.common.processes import lower_priority
from fleetcover.embedded import tether

MAX_QUICK_DEATHS = 20  # in a row, each within QUICK seconds of the start
QUICK = 10.0

log = logging.getLogger(__name__)


class TetheredProcess:
    """A command run under tether.py, so that it ends when this process does."""

    def __init__(
        self,
        name: str,
        command: list[str],
        scratch: Path,
        environment: dict[str, str],
        *keep: int,
        yields: bool = False,
    ) -> None:
        """One that `yields` gives way to other processes when the cores are short."""
        self._yields = yields
        self._name, self._environment, self._keep = name, environment, keep
        self._command = [sys.executable, "-I", "-S", tether.__file__, str(scratch), *command]
        self._quick_deaths = 0
        self._start()

    def _start(self) -> None:
        self._started = time.monotonic()
        self._tether = subprocess.Popen(
            self._command,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            env=os.environ | self._environment,
            pass_fds=self._keep,
            start_new_session=True,  # out of reach of Ctrl-C, so that we stop things in order
        )
        if self._yields:
            lower_priority(self._tether.pid)

    def revive(self) -> None:
        if self._tether.poll() is None:
            return
        self.stop()
        was_quick = time.monotonic() - self._started < QUICK
        self._quick_deaths = self._quick_deaths + 1 if was_quick else 0
        if self._quick_deaths >= MAX_QUICK_DEATHS:
            raise FleetcoverError(
                f"{self._name} keeps stopping. What was solved is kept; mend the cause and run "
                f"again, or name another --out to start afresh"
            )
        if self._quick_deaths <= 1:
            log.warning("%s stopped; starting it again", self._name)
        self._start()

    def stop(self) -> None:
        if self._tether.stdin and not self._tether.stdin.closed:
            self._tether.communicate(b".")
        self._tether.wait()
