"""The workbench, in a real browser."""

import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import islice

import polars as pl
import pytest
from playwright.sync_api import expect

from fleetcover.producer.example.town_files import bus_log, van_log
from tests.interface.service.test_console import signed_in
from tests.interface.workbench.conftest import HOSTILE, Project, serve_workbench
from tests.pages import barriers
from tests.processes import until


def opened(browse, team, client, path, **options):
    page = signed_in(browse, team, client, **options)
    page.goto(f"{team.address}{path}")
    return page


def settled(page):
    """Wait until the search has ended, and the map and the curve show its plan."""
    expect(page.locator("#search")).to_have_attribute("data-state", "done")
    expect(page.locator("#curve[data-is-complete]")).to_be_visible()
    colours = page.get_attribute("#map-card", "data-colours")
    expect(page.locator("#map-section")).to_have_attribute("data-shows", colours)


def changed(page, action):
    """Do something that leads to another plan."""
    before = page.get_attribute(".choose", "data-plan")
    action()
    expect(page.locator(".choose")).not_to_have_attribute("data-plan", before)
    settled(page)


def typed(page, field, text):
    changed(page, lambda: (page.fill(field, text), page.keyboard.press("Enter")))


def check(page):
    assert not barriers(page)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert not page.locator("main img").count()


def test_the_example_town_opens_with_one_click_under_a_prefix(lab, browse):
    serve_workbench(lab, "--prefix", "/fleet").worker()
    page = signed_in(browse, lab, lab.ann, "fleet/")
    page.get_by_role("link", name="Open the workbench").click()
    page.wait_for_load_state()
    check(page)
    page.get_by_role("button", name="Open the example town").click()
    settled(page)
    expect(page.locator("#proof")).to_have_text("Proved best for the imported days")
    expect(page.locator("#expected")).to_contain_text(re.compile(r"about \d+%\s+likely"))
    assert page.locator("#map .station").count() == 5


def test_files_are_dropped_asked_about_and_imported_while_the_tab_is_closed(team, browse):
    page = opened(browse, team, team.ann, "projects")
    page.get_by_label("Name", exact=True).fill(HOSTILE)
    page.keyboard.press("Enter")
    page.wait_for_url("**/files")
    log = van_log(range(5), [0]).replace("vehicle,time,latitude,longitude", "<img>,when,a,b")
    dropped = page.evaluate_handle(
        """([name, log]) => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([log], name));
            transfer.items.add(new File(["x".repeat(2000001)], "large.csv"));
            return transfer;
        }""",
        [f"{HOSTILE} 50%#?.csv", log],
    )
    page.dispatch_event("#slot-logs", "drop", {"dataTransfer": dropped})
    expect(page.locator("#outcome")).to_contain_text(
        "large.csv: is over this service's limit of 2 MB"
    )
    expect(page.locator(".uploads li")).to_have_count(1)
    page.get_by_label("Side of a square").fill("250")
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.locator("#trouble")).to_contain_text("could each be the latitude")
    expect(page.locator(".columns li").first).to_contain_text("<img> van-0, van-1, van-2")
    check(page)
    page.select_option("#roles [name=b]", label="latitude")
    page.select_option("#roles [name=a]", label="latitude")  # which b then loses
    page.select_option("#roles [name=b]", label="longitude")
    page.get_by_role("button", name="Use these columns").click()
    expect(page.locator("#running")).to_be_visible()
    path = page.url.removeprefix(team.address)
    page.close()

    project = Project(team.ann, path.split("/")[1])
    until(lambda: project.get()["importing"]["state"] == "done")
    page = opened(browse, team, team.ann, path, width=375)
    expect(page.locator("#found")).to_contain_text("square cells of 250 m")
    expect(page.locator("#map-notes")).to_contain_text("46.05° N, 14.5")
    expect(page.locator("#map .traces")).to_be_attached()
    check(page)
    page.locator(".uploads button").click()
    expect(page.locator("#outdated")).to_be_visible()


def test_rules_are_set_by_keyboard_undone_and_mended_by_a_button(team, city, browse):
    city.plan(budget=9)
    page = opened(browse, team, team.ann, f"projects/{city.id}")
    settled(page)
    changed(page, lambda: page.press("#budget-slider", "ArrowRight"))
    assert page.input_value("#budget") == page.input_value("#budget-slider") != "9"
    expect(page.locator("#budget-slider")).to_be_focused()
    changed(page, page.go_back)
    assert page.input_value("#budget") == "9"

    van = page.locator("#vehicles [data-route^=van]").first.inner_text()
    page.get_by_role("button", name=van, exact=True).press("Enter")
    expect(page.locator("#legend")).to_contain_text(f"{van}, in any period")
    changed(page, lambda: page.get_by_role("button", name=f"Ban {van}", exact=True).press("Enter"))
    expect(page.get_by_role("button", name=van, exact=True)).to_have_count(0)
    expect(page.locator("#vehicles .scroll")).to_be_focused()
    page.fill("#vehicle", van)
    changed(page, page.locator("#pinning [data-put=include]").click)
    expect(page.locator("#chips-include")).to_contain_text(van)
    expect(page.locator("#chips-exclude")).to_have_count(0)
    page.fill("#calibration", "soon"), page.keyboard.press("Enter")
    expect(page.locator("#outcome")).to_contain_text("The rules stay as they were: ")
    expect(page.locator("#calibration[aria-invalid=true]")).to_have_value("soon")

    typed(page, "#floor", "90")
    expect(page.locator("#no-plan")).to_contain_text("a floor of 90%")
    expect(page.locator("#calibration")).to_have_value("")
    expect(page.locator("#headline .tiles, #vehicles, #hand-over")).to_have_count(0)
    check(page)
    changed(page, page.get_by_role("button", name="Plan with a floor of").click)
    assert 0 < float(page.input_value("#floor")) < 90
    check(page)


def test_a_missed_street_is_required_from_the_map(team, city, browse):
    plan = city.plan(budget=3)["id"]
    page = opened(browse, team, team.ann, f"projects/{city.id}/choose?plan={plan}")
    settled(page)
    page.select_option("#district", label="Westbrook")
    street = page.locator("#lacking button").first
    name = street.inner_text()
    street.click()
    expect(page.locator("#pointed")).to_contain_text(f"{name}, in Westbrook: missed")
    changed(page, page.get_by_role("button", name="Require the selected segment").click)
    expect(page.locator("#pointed")).to_contain_text(f"{name}, in Westbrook: covered")
    expect(page.locator("#chips-require")).to_contain_text(name)
    assert page.locator("#map .required").all_text_contents() == ["◆"]
    changed(page, page.get_by_role("button", name="No longer require the selected").click)
    assert page.get_attribute(".choose", "data-plan") == plan


@pytest.mark.parametrize(("width", "scheme"), [(1280, "light"), (375, "dark")])
def test_plans_are_saved_downloaded_compared_and_tracked(team, city, browse, put, width, scheme):
    path = f"projects/{city.id}/choose"
    page = opened(browse, team, team.ann, path, width=width, color_scheme=scheme)
    names = [f"{HOSTILE} {width} {budget}" for budget in (0, 1)]
    for number, name in enumerate(names):
        plan = city.plan(budget=4 + number + width / 10_000)["id"]
        page.goto(f"{team.address}{path}?plan={plan}")
        settled(page)
        page.get_by_label("Name of this plan").fill(name), page.keyboard.press("Enter")
        expect(page.locator("#search")).to_contain_text(f"Saved as {name}")
    check(page)
    with page.expect_download() as download:
        page.get_by_role("link", name="Depot's sheet").click()
    assert pl.read_csv(download.value.path()).height == page.locator("#vehicles tbody tr").count()

    page.get_by_role("link", name="Saved plans").click()
    for field, name in zip(("first", "second"), names, strict=True):
        page.select_option(f"[name={field}]", label=name)
    check(page)
    page.get_by_role("button", name="Show what changes").click()
    expect(page.locator("#legend")).to_contain_text("gained")
    check(page)
    page.goto(f"{team.address}projects/{city.id}/campaign?plan={plan}")
    page.set_input_files("input[type=file]", put("later.csv", van_log(range(20), [7])))
    expect(page.locator(".uploads")).to_contain_text("later.csv")
    page.get_by_role("button", name="Track", exact=True).click()
    expect(page.locator("h1")).to_contain_text("the campaign on 2025-03-10")
    expect(page.locator("#legend")).to_contain_text("all its passes")
    check(page)


def test_duties_of_several_days_begin_as_a_roster_and_can_be_laid_on_one_day(team, browse):
    log = "".join(islice(bus_log(), 24_000))
    project = Project.new(team.ann, {"buses.csv": ("logs", log)})
    project.imported(by="duty")
    page = opened(browse, team, team.ann, f"projects/{project.id}")
    settled(page)
    expect(page.locator("#roster")).to_contain_text("duties of 3 days. The plan is a roster")
    expect(page.locator("#vehicles")).to_contain_text("route ")
    check(page)
    page.get_by_role("button", name="the same duties for every day").click()
    page.wait_for_url("**/files")
    until(lambda: project.get()["imports"][-1]["options"] == {"by": "duty", "fold": "day"})
    page.get_by_role("link", name="Choose", exact=True).click()
    settled(page)
    expect(page.locator("#duties")).to_contain_text("every day")
    expect(page.locator("#roster")).to_have_count(0)


def test_a_viewer_sees_a_plan_and_has_no_control_to_change_it(team, city, browse):
    plan = city.plan(budget=6)["id"]
    page = browse(team.address)
    page.goto(f"{team.address}projects/{city.id}/choose?plan={plan}")
    page.get_by_label("Your token").last.fill(team.vera.token), page.keyboard.press("Enter")
    settled(page)
    expect(page.locator("#budget")).to_have_value("6")
    expect(page.locator("#budget")).to_be_disabled()
    expect(page.locator("#require, #vehicles [data-put], #hand-over form")).to_have_count(0)


def test_tiles_come_from_the_server_that_the_operator_names(lab, browse):
    asked = []

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    server = lab.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), Tiles))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    lab.callback(server.shutdown)
    tiles = f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}.png"
    serve_workbench(lab, "--tiles", tiles, "--tiles-credit", "<b>Our maps")
    project = Project.new(lab.ann, {"log.csv": ("logs", van_log(range(20), [0]))})
    project.imported()
    page = signed_in(browse, lab, lab.ann)
    page.route(f"http://127.0.0.1:{server.server_port}/**", lambda route: route.continue_())
    page.goto(f"{lab.address}projects/{project.id}/files")
    expect(page.locator("main")).to_contain_text("Background: <b>Our maps")
    # The tiles that hold the town's centre, at 46.05° N and 14.5° E.
    centres = {"/12/2212/1456.png", "/13/4425/2912.png"}
    until(lambda: page.wait_for_timeout(50) or centres & set(asked), 20)
