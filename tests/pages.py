"""Checks that hold for every page: on paper, and for those who use a screen reader."""

import re

import pypdfium2

from tests.needs import ROOT, absent

AXE = ROOT / "node_modules" / "axe-core" / "axe.min.js"


def printed(page):
    """The text within the margins of each sheet of the page's PDF."""
    margin = 30  # points; the pages keep 34
    texts = [
        sheet.get_textpage().get_text_bounded(
            margin, 0, sheet.get_width() - margin, sheet.get_height()
        )
        for sheet in pypdfium2.PdfDocument(page.pdf(prefer_css_page_size=True))
    ]
    return [_bare(text) for text in texts]


def _bare(text):
    """Without spaces and hyphens, at which lines break, or letters that the fonts may lack."""
    return re.sub(r"[^!-,.-~°]", "", text)


def cut_on_paper(page):
    """The cells of the page's tables that its PDF does not have whole, and in their turn."""
    text, cut, place = "".join(printed(page)), [], 0
    cells = page.locator("td").all_text_contents()
    assert cells
    for cell in cells:
        found = text.find(_bare(cell), place)
        cut += [cell] if found < 0 else []
        place = max(place, found)
    return cut


def barriers(page):
    if not AXE.exists():
        absent("axe-core, which `make lint` installs")
    page.evaluate(AXE.read_text())
    faults = page.evaluate("axe.run()")["violations"]
    return [(each["id"], each["nodes"][0]["html"]) for each in faults]
