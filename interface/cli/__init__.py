"""The command line. Data goes to standard output; progress and messages go to standard error.

Commands import what they use when they run, so that `--help` stays instant.
"""

import errno
import gc
import os
import sys
from typing import Annotated

import typer

import fleetcover
from fleetcover.cli import (
    campaign_commands,
    cluster_commands,
    import_command,
    run_command,
    scenario_commands,
    serve_commands,
    single_run_commands,
    sweep_commands,
)
from fleetcover.cli.parameters import BAD_INPUT, FAILURE, Command
from fleetcover.common.errors import FleetcoverError, InputError
from fleetcover.common.facts import printable
from fleetcover.common.inputs import guarded
from fleetcover.logs import show_messages

COLLECT_AFTER = 100_000  # new objects; at Python's 700, a fifth of the start-up goes to it

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

COMMANDS: dict[str, tuple[Command, ...]] = {
    "Sweeps": (
        run_command.run,
        sweep_commands.report,
        single_run_commands.log,
        single_run_commands.rerun,
    ),
    "One scenario": (
        import_command.import_,
        import_command.merge,
        scenario_commands.generate,
        scenario_commands.solve,
        scenario_commands.evaluate,
        campaign_commands.compare,
        campaign_commands.track,
        scenario_commands.export,
    ),
    "A cluster": (
        cluster_commands.compile_,
        cluster_commands.server,
        cluster_commands.repair,
        cluster_commands.worker,
        cluster_commands.workers,
        cluster_commands.drain,
        sweep_commands.submit,
        sweep_commands.status,
        sweep_commands.wait,
        sweep_commands.results,
        sweep_commands.pause,
        sweep_commands.resume,
        sweep_commands.cancel,
        sweep_commands.retry,
        sweep_commands.delete,
        sweep_commands.prune,
    ),
    "A team": (serve_commands.serve, serve_commands.monitor),
}
for panel, commands in COMMANDS.items():
    for command in commands:
        app.command(command.__name__.rstrip("_"), rich_help_panel=panel)(command)
app.add_typer(serve_commands.token, name="token", rich_help_panel="A team")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"fleetcover {fleetcover.__version__}")
        raise typer.Exit


@app.callback()
def _before_any(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Choose the vehicles whose routes cover the most of a city on a budget, with a proved gap."""
    show_messages()


def _run() -> None:
    """Run the command, and make a plain error of a disk that fills up under what it prints."""
    try:
        try:
            app(prog_name="fleetcover")
        finally:
            sys.stdout.flush()
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EPIPE):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python tries again as it exits
        if error.errno == errno.EPIPE:
            sys.exit(FAILURE)
        place = error.filename or "the output"
        raise FleetcoverError(f"{place}: cannot be written: {error.strerror}") from None


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # one thread a run
    gc.set_threshold(COLLECT_AFTER)
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        with guarded():
            _run()
    except FleetcoverError as error:
        print("error:", "\n".join(map(printable, str(error).split("\n"))), file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILURE)
    except MemoryError:
        print(
            "error: out of memory; use larger cells or periods, or fewer vehicles", file=sys.stderr
        )
        sys.exit(FAILURE)
    finally:
        gc.freeze()  # or Python's last look through all objects takes a third of a second
