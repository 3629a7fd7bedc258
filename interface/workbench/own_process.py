"""A process that makes calls for the service, under a limit on its memory.

Each call has a socket and a thread of its own, so a slow one holds up no other. The caller cancels
one by closing its socket. The process ends when the service does.
"""

import logging
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TypeVar

from fleetcover.common.errors import FleetcoverError, TooLarge
from fleetcover.common.facts import size
from fleetcover.common.processes import cause_of_death, lower_priority, memory_of
from fleetcover.workbench import calls

T = TypeVar("T")

LOOK_EVERY = 0.1  # seconds between looks at the memory, and at whether the call is still wanted
_START = f"from {calls.__name__} import answer_calls; answer_calls()"

log = logging.getLogger(__name__)


class Cancelled(Exception):
    """The caller no longer wants the answer."""


class OwnProcess:
    def __init__(self, memory_limit: int, yields: bool = False) -> None:
        """One that `yields` gives way to the others when the cores are short."""
        self._limit, self._cause = memory_limit, ""
        self._scratch = tempfile.mkdtemp(prefix="fleetcover-")
        self._control, theirs = socket.socketpair()
        # It reads what users upload, so it gets none of the service's secrets. And no path may be
        # relative, since its working folder will be one that they fill.
        environment = {k: v for k, v in os.environ.items() if not _is_secret(k)}
        environment["PYTHONPATH"] = os.pathsep.join(str(Path(p).absolute()) for p in sys.path)
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                env=environment | {"TMPDIR": self._scratch},
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        if yields:
            lower_priority(self._process.pid)

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    @property
    def memory(self) -> int:
        return memory_of(self._process.pid, self._limit)

    def call(
        self,
        function: Callable[..., T],
        *arguments: Any,
        cancelled: threading.Event | None = None,
        on_progress: Callable[[float], None] = lambda share: None,
    ) -> T:
        ours, theirs = socket.socketpair()
        with Connection(ours.detach()) as line, suppress(EOFError, ConnectionError):
            with theirs, suppress(OSError):  # a process that has ended shows below
                socket.send_fds(self._control, [b"."], [theirs.fileno()])
            line.send((function, arguments))
            while True:
                if cancelled and cancelled.is_set():
                    raise Cancelled
                self._keep_to_the_limit()
                if line.poll(LOOK_EVERY):
                    reply = line.recv()
                    if not isinstance(reply, float):
                        return _answer_in(reply)
                    on_progress(reply)
        self.stop(cause="")
        raise FleetcoverError(self._cause or cause_of_death(self._process.returncode))

    def _keep_to_the_limit(self) -> None:
        if self.memory > self._limit:
            self.stop(
                f"this needs more memory than the service's limit of {size(self._limit)}; take "
                f"fewer days, a smaller area or longer periods, or have the service started with "
                f"a higher --project-memory"
            )
            raise TooLarge(self._cause)

    def stop(self, cause: str = "the project was closed meanwhile") -> None:
        """End the process. The first cause is what its calls are told."""
        self._cause = self._cause or cause
        if self._process.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        self._control.close()
        shutil.rmtree(self._scratch, ignore_errors=True)


def _is_secret(variable: str) -> bool:
    return variable.startswith("FLEETCOVER_") or "PASSWORD" in variable


def _answer_in(reply: calls.Reply) -> Any:
    if reply.traceback:
        log.error("%s", reply.traceback)
    if reply.error:
        raise reply.error
    return reply.answer
