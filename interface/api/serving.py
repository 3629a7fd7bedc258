"""`serve` and `monitor`."""

import ipaddress
import logging
import os
import re
import socket
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from fleetcover import defaults
from fleetcover.access.direct import Direct
from fleetcover.access.pruning import prune_sweeps
from fleetcover.access.rights import Caller
from fleetcover.api.sweeps import age_in
from fleetcover.api.workbench import keeping_projects, project_memory_in, with_tiles
from fleetcover.api.working import folders_in
from fleetcover.common import files
from fleetcover.common.cores import available_cpus
from fleetcover.common.errors import FleetcoverError, InputError, counted
from fleetcover.common.forks import fork_safe
from fleetcover.common.quantities import bytes_in
from fleetcover.common.store.address import URL_VARIABLE, Address
from fleetcover.common.store.connection import Connection
from fleetcover.common.store.progress import tidy
from fleetcover.common.store.tokens import Token, sign_in_code
from fleetcover.embedded import stop_signals
from fleetcover.embedded.cluster import Cluster, Resources
from fleetcover.service.listening import answer_requests, listen, repeating
from fleetcover.service.settings import Settings
from fleetcover.service.state import State

SAMPLE_EVERY = 4.0  # seconds; while no worker is up, the history has no other source
REVIVE_EVERY = 1.0
PRUNE_EVERY = (5.0, 600.0)  # seconds: a tenth of `keep`, within these

log = logging.getLogger(__name__)


@fork_safe
def monitor(
    *,
    host: str = defaults.HOST,
    port: int = defaults.MONITOR_PORT,
    prefix: str = "",
    redis: str | None = None,
) -> None:
    """Serve /metrics, /healthz and the console, read-only, until Ctrl-C. Redis need not be up."""
    state = State(Address.parse(redis), Settings(is_monitor=True, prefix=_prefix_in(prefix)))
    with listen(host, port) as listener, repeating(partial(tidy, state.store), SAMPLE_EVERY):
        greeting = f"The monitor of {state.store.address} is at {_url_of(listener, prefix)}"
        answer_requests(state, listener, greeting)


@fork_safe
def serve(
    *,
    host: str = defaults.HOST,
    port: int = defaults.SERVICE_PORT,
    dir: files.PathLike | None = None,
    workers: int | None = None,
    solvers: files.PathLike | Iterable[files.PathLike] = (),
    keep: str | float | None = None,
    archive: files.PathLike | None = None,
    allow_host: str | Iterable[str] = (),
    prefix: str = "",
    max_upload: str | float = defaults.MAX_UPLOAD / 1e6,
    max_runs: int = defaults.MAX_RUNS,
    rate: float = defaults.RATE,
    projects: files.PathLike | None = None,
    project_memory: str | float | None = None,
    tiles: str | None = None,
    tiles_credit: str | None = None,
    redis: str | None = None,
) -> None:
    """Serve the workbench, the console and the API until Ctrl-C.

    Unless `redis` or the environment names a store, it starts its own in `dir`, with `workers`
    slots, and prints an address that signs its user in as an admin. Finished sweeps older than
    `keep`, such as "30d", are removed, after being written to `archive`. The workbench keeps its
    projects in the folder `projects`, which with a store of its own lies in `dir`.
    """
    url = redis or os.environ.get(URL_VARIABLE)
    slots = (0 if url else available_cpus()) if workers is None else workers
    age, folders = None if keep is None else age_in(keep, "keep"), folders_in(solvers)
    for name, value, least in (
        ("workers", slots, 0),
        ("max runs", max_runs, 1),
        ("rate", rate, 0.01),
    ):
        if not value >= least:
            raise InputError(f"{name}: {value} is not allowed; give {least} or more")
    if url and dir is not None:
        raise InputError(f"--dir has no use with a store from --redis or {URL_VARIABLE}")
    if archive is not None and age is None:
        raise InputError("--archive has no use without --keep")
    hosts, upload = _hosts_in(allow_host, host), bytes_in(max_upload, "max upload")
    settings = Settings(False, hosts, _prefix_in(prefix), upload, max_runs, rate)
    settings = with_tiles(settings, tiles, tiles_credit)
    folder = Path(defaults.STORE_FOLDER if dir is None else dir)
    projects = folder / "projects" if projects is None and not url else projects
    memory = project_memory_in(project_memory)
    if archive is not None:
        files.make_folder(Path(archive))
    with ExitStack() as stack:
        stack.enter_context(stop_signals.unwinding_first())
        listener = stack.enter_context(listen(host, port))
        cluster = stack.enter_context(Cluster(Resources(url, slots, 0, "", None), folder))
        if not url:
            _start_store(cluster, folder, listener, prefix)
        state = State(Address.parse(cluster.url), settings)
        cluster.start_workers(slots, (), folders, yielding=True)  # so that pages stay quick
        if projects is not None:
            stack.enter_context(keeping_projects(state, Path(projects), memory))
        stack.enter_context(repeating(partial(tidy, state.store), SAMPLE_EVERY))
        stack.enter_context(repeating(_logging_errors(cluster.revive), REVIVE_EVERY))
        if age is not None:
            pause = min(max(age / 10, PRUNE_EVERY[0]), PRUNE_EVERY[1])
            prune = partial(_prune, Connection(state.store.address), age, archive)
            stack.enter_context(repeating(_logging_errors(prune), pause))
        greeting = f"The service of {state.store.address} is at {_url_of(listener, prefix)}"
        answer_requests(state, listener, greeting)


def _start_store(cluster: Cluster, folder: Path, listener: socket.socket, prefix: str) -> None:
    """Start a store, say in its folder where it is, and let the user in."""
    store = cluster.start_store(folder)
    files.write(folder / defaults.URL_FILE, cluster.url)
    cluster.callback((folder / defaults.URL_FILE).unlink, missing_ok=True)
    code = sign_in_code(store, Token(Caller.logged_in().name, "admin"))
    print(f"Sign in at {_url_of(listener, prefix)}signin?code={code}", flush=True)


def _prune(store: Connection, age: float, archive: files.PathLike | None) -> None:
    access = Direct(store, Caller("--keep", "admin"))
    removed = prune_sweeps(access, age, None if archive is None else Path(archive), dry_run=False)
    if removed:
        log.info("Removed %s.", counted(len(removed), "old sweep"))


def _logging_errors(chore: Callable[[], object]) -> Callable[[], None]:
    """A chore that fails is tried again at its next turn."""

    def tried() -> None:
        try:
            chore()
        except (FleetcoverError, OSError) as error:
            log.warning("%s", error)

    return tried


def _url_of(listener: socket.socket, prefix: str) -> str:
    host, port = listener.getsockname()[:2]
    if ipaddress.ip_address(host).is_unspecified:
        host = socket.gethostname()
    return f"http://{f'[{host}]' if ':' in host else host}:{port}{_prefix_in(prefix)}/"


def _prefix_in(given: str) -> str:
    prefix = f"/{given.strip('/')}".rstrip("/")
    if not re.fullmatch(r"(/[\w~-][\w.~-]*)*", prefix, re.ASCII):
        raise InputError(f"prefix: {given!r} is not allowed; give a path such as /fleetcover")
    return prefix


def _hosts_in(given: str | Iterable[str], bound: str) -> frozenset[str]:
    """Return the names that the service answers to. Off loopback, this machine's is among them."""
    names = [given] if isinstance(given, str) else list(given)
    for name in names:
        if not re.fullmatch(r"[\w.-]+", name, re.ASCII):
            raise InputError(f"allow host: {name!r} is not allowed; give a name, with no port")
    own = [socket.gethostname()] if bound in ("0.0.0.0", "::") else [bound]
    return frozenset(name.lower() for name in (*names, *own))
