"""The map of a plan's page, in Chromium:  python -m benchmarks.pages [NAME...]"""

import logging
import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

import fleetcover
from benchmarks import instances
from benchmarks.measuring import main, target

# Takes a step before each of 90 frames, and returns the frames a second.
FRAMES = """async (kind) => {
    const [map, slider] = ["map", "slider"].map((id) => document.getElementById(id));
    const steps = {
        pan: (n) => map.dispatchEvent(
            new KeyboardEvent("keydown", { key: n % 6 < 3 ? "ArrowLeft" : "ArrowRight" })
        ),
        period: (n) => {
            slider.value = n + 1;
            slider.dispatchEvent(new Event("input"));
        },
    };
    const started = performance.now();
    for (let n = 0; n < 90; n++) {
        steps[kind](n);
        await new Promise(requestAnimationFrame);
    }
    return 90_000 / (performance.now() - started);
}"""


def frames() -> None:
    """frames a second with no graphics card, on San Francisco's streets and a week of cabs"""
    maps = {"streets": instances.STREETS, "districts": instances.NEIGHBOURHOODS}
    week = instances.cabs(end="2008-05-25", **maps)
    plan = fleetcover.solve(week, "greedy", budget=30, forecast=False)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = fleetcover.report(plan, Path(folder, "plan.html"), scenario=week)
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-gpu"]
        )
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.goto(path.as_uri())
        frames_of(page)


def frames_of(page: Page) -> None:
    page.locator("#map").scroll_into_view_if_needed()
    page.click("#closer")
    target("panning", page.evaluate(FRAMES, "pan"), least=30)
    page.select_option("#period", index=42)
    target("panning in one period", page.evaluate(FRAMES, "pan"), least=30)
    page.click("#further")
    target("stepping through periods", page.evaluate(FRAMES, "period"), least=30)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main(frames)
