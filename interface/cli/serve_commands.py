"""serve, monitor and token."""

import logging
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

import fleetcover
from fleetcover import defaults
from fleetcover.cli import parameters as p
from fleetcover.cli.cluster_commands import Host, JsonLog, Port
from fleetcover.cli.parameters import text
from fleetcover.logs import show_service_log

Prefix = Annotated[str, text("The path under which a proxy passes requests on, unchanged.", "PATH")]
TokenName = Annotated[str, Argument(metavar="NAME", help="Whose it is, such as a login name.")]

log = logging.getLogger(__name__)
token = Typer(help="Add, list and revoke the service's tokens.", no_args_is_help=True)


def serve(
    host: Host = defaults.HOST,
    port: Port = defaults.SERVICE_PORT,
    folder: Annotated[
        Path | None, Option("--dir", help=f"For its own store; else {defaults.STORE_FOLDER}.")
    ] = None,
    workers: Annotated[
        int | None, text("Local slots; else one a core, or none with --redis.", "N")
    ] = None,
    solvers: p.Solvers = None,
    keep: Annotated[
        str | None, text("Remove finished sweeps after this long: 30d.", "TIME")
    ] = None,
    archive: p.Archive = None,
    allow_host: Annotated[
        list[str] | None, text("A name by which it is reached. Repeatable.", "NAME")
    ] = None,
    prefix: Prefix = "",
    max_upload: Annotated[
        str, Option(help="Of a scenario, or of a project's file.", metavar="SIZE")
    ] = f"{defaults.MAX_UPLOAD // 10**6}MB",
    max_runs: Annotated[int, Option(help="Of a sweep.", metavar="N")] = defaults.MAX_RUNS,
    rate: Annotated[
        float, Option(help="Requests a second, for each token.", metavar="N")
    ] = defaults.RATE,
    projects: Annotated[
        Path | None,
        text("For the workbench's projects; else in --dir, or none with --redis.", "DIR"),
    ] = None,
    project_memory: Annotated[
        str | None, text("For each import or open project; else half of all memory.", "SIZE")
    ] = None,
    tiles: Annotated[
        str | None, text("A tile server for the workbench's maps, with {z}, {x} and {y}.", "URL")
    ] = None,
    tiles_credit: Annotated[
        str | None, text("What its licence asks the maps to say.", "TEXT")
    ] = None,
    as_json: JsonLog = False,
    redis: Annotated[
        str | None, text("Use this store; so does FLEETCOVER_REDIS_URL.", "URL")
    ] = None,
) -> None:
    """Serve the workbench, the console and the API. Start a store and workers, if none is named."""
    show_service_log(as_json)
    fleetcover.serve(
        host=host,
        port=port,
        dir=folder,
        workers=workers,
        solvers=solvers or (),
        keep=keep,
        archive=archive,
        allow_host=allow_host or (),
        prefix=prefix,
        max_upload=max_upload,
        max_runs=max_runs,
        rate=rate,
        projects=projects,
        project_memory=project_memory,
        tiles=tiles,
        tiles_credit=tiles_credit,
        redis=redis,
    )


def monitor(
    host: Host = defaults.HOST,
    port: Port = defaults.MONITOR_PORT,
    prefix: Prefix = "",
    redis: p.Redis = None,
) -> None:
    """Serve /metrics, /healthz and the console, read-only and with no login."""
    show_service_log(as_json=False)
    fleetcover.monitor(host=host, port=port, prefix=prefix, redis=redis)


@token.command("add")
def add_token(
    name: TokenName,
    role: Annotated[str, Option(help="viewer, user or admin.", metavar="KIND")] = "user",
    folder: p.StoreFolder = None,
    redis: p.Redis = None,
) -> None:
    """Print a new token. It is shown only this once."""
    print(fleetcover.add_token(name, role, redis=p.store_url(redis, folder)))  # type: ignore[arg-type]


@token.command("list")
def list_tokens(
    as_json: p.Json = False, folder: p.StoreFolder = None, redis: p.Redis = None
) -> None:
    """List the tokens' names and roles."""
    import msgspec

    from fleetcover.cli.json_output import print_json
    from fleetcover.cli.tables import console, table

    tokens = fleetcover.list_tokens(redis=p.store_url(redis, folder))
    if as_json:
        print_json(msgspec.json.encode(tokens))
    else:
        rows = [(each.name, each.role, each.created_at[:10]) for each in tokens]
        console().print(table(("name", "role", "added"), rows))


@token.command("revoke")
def revoke_token(name: TokenName, folder: p.StoreFolder = None, redis: p.Redis = None) -> None:
    """Revoke a token, and end its browsers' sessions."""
    fleetcover.revoke_token(name, redis=p.store_url(redis, folder))
    log.info("Revoked the token of %s.", name)
