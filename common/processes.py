"""Looks at processes and their descendants, and kills them."""

import os
import signal
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import psutil

NICENESS = 10  # a tenth of a core, beside a process that wants all of it


def is_running(pid: int) -> bool:
    """Say whether a child process still runs, and leave its exit status for the pool to collect."""
    try:
        if hasattr(os, "waitid"):  # a tenth of psutil's cost, but not on every system
            return os.waitid(os.P_PID, pid, os.WEXITED | os.WNOHANG | os.WNOWAIT) is None
        return bool(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
    except (ChildProcessError, psutil.Error):
        return False


def descendants_of(pid: int) -> list[psutil.Process]:
    try:
        return list(psutil.Process(pid).children(recursive=True))
    except psutil.Error:
        return []


def has_children() -> bool:
    """Say whether this process has any, dead ones included, without a look at every process."""
    if not hasattr(os, "waitid"):
        return bool(descendants_of(os.getpid()))
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


def memory_of(pid: int, exact_above: float = 0) -> int:
    """Return the resident bytes of a process and all its descendants.

    Pages that the descendants share count once, if the plain sum is above `exact_above`. Working
    that out takes milliseconds.
    """
    try:
        own = psutil.Process(pid).memory_info().rss
    except psutil.Error:
        return 0
    others = descendants_of(pid)
    plain = own + _sum_over(others, lambda each: each.memory_info().rss)
    return int(plain if plain <= exact_above else own + _sum_over(others, _proportional_size))


def cpu_seconds_of(processes: Iterable[psutil.Process]) -> float:
    """Return the processor time of these processes, with that of the children they have lost."""
    return _sum_over(processes, lambda each: sum(each.cpu_times()[:4]))


def _proportional_size(process: psutil.Process) -> int:
    memory = process.memory_full_info()
    return int(getattr(memory, "pss", memory.uss))


def _sum_over(processes: Iterable[psutil.Process], of: Callable[[psutil.Process], float]) -> float:
    total = 0.0
    for process in processes:
        with suppress(psutil.Error):
            total += of(process)
    return total


def private_memory_of(pid: int) -> int:
    """Return the bytes that a slot holds beyond the worker that it is a copy of."""
    try:
        return max(psutil.Process(pid).memory_info().rss - psutil.Process().memory_info().rss, 0)
    except psutil.Error:
        return 0


def lower_priority(pid: int) -> None:
    """Have a new process that leads a session give way to others, with all that it will start."""
    with suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, pid, NICENESS)
    with suppress(OSError):  # Linux may first share the cores out among sessions
        Path(f"/proc/{pid}/autogroup").write_text(str(NICENESS))


def kill_with_children(pid: int) -> None:
    with suppress(psutil.Error):
        kill_all([psutil.Process(pid), *descendants_of(pid)])


def kill_all(processes: Iterable[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def cause_of_death(code: int | None) -> str:
    """Describe an exit status, in which a signal's number is negative."""
    if code is None:
        return "its process crashed"
    if -code in list(signal.Signals):
        hint = ", perhaps for lack of memory" if code == -signal.SIGKILL else ""
        return f"its process crashed: killed by {signal.Signals(-code).name}{hint}"
    return f"its process crashed with exit status {code}"
