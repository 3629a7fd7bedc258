"""Start-up, beside the first release:  python -m benchmarks.starting [NAME...]"""

import os
import statistics
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import fleetcover
from benchmarks.measuring import FLEETCOVER, command, main, row, target

RELEASE = "df32b2e"

_scratch = tempfile.TemporaryDirectory()
SCRATCH = Path(_scratch.name)


@cache
def _release() -> dict[str, str]:
    """Its package alone, ahead of today's on the path, so that both use the same libraries."""
    source, site = SCRATCH / "source", SCRATCH / "site"
    subprocess.run(["git", "clone", "--quiet", Path(__file__).parents[1], source], check=True)
    subprocess.run(["git", "-C", source, "checkout", "--quiet", RELEASE], check=True)
    install = ["install", "--quiet", "--no-deps", "--no-build-isolation", "--target", site, source]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    return {"PYTHONPATH": str(site)}


def _compare(words: list[object], repeats: int, is_cold: bool, most: float) -> None:
    times: dict[str, list[float]] = {"the release": [], "today": []}
    for repeat in range(repeats + (not is_cold)):
        for (name, own), variables in zip(times.items(), (_release(), {}), strict=True):
            kernels = SCRATCH / f"kernels {name} {repeat if is_cold else 'warm'}"
            environment = os.environ | variables | {"NUMBA_CACHE_DIR": str(kernels)}
            with tempfile.TemporaryDirectory() as folder:
                own.append(command(*FLEETCOVER, *words, env=environment, cwd=folder)[0])
    before, now = (statistics.median(own[-repeats:]) for own in times.values())
    row(["seconds: the release, and today", before, now])
    target("share of the release's time", now / before, most=most)


def cold() -> None:
    """a first `greedy` solve, with its certificate"""
    fleetcover.save(fleetcover.generate(200, required_share=0), path := SCRATCH / "scenario.json")
    _compare(["solve", path, "--solver", "greedy", "--budget", 10], 1, is_cold=True, most=1 / 3)


def warm() -> None:
    """`run` on a sweep of one run"""
    (path := SCRATCH / "one.toml").write_text('[[grid]]\nvehicles = 20\nsolver = "greedy"\n')
    _compare(["run", path], 5, is_cold=False, most=1 / 2)


if __name__ == "__main__":
    main(cold, warm)
