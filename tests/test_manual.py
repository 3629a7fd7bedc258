"""Runs what the manual shows, and checks that it names all that is public."""

import re
import sys

import pytest
import typer

import fleetcover
from fleetcover.cli import app
from fleetcover.common.store.connection import connect
from fleetcover.producer.sweeps.result_table import COLUMNS
from fleetcover.service.metrics import StoreCollector
from tests.needs import ROOT
from tests.processes import free_port

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A comment before a block names a file to write it to, or the command whose output it shows.
BLOCK = re.compile(r"(?:<!-- (file|output of): (.+?) -->\n)?```(\w+)\n(.*?)```", re.S)
NEXT_BLOCK = "=== the next block ==="
REFERENCE = (ROOT / "docs" / "reference.md").read_text()


def has_code(page):
    return re.search("```(sh|python)\n", page.read_text())


@pytest.mark.parametrize(
    "page", [page for page in PAGES if has_code(page)], ids=lambda page: page.name
)
@pytest.mark.extended
def test_the_commands_and_snippets_run_and_print_what_the_page_shows(lab, page):
    (lab.folder / "examples").symlink_to(ROOT / "examples")
    steps, shown = [], {}
    for kind, argument, language, code in BLOCK.findall(page.read_text()):
        if kind == "file":  # in whichever folder the page has got to
            steps.append(f"cp {lab.write(f'file_{len(steps)}', code)} {argument}")
        elif kind == "output of":
            steps.append(argument)
        elif language == "python":
            steps.append(f"python {lab.write(f'snippet_{len(steps)}.py', code)}")
        elif language == "sh":
            steps.append(code)
        if language == "text":
            shown[len(steps) - 1] = code
    script = "set -e\ntrap 'kill $(jobs -p) 2> /dev/null || true' EXIT\n"
    script += f"\necho {NEXT_BLOCK}\n".join(steps)
    for port in ("6379", "8464", "9464"):
        script = script.replace(port, str(free_port()))
    shell = lab.start("bash", "-c", script, COLUMNS="120")
    assert shell.wait(220) == 0, shell.log
    printed = shell.log.split(NEXT_BLOCK)
    for step, lines in shown.items():
        assert not lines_missing(lines, printed[step]), printed[step]


def lines_missing(shown, printed):
    """Return the lines that are not in the output. Times, rules and spacing may differ."""

    def words(text):
        timeless = re.sub(r"[\d.]+ m?s\b", "TIME", text)
        return f" {' '.join(timeless.replace('─', ' ').split())} "

    return [
        line for line in shown.splitlines() if line.strip("─") and words(line) not in words(printed)
    ]


def test_a_changed_figure_is_noticed_and_a_changed_time_is_not():
    assert not lines_missing("auto  30  0%  54.7 ms", "solver\nauto 30 0% 1.2 s\n")
    assert lines_missing("cost 3\ngap 0%", "cost 30\ngap 0%") == ["cost 3"]


def test_the_papers_tables_are_printed_beside_ours(lab):
    script = ROOT / "examples" / "paper" / "compare.py"
    comparing = lab.start(sys.executable, script, "--table", 3, "--seeds", 1)
    assert comparing.wait(200) == 0, comparing.log
    assert "published heuristic: 0.04% utility lost, 1.10% extra cost" in comparing.log
    assert "auto is below a proved optimum on 0" in comparing.log


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_page_of_errors_quotes_the_products_own_words():
    folders = (ROOT / name for name in ("common", "interface", "producer", "workers"))
    source = "".join(path.read_text() for folder in folders for path in folder.rglob("*.py"))
    source = re.sub(r'"\s*\n\s*f?"', "", source)  # a message may be cut into several lines
    quoted = re.findall(r"^\| `(.+?)` \|", (ROOT / "docs" / "errors.md").read_text(), re.M)
    assert len(quoted) > 20 and [words for words in quoted if words not in source] == []


def test_the_reference_names_every_command_option_function_column_and_metric(lab):
    commands = typer.main.get_command(app).commands
    flags = {flag for c in commands.values() for p in c.params for flag in p.opts if flag[0] == "-"}
    metrics = [family.name for family in StoreCollector(connect(lab.store().url)).collect()]
    for name in [*commands, *flags, *fleetcover.__all__, *COLUMNS, *metrics]:
        name = name.removeprefix("import.")
        assert name in REFERENCE or name.replace("_", "-") in REFERENCE, name
