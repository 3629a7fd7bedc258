"""A plan's page on a screen, on a phone and on paper."""

import re
from datetime import date, timedelta

import pytest

import fleetcover
from fleetcover.producer.report.plan_map import periods_label
from tests.pages import barriers, cut_on_paper, printed
from tests.producer.importer.fleets import HEADER, track
from tests.producer.importer.streets.blocks import collection, grid, log

WEST = [(-2, -2), (1.2, -2), (1.2, 6), (-2, 6), (-2, -2)]
EAST = [(1.2, -2), (6, -2), (6, 6), (1.2, 6), (1.2, -2)]


@pytest.fixture
def town(imported, put):
    """Van a drives Row 0, b half of Row 2 in the east, and c a block of Row 4 in the west."""
    names = [f"<i>Row {n}" for n in range(5)] + [f"Lane {n}" for n in range(5)]
    lines = [(points, {"name": name}) for (points, _), name in zip(grid(), names, strict=True)]
    districts = collection((WEST, {"name": "West"}), (EAST, {"name": "<b>East"}), kind="Polygon")
    drives = log((0, 0, 0), (100, 4, 0)) + log((0, 2, 2), (60, 4, 2), vehicle="b")
    drives += log((0, 0, 4), (60, 1, 4), vehicle="c")
    maps = {"streets": put("s.json", collection(*lines)), "districts": put("d.json", districts)}
    return imported(HEADER + drives, **maps)[0]


@pytest.fixture
def page_of(browse, tmp_path):
    def open_page(scenario, width=1280, touch=False, **rules):
        plan = fleetcover.solve(scenario, **rules)
        path = fleetcover.report(plan, tmp_path / "p.html", scenario=scenario)
        return browse(path.as_uri(), width=width, has_touch=touch)

    return open_page


def spot(page, street):
    """Where the middle of a street's first drawn segment is on the screen."""
    page.locator("#map").scroll_into_view_if_needed()
    return page.evaluate(
        """name => {
            const data = JSON.parse(document.getElementById("data").textContent);
            const path = data.paths[data.names.indexOf(name)];
            const [x1, y1, x2, y2] = path.slice(1).split(" ").map(Number);
            const middle = new DOMPoint((x1 + x2) / 2, (y1 + y2) / 2);
            const world = document.getElementById("world");
            const { x, y } = middle.matrixTransform(world.getScreenCTM());
            return [x, y];
        }""",
        street,
    )


def scale_of(page):
    return float(re.search(r"scale\((.*)\)", page.get_attribute("#world", "transform"))[1])


@pytest.mark.parametrize("touch", [False, True])
def test_a_street_tells_its_name_and_figures(town, page_of, touch):
    page = page_of(town, width=375 if touch else 1280, touch=touch, budget=1)
    (page.touchscreen.tap if touch else page.mouse.move)(*spot(page, "<i>Row 2"))
    assert page.inner_text("#pointed") == (
        "<i>Row 2, in <b>East: missed. Over all periods, the plan covers 0 of the fleet's 0.223 "
        "street-hours."
    )
    assert page.locator(".district.worst").count() == 1 and not page.locator("main i").count()
    assert not barriers(page)


def test_a_district_is_shown_with_its_missed_streets_and_a_van_with_its_route(town, page_of):
    page = page_of(town, budget=1)
    assert sorted(page.locator("#map .label").all_text_contents()) == ["<b>East", "West"]
    page.select_option("#district", label="<b>East")
    assert "missed: 2 of its 5 street segments, on <i>Row 2." in page.inner_text("#lacking")
    page.select_option("#route", label="a")
    assert page.locator("#map .route").first.get_attribute("d").count("M") == 4


def test_wheel_drag_keys_and_two_fingers_move_the_map(town, page_of):
    page = page_of(town, touch=True, budget=1)
    (x, y), whole = spot(page, "<i>Row 2"), scale_of(page)
    page.mouse.move(x, y)
    page.mouse.wheel(0, -300)
    page.wait_for_selector("#map.zoomed")
    assert scale_of(page) == pytest.approx(2 * whole)
    assert spot(page, "<i>Row 2") == pytest.approx([x, y], abs=1)
    page.mouse.down(), page.mouse.move(x - 30, y + 20), page.mouse.up()
    assert spot(page, "<i>Row 2") == pytest.approx([x - 30, y + 20], abs=1)
    page.press("#map", "ArrowRight")
    assert spot(page, "<i>Row 2") == pytest.approx([x - 70, y + 20], abs=1)
    page.press("#map", "Home")
    assert scale_of(page) == whole

    fingers = page.context.new_cdp_session(page)
    for kind, apart in (("touchStart", 20), ("touchMove", 40), ("touchMove", 60), ("touchEnd", 0)):
        points = [{"x": x + side * apart, "y": y, "id": side + 1} for side in (-1, 1) if apart]
        fingers.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    assert scale_of(page) == pytest.approx(3 * whole, rel=0.05)


def test_the_map_fits_the_city_and_prints_on_the_first_sheet(town, page_of):
    page = page_of(town, budget=2)
    frame = page.locator("#map").bounding_box()
    assert frame["width"] / frame["height"] == pytest.approx(1, abs=0.05)
    assert "notdriven" in printed(page)[0] and not cut_on_paper(page)


def test_a_budget_that_buys_nothing_says_so(town, page_of):
    text = page_of(town, budget=0.5).inner_text("main")
    assert "buys no vehicle: the cheapest that may be chosen costs 1." in text
    assert "proved optimal" not in text


def test_a_columns_amounts_have_the_same_decimals(imported, put, page_of):
    fixes = track((0, 48, 11)) + track((0, 48.1, 11), vehicle="b")
    scenario, _ = imported(HEADER + fixes, vehicles=put("v.csv", "vehicle,cost\na,2\nb,1.25"))
    costs = page_of(scenario).locator("#vehicles td:nth-child(3)").all_inner_texts()
    assert sorted(costs) == ["1.25", "2.00"]


def test_a_roster_comes_first_and_is_whole_on_a_phone_and_on_paper(imported, page_of):
    rows = [
        f"depot-north-bus-{bus:04},{date(2025, 3, 3) + timedelta(day)} {hour:02}:{minute},"
        f"{48 + hour / 100},{11 + (bus + 6 * day) / 100},Line {bus}{hour} Express,"
        f"{bus}_{day}_{hour}_weekday_2025_winter_timetable,block-{bus}-weekday"
        for day in range(4)
        for bus in range(6)
        for hour in range(6, 22)
        for minute in (10, 40)
    ]
    text = "\n".join(["vehicle,time,lat,lon,route,trip,block", *rows])
    scenario, _ = imported(text, by="duty", period="1w")
    page = page_of(scenario, width=375, per_day=3)
    assert page.inner_text("h1").startswith("Roster for Mon 3 Mar 2025 to Thu 6 Mar 2025")
    assert page.locator("section").first.get_attribute("id") == "duties"
    assert "a single day" in page.inner_text("#which")
    assert page.eval_on_selector("#duties .scroll", "box => box.scrollWidth <= box.clientWidth")
    assert page.locator("#route option").nth(1).inner_text() == "All on Mon 2025-03-03"
    assert not cut_on_paper(page) and not barriers(page)
    page.add_style_tag(content="td.below { white-space: nowrap !important; }")
    assert cut_on_paper(page)


@pytest.mark.parametrize(
    ("options", "periods", "label"),
    [
        ({}, (8, 8), "Sun 30 Mar 09:00–10:00"),  # the clocks went forward that night
        ({}, (21, 23), "Sun 30 Mar 22:00 to Mon 31 Mar 01:00"),
        ({"fold": "day"}, (23, 23), "23:00–24:00"),
        ({"period": "1d"}, (0, 0), "Sun 30 Mar"),
        ({"period": "1w"}, (0, 0), "Sun 30 Mar to Sat 05 Apr"),
    ],
)
def test_a_period_is_labelled_with_its_end(imported, options, periods, label):
    scenario, _ = imported(f"{HEADER}a,2025-03-30 09:30,48,11\n", timezone="Berlin", **options)
    assert periods_label(scenario, *periods) == label


def test_a_comparison_prints_whole(town, tmp_path, browse):
    fleetcover.compare(town, ["a"], ["b"], report=tmp_path / "c.html")
    page = browse((tmp_path / "c.html").as_uri())
    assert not cut_on_paper(page) and not barriers(page)


def test_squares_lie_over_the_fleets_traces_and_a_required_one_is_marked(imported, page_of):
    fixes = track(*((10 * n, 48, 11 + n / 2000) for n in range(40)))
    scenario, _ = imported(HEADER + fixes + track((0, 48.01, 11), vehicle="b"))
    page = page_of(scenario, budget=1, require=[scenario.cells[-1]])
    assert page.get_attribute("#map .traces", "d").count("h0") == 41
    assert page.locator("#map .required").all_text_contents() == ["◆"]
    assert "where the fleet drives" in page.inner_text("#legend")
