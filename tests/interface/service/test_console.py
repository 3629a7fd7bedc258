"""The console, in a real browser."""

import polars as pl
import pytest
from playwright.sync_api import expect

import fleetcover
from tests.interface.service.conftest import serve_team, text
from tests.pages import barriers
from tests.processes import grid, sleepy

HOSTILE = '<img src=x onerror=alert(1)>"</b>' + "W" * 80

expect.set_options(timeout=40_000)


def signed_in(browse, lab, client, prefix="", **options):
    page = browse(lab.address + prefix, **options)
    page.get_by_label("Your token").last.fill(client.token)
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_have_text("Overview")
    return page


def test_a_sweep_is_checked_queued_steered_and_deleted_under_a_prefix(lab, browse):
    serve_team(lab, "--prefix", "/fleet")
    page = signed_in(browse, lab, lab.ann, "fleet/")
    page.get_by_role("link", name="Submit").click()
    page.fill("#text", "[[grid]]\nvehicle = 9")
    page.get_by_role("button", name="Check it").click()
    expect(page.locator("#outcome")).to_contain_text("vehicles")
    fleetcover.save(fleetcover.generate(9), lab.folder / "city.json")
    own = lab.write("mine.toml", '[[grid]]\nscenario = "city.json"\nbudget = [2, 3]')
    page.set_input_files("#file", own)
    page.set_input_files("#scenarios", lab.folder / "city.json")
    page.get_by_role("button", name="Check it").click()
    expect(page.locator("#findings")).to_contain_text("mine has 2 runs")
    assert fleetcover.status(redis=lab.url) == []
    page.keyboard.press("Enter")
    page.wait_for_url("**/sweeps/*")  # and for its script, without which a button does nothing

    page.get_by_role("button", name="Pause").click()
    expect(page.locator("#progress")).to_contain_text("It is paused")
    page.get_by_label("Priority").fill("3")
    page.get_by_role("button", name="Set").click()
    expect(page.locator("#details")).to_contain_text("priority 3")
    page.get_by_role("button", name="Resume").click()
    lab.worker()
    expect(page.locator("#progress")).to_contain_text("It is done")
    with page.expect_download() as download:
        page.get_by_text("Rows as csv").click()
    assert download.value.suggested_filename == "mine.csv"
    assert pl.read_csv(download.value.path()).height == 2

    page.click("#delete")
    page.keyboard.press("Enter")  # the focus is on keeping it
    assert lab.status("mine").done == 2
    page.click("#delete")
    page.click("#question-yes")
    expect(page.locator("#paging")).to_contain_text("0 sweeps")


def test_failed_runs_are_retried_and_a_sweep_is_cancelled_after_a_question(lab, browse):
    serve_team(lab)
    lab.worker()
    failing = lab.ann.submit(text("failing", seeds=2, solver="always-raises"))
    lab.finished(failing)
    page = signed_in(browse, lab, lab.ann)
    page.goto(f"{lab.address}sweeps/{failing}")
    lab.cure()
    page.click("#retry")
    expect(page.locator("#question-text")).to_contain_text("Retry 2 failed runs?")
    page.click("#question-yes")
    expect(page.locator("#failures")).to_contain_text("None.")
    assert lab.finished(failing)["status"].to_list() == ["feasible"] * 2

    waiting = lab.ann.submit(text("waiting", more='needs = "gpu"'))
    page.goto(f"{lab.address}sweeps/{waiting}")
    page.click("#cancel")
    page.keyboard.press("Escape")
    assert lab.status(waiting).state == "queued"
    page.click("#cancel"), page.click("#question-yes")
    expect(page.locator("#progress")).to_contain_text("It is cancelled")


def test_refreshes_keep_focus_and_selection_and_an_outage_is_shown_and_survived(lab, browse):
    serve_team(lab)
    sweep = lab.ann.submit(text())
    page = signed_in(browse, lab, lab.ann)
    page.focus(f"#sweep-{sweep} a")
    page.evaluate("getSelection().selectAllChildren(document.querySelector('h1'))")
    page.evaluate("document.querySelector('#troubles p').isOld = true")
    lab.ann.submit(text("newer"))
    expect(page.locator("#sweeps")).to_contain_text("newer")
    assert page.evaluate("getSelection().toString()") == "Overview"
    assert page.evaluate("document.querySelector('#troubles p').isOld")
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_have_text("test")

    # A hidden page does not refresh, so the link is still there when the store has gone.
    page.evaluate("Object.defineProperty(document, 'hidden', {value: true, configurable: true})")
    lab.redis.process.terminate(), lab.redis.process.wait(20)
    page.get_by_text("Rows as csv").click()
    expect(page.locator("#outcome")).to_contain_text("store is down")
    page.evaluate("delete document.hidden")
    expect(page.locator("h1")).to_have_text("Redis is down")
    lab.redis.start()
    expect(page.locator("h1")).to_have_text("test")
    with page.expect_download() as download:
        page.get_by_text("Its file").click()
    assert download.value.path().read_text() == text()
    lab.served.destroy()
    expect(page.locator("#stale")).to_be_visible()


@pytest.mark.parametrize(("width", "scheme"), [(1280, "light"), (375, "dark")])
def test_every_page_says_what_went_wrong_fits_and_passes_axe(team, browse, width, scheme):
    worker = team.worker("--name", f"node{width}")
    failing = team.submit(grid(HOSTILE, solver=["auto", "raises"], required_share=0))
    planless = team.submit(grid("planless", 2, solver="auto", budget=0, required_share=0.5))
    team.finished(failing), team.finished(planless)
    team.submit(sleepy(300, name="slow"))
    page = signed_in(browse, team, team.root, width=width, color_scheme=scheme)
    for path, words in {
        "": "no run found a plan",
        "sweeps": "<img src=x",
        f"sweeps/{failing}": "<b>no luck</b>",
        f"sweeps/{planless}": "2 runs, infeasible",
        "sweeps/none": "No sweep",
        "workers": f"node{width}",
        "submit": "Check it",
        "signin": "Your token",
        f"worker?name=node{width}": "solver=sleeps",
    }.items():
        page.goto(team.address + path)
        expect(page.locator("main")).to_contain_text(words)
        assert page.evaluate("document.documentElement.scrollWidth") <= width, path
        assert not page.locator("main img").count()
        assert not barriers(page), path
    page.click("#drain"), page.click("#question-yes")
    expect(page.locator("main")).to_contain_text("It is draining")
    team.root.post("sweeps/slow/cancel")
    assert worker.wait(40) == 0
