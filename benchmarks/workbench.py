"""The workbench, in Chromium:  python -m benchmarks.workbench [NAME...]"""

import logging
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from playwright.sync_api import Page, sync_playwright

import fleetcover
from benchmarks import instances
from benchmarks.measuring import FLEETCOVER, best_of, command, main, row, target
from benchmarks.pages import frames_of
from tests.processes import free_port

OPTIONS = {
    "bbox": ",".join(map(str, instances.SAN_FRANCISCO)),
    "timezone": "America/Los_Angeles",
    "end": "2008-05-25",
}
FILES = {
    "logs": instances.CABS,
    "streets": instances.STREETS,
    "districts": instances.NEIGHBOURHOODS,
}
QUICKEST = {"solver": "greedy", "certify": False, "forecast": False}
# Each change comes so many seconds after the last plan showed, and so meets its forecast, the curve
# or its proof in the making.
PAUSES = (0.2, 1, 2, 4, 0.5, 3, 6)
LARGE_SWEEP = {"vehicles": 400, "seed": {"from": 0, "to": 99_999}, "time_limit": 1}
PAINTED = "() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


@contextmanager
def served(folder: Path) -> Iterator[Page]:
    """Yield a page that is signed in to a new service, with a worker's slot on each core."""
    words = [*FLEETCOVER, "serve", "--port", str(free_port()), "--dir", folder / "store"]
    service = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    try:
        address = re.search(r"http\S+", service.stdout.readline())[0]
        while not fleetcover.workers(redis=(folder / "store" / "url").read_text()):
            time.sleep(0.2)
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(
                executable_path=shutil.which("chromium"), args=["--disable-gpu"]
            )
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            page.set_default_timeout(300_000)
            page.goto(address)
            yield page
    finally:
        service.terminate()
        service.wait()


def to_a_first_plan(page: Page) -> float:
    """Return the seconds from choosing the files to the plan's map."""
    page.get_by_role("link", name="Projects").click()
    page.get_by_label("Name", exact=True).fill("San Francisco")
    page.get_by_role("button", name="New project").click()
    page.click("#further summary")
    for name, value in OPTIONS.items():
        page.fill(f"#option-{name}", value)
    started = time.perf_counter()
    for role, path in FILES.items():
        page.set_input_files(f"#slot-{role} input", path)
        page.wait_for_selector(f"#slot-{role} .uploads")
    page.click("#go")
    page.wait_for_selector("#running")
    page.get_by_role("link", name="Choose", exact=True).click()
    wait_for_the_map(page, "")
    return time.perf_counter() - started


def wait_for_the_map(page: Page, earlier: str) -> None:
    """Wait until the map has painted another plan than the one with the earlier address."""
    page.wait_for_function(
        """(earlier) => {
            const shows = document.getElementById("map-section")?.dataset.shows ?? "";
            return shows.includes("plan=") && !shows.includes(earlier.split("?")[1]);
        }""",
        arg=earlier,
    )
    page.evaluate(PAINTED)


def changes_of_budget(page: Page, first: int) -> list[float]:
    seconds = []
    for budget, pause in enumerate(PAUSES, first):
        time.sleep(pause)
        page.fill("#budget", str(budget))
        earlier, started = page.url, time.perf_counter()
        page.keyboard.press("Enter")
        wait_for_the_map(page, earlier)
        seconds.append(time.perf_counter() - started)
    return seconds


def city() -> None:
    """San Francisco's streets and a week of cabs, beside the commands and a warm greedy solve"""
    with tempfile.TemporaryDirectory() as name:
        folder, scenario = Path(name), Path(name, "week.msgpack")
        flags = [f"--{key}={value}" for key, value in (OPTIONS | FILES).items() if key != "logs"]
        imported = command(*FLEETCOVER, "import", FILES["logs"], *flags, "-o", scenario)[0]
        quickly = ["--solver", "greedy", "--no-certify", "--no-forecast"]
        solved = command(*FLEETCOVER, "solve", scenario, "--budget", 30, *quickly)[0]
        week = fleetcover.load(scenario)
        greedy = best_of(4, lambda: fleetcover.solve(week, budget=30, **QUICKEST))
        row(["seconds", "import", "solve", "warm greedy"])
        row(["", imported, solved, greedy])

        with served(folder) as page:
            target(
                "to a first plan, by the commands",
                to_a_first_plan(page) / (imported + solved),
                most=1.2,
            )
            for load, first in (("idle", 31), ("busy", 41)):
                if load == "busy":
                    url = (folder / "store" / "url").read_text()
                    sweep = fleetcover.submit({"grid": [LARGE_SWEEP]}, redis=url)
                seconds = changes_of_budget(page, first)
                row([f"seconds to the map, workers {load}", median(seconds), max(seconds)])
                target(
                    "the slowest, by twice greedy and a second",
                    max(seconds) / (2 * greedy + 1),
                    most=1,
                )
            assert fleetcover.cancel(sweep, redis=url).done, "the sweep kept no worker busy"
            page.wait_for_selector("#search[data-state=done]")
            page.wait_for_selector("#curve[data-is-complete]")
            frames_of(page)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main(city)
