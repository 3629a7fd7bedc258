"""A worker's settings, and the timings that its parts must agree on. Times are in seconds."""

import math
import os
import socket
import uuid
from dataclasses import dataclass, field
from pathlib import Path

from fleetcover.common.errors import InputError

MAX_ATTEMPTS = 3
DEFAULT_GRACE = 20.0

BATCH = 0.8  # the work that a slot aims to claim at once
LAST_START = 1.2  # into a batch; after it the slot starts no further run
OVERDUE = 1.6  # into a batch; after it the supervisor hands back all but the run in hand
SETUP_ALLOWANCE = 900.0  # to load or generate a scenario and compile it

HUNG = "it hung"  # opens the cause of such a failure, which also counts as an overrun


def _lease_seconds() -> float:
    text = os.environ.get("FLEETCOVER_LEASE_SECONDS", "15")
    if not text.isdecimal() or int(text) < 4:  # a shorter one could pass between two heartbeats
        raise InputError(f"FLEETCOVER_LEASE_SECONDS: {text!r} is not allowed; give 4 or more")
    return int(text)


def _name() -> str:
    """Unique, though containers may share a host name and all be process 1."""
    return f"{socket.gethostname()[:48]}-{uuid.uuid4().hex[:6]}"


@dataclass(frozen=True)
class Settings:
    slots: int
    memory_limit: int | None = None  # bytes, for each slot
    grace: float = DEFAULT_GRACE
    lease: float = field(default_factory=_lease_seconds)
    name: str = field(default_factory=_name)
    is_private: bool = False  # that of a `run`, which leaves without waiting for Celery


def available_cpus(cgroup: Path = Path("/sys/fs/cgroup")) -> int:
    """The cores that this process may run on, within its container's quota."""
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    quotas = [_quota(cgroup / "cpu/cpu.cfs_quota_us", cgroup / "cpu/cpu.cfs_period_us")]
    own = Path(_read(Path("/proc/self/cgroup")).rpartition("0::/")[2].strip())
    quotas += [_quota(cgroup / group / "cpu.max") for group in (own, *own.parents)]
    return max(1, int(min(cores, *quotas)))


def _quota(*paths: Path) -> float:
    """Cores, from files that hold a quota and its period."""
    try:
        quota, period = map(int, " ".join(map(_read, paths)).split())
    except ValueError:  # no such files, or "max"
        return math.inf
    return quota / period if quota > 0 else math.inf


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
