"""The far end of an `OwnProcess`, and what a function that runs there can ask of its call."""

import os
import shutil
import signal
import socket
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from fleetcover.common.errors import FleetcoverError, InputError

PROGRESS_EVERY = 0.25  # seconds
UNEXPECTED = "this failed unexpectedly; the service's log has the cause"

_own = threading.local()


class Reply(NamedTuple):
    answer: Any = None
    error: FleetcoverError | None = None
    traceback: str = ""


class _Call:
    def __init__(self, line: Connection) -> None:
        self.line, self.sending, self.reported = line, threading.Lock(), 0.0

    def send(self, message: Reply | float) -> None:
        with self.sending, suppress(OSError):  # the caller has gone
            self.line.send(message)


def answer_calls() -> None:
    control = socket.socket(fileno=int(sys.argv[1]))
    control.set_inheritable(False)
    with suppress(OSError):  # should the machine run out of memory, this goes before the service
        Path("/proc/self/oom_score_adj").write_text("1000")
    while True:
        _, descriptors, _, _ = socket.recv_fds(control, 1, 1)
        if not descriptors:
            break
        os.set_inheritable(descriptors[0], False)
        threading.Thread(target=_answer, args=[Connection(descriptors[0])], daemon=True).start()
    shutil.rmtree(os.environ["TMPDIR"], ignore_errors=True)
    os.killpg(0, signal.SIGKILL)


def _answer(line: Connection) -> None:
    call = _own.call = _Call(line)
    try:
        function, arguments = line.recv()
    except (EOFError, ConnectionError):  # it was cancelled at once
        return
    try:
        call.send(Reply(function(*arguments)))
    except InputError as error:  # a subclass may not survive pickling
        plain = InputError(str(error))
        plain.question = error.question
        call.send(Reply(error=plain))
    except FleetcoverError as error:
        call.send(Reply(error=FleetcoverError(str(error))))
    except BaseException:  # a panic in Polars is no Exception
        call.send(Reply(error=FleetcoverError(UNEXPECTED), traceback=traceback.format_exc()))


def progress_reporter() -> Callable[[float], None]:
    """Return a function that tells the caller how far this call has got. Any thread may use it."""
    call: _Call = _own.call

    def report(share: float) -> None:
        if time.monotonic() > call.reported + PROGRESS_EVERY:
            call.reported = time.monotonic()
            call.send(float(share))

    return report


def stop_if_caller_has_left() -> None:
    if _own.call.line.poll():  # a caller sends nothing more, but for closing its end
        raise FleetcoverError("the call was cancelled")


def when_caller_leaves(action: Callable[[], None]) -> None:
    """Do something once the caller has cancelled this call, or has its answer."""
    line: Connection = _own.call.line

    def watch() -> None:
        line.poll(None)
        action()

    threading.Thread(target=watch, daemon=True).start()
