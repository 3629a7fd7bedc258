"""The commands `import` and `merge`."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from fleetcover.cli import parameters as p
from fleetcover.cli.json_output import print_result
from fleetcover.cli.parameters import output, taking, text
from fleetcover.common.facts import printable, sentence
from fleetcover.common.waiting import waiting
from fleetcover.producer.importer.options import ImportOptions

if TYPE_CHECKING:
    from fleetcover.producer.importer.summary import Summary

log = logging.getLogger(__name__)


@taking(ImportOptions)
def import_(
    paths: Annotated[list[Path], Argument(help="Files, folders, globs or archives.")],
    out: Annotated[Path, output("The scenario to write: .msgpack or .json.")],
    options: p.Options,
    like: Annotated[Path | None, text("Reuse its grid, demand and costs.", "SCENARIO")] = None,
    as_json: p.Json = False,
) -> None:
    """Make a scenario of GPS logs or a GTFS timetable."""

    from fleetcover.common.declaration import convert_options
    from fleetcover.common.files import format_of
    from fleetcover.common.formats.scenario_file import SUFFIXES, load_scenario, save_scenario
    from fleetcover.producer.importer.importing import import_scenario

    format_of(out, SUFFIXES)
    with importing_bar() as on_progress:
        scenario, summary = import_scenario(
            paths,
            convert_options(options, ImportOptions),
            load_scenario(like) if like else None,
            on_progress,
        )
    with waiting(f"Writing {out}."):
        save_scenario(scenario, out)
    show_summary(summary)
    sizes = printable(f"{out}: {summary.sizes(scenario.fleet.noun)}")
    print_result(summary if as_json else sizes, as_json)


def merge(
    scenarios: Annotated[
        list[Path], Argument(help="Scenarios that were imported --like one another.")
    ],
    out: Annotated[Path, output("The scenario to write: .msgpack or .json.")],
) -> None:
    """Join scenarios of other days or other vehicles into one."""

    from fleetcover.common.files import format_of
    from fleetcover.common.formats.scenario_file import SUFFIXES, load_scenario, save_scenario
    from fleetcover.producer.merging.merging import merge_scenarios
    from fleetcover.producer.merging.parts import Part

    format_of(out, SUFFIXES)
    with waiting("Merging."):
        scenario, summary = merge_scenarios([Part(str(p), load_scenario(p)) for p in scenarios])
        save_scenario(scenario, out)
    show_summary(summary)
    print_result(printable(f"{out}: {summary.sizes(scenario.fleet.noun)}"), as_json=False)


@contextmanager
def importing_bar() -> Iterator[Callable[[float], None]]:
    from fleetcover.cli.progress import bar

    with bar("importing") as draw:
        yield lambda share: draw("importing", share, f"{share:.0%}")


def show_summary(summary: "Summary") -> None:
    for line in summary.detected:
        log.info("Found %s.", line)
    for line in summary.losses():
        log.info("%s", sentence(line))
    for line in summary.warnings:
        log.warning("%s", line)
