"""Runs what the manual shows, and checks that it names all that is public."""

import re
import sys

import pytest
import typer

import fleetcover
from fleetcover.cli import app
from fleetcover.common.store.connection import connect
from fleetcover.monitoring.metrics import StoreCollector
from fleetcover.producer.sweeps.result_table import COLUMNS
from tests.needs import ROOT
from tests.processes import free_port

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\n)?```(\w+)\n(.*?)```", re.S)
REFERENCE = (ROOT / "docs" / "reference.md").read_text()


def has_code(page):
    return re.search("```(sh|python)\n", page.read_text())


@pytest.mark.parametrize(
    "page", [page for page in PAGES if has_code(page)], ids=lambda page: page.name
)
def test_the_commands_and_snippets_run(lab, page):
    (lab.folder / "examples").symlink_to(ROOT / "examples")
    script = ["set -e", "trap 'kill $(jobs -p) 2> /dev/null || true' EXIT"]
    for number, (name, language, code) in enumerate(BLOCK.findall(page.read_text())):
        if name:
            lab.write(name, code)
        elif language == "python":
            script.append(f"python {lab.write(f'snippet_{number}.py', code)}")
        elif language == "sh":
            script.append(code)
    text = "\n".join(script).replace("6379", str(free_port())).replace("9464", str(free_port()))
    shell = lab.start("bash", "-c", text)
    assert shell.wait(200) == 0, shell.log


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


def test_the_reference_names_every_command_option_function_column_and_metric(lab):
    commands = typer.main.get_command(app).commands
    flags = {flag for c in commands.values() for p in c.params for flag in p.opts if flag[0] == "-"}
    metrics = [family.name for family in StoreCollector(connect(lab.store().url)).collect()]
    for name in [*commands, *flags, *fleetcover.__all__, *COLUMNS, *metrics]:
        name = name.removeprefix("import.")
        assert name in REFERENCE or name.replace("_", "-") in REFERENCE, name
