"""What the benchmarks share: a command line, a stopwatch, and verdicts."""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

FLEETCOVER = [sys.executable, "-P", "-m", "fleetcover"]
PEERS = os.environ.get("FLEETCOVER_PEERS", ".venv-peers/bin/python")

_missed: list[str] = []


def main(*benchmarks: Callable[[], None]) -> None:
    """Run those named on the command line, or all. Exits with 1 if a target is missed."""
    by_name = {each.__name__.replace("_", "-"): each for each in benchmarks}
    parser = argparse.ArgumentParser()
    parser.add_argument("names", nargs="*", metavar="|".join(by_name))
    for name in parser.parse_args().names or by_name:
        if name not in by_name:
            parser.error(f"no benchmark {name!r}")
        print(f"\n== {name}: {by_name[name].__doc__}", flush=True)
        by_name[name]()
    sys.exit(bool(_missed))


def one_core() -> None:
    """For this process and all that it starts."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def target(what: str, value: float, least: float = -1e300, most: float = 1e300) -> None:
    met = least <= value <= most
    limits = {"at least": least, "at most": most}
    wanted = ", ".join(f"{word} {limit:g}" for word, limit in limits.items() if abs(limit) < 1e300)
    print(f"{'met   ' if met else 'MISSED'} {what}: {value:,.4g} ({wanted})", flush=True)
    if not met:
        _missed.append(what)


def best_of(repeats: int, work: Callable[[], object]) -> float:
    """Seconds."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def command(*words: object, **options: Any) -> tuple[float, float]:
    """The seconds and the peak megabytes of a process."""
    # Started from a small process, since a child's peak includes its parent's size at the fork.
    relay = (
        "import resource, subprocess, sys; status = subprocess.call(sys.argv[1:], stdout=2);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss); sys.exit(status)"
    )
    started = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-S", "-c", relay, *map(str, words)],
        capture_output=True,
        text=True,
        **options,
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return time.perf_counter() - started, int(done.stdout) * 1024 / 1e6


def peer(name: str, matrix: Path, budget: int) -> dict[str, float]:
    """The `coverage` and the `seconds` of a library in peers.py."""
    words = [PEERS, Path(__file__).with_name("peers.py"), name, matrix, str(budget)]
    done = subprocess.run(words, capture_output=True, text=True)
    if done.returncode:
        cause = (done.stderr.strip().splitlines() or ["stopped after 120 s"])[-1]
        print(f"{name}: no answer: {cause[:150]}")
        return {"coverage": float("nan"), "seconds": float("nan")}
    answer = json.loads(done.stdout.splitlines()[-1])
    row([name, answer["coverage"], answer["seconds"]])
    return answer


def row(cells: Sequence[object], width: int = 12) -> None:
    first, *rest = (f"{cell:,.6g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"{first:<34}" + "".join(f"{cell:>{width}}" for cell in rest), flush=True)
