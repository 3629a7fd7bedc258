"""The store and the workers of one `run`: those that it is given, and those that it starts."""

import json
import logging
import math
import os
import secrets
import shutil
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple, Self
from urllib.parse import quote

from fleetcover.access.direct import Direct
from fleetcover.access.rights import Caller
from fleetcover.access.way import SERVICE_VARIABLE, Access, access_to, service_url
from fleetcover.common import files
from fleetcover.common.cores import available_cpus
from fleetcover.common.errors import InputError, Stuck
from fleetcover.common.plugins.code import Code
from fleetcover.common.store.address import URL_VARIABLE
from fleetcover.common.store.connection import Connection, Unavailable, connect
from fleetcover.common.store.progress import Progress, all_progress
from fleetcover.common.store.sweeps import cancel_sweep
from fleetcover.embedded import tether
from fleetcover.embedded.store_server import free_address, lock_folder, server_command
from fleetcover.embedded.tethered_process import TetheredProcess
from fleetcover.slurm.commands import address_for_nodes
from fleetcover.slurm.jobs import Jobs
from fleetcover.workers.settings import OWN_CODE_VARIABLE

MAX_SOCKET_FOLDER = 60  # characters; a socket's whole path may have about 100
STRANDED_FOR = 6.0  # seconds before giving up, in which a worker measures its memory again

log = logging.getLogger(__name__)


class Resources(NamedTuple):
    """Where a run solves its sweep."""

    url: str | None  # of a shared store
    slots: int  # on this machine
    jobs: int  # of Slurm
    sbatch: str
    host: str | None
    service: str | None = None  # the address of one that stands in place of a store

    @property
    def is_shared(self) -> bool:
        return bool(self.url or self.service)

    @classmethod
    def checked(
        cls,
        workers: int | None,
        redis: str | None,
        slurm: int | None,
        sbatch: str | None,
        host: str | None,
    ) -> Self:
        """Return the resources that the options of `run` ask for."""
        service = service_url(redis)
        url = None if service else redis or os.environ.get(URL_VARIABLE)
        if service and (workers or slurm):
            raise InputError(
                f"--{'workers' if workers else 'slurm'} needs a store, and {SERVICE_VARIABLE} "
                f"names a service; unset that, or give --redis"
            )
        if slurm is not None and slurm < 1:
            raise InputError(f"slurm: {slurm} is not allowed; give 1 or more jobs")
        if not slurm and (sbatch or host):
            raise InputError(f"--{'sbatch' if sbatch else 'host'} has no use without --slurm JOBS")
        if host and url:
            raise InputError(f"--host has no use with a store from --redis or {URL_VARIABLE}")
        has_others = bool(url or slurm or service)
        if workers is not None and workers < (0 if has_others else 1):
            raise InputError(f"workers: {workers} is not allowed; give 1 or more")
        slots = workers or (0 if has_others else available_cpus())
        return cls(url, slots, slurm or 0, sbatch or "", host, service)


class Cluster(ExitStack):
    def __init__(self, resources: Resources, out: Path) -> None:
        super().__init__()
        self._resources, self._out = resources, out
        self._url = self._url_for_jobs = resources.url or ""
        self._server: TetheredProcess | None = None
        self._worker: TetheredProcess | None = None
        self._jobs: Jobs | None = None
        if resources.jobs:
            self._jobs = Jobs(resources.jobs, resources.sbatch, out / "slurm")
        self._stranded_since = math.inf
        self.is_shared = resources.is_shared
        self.has_workers = bool(resources.slots or resources.jobs)

    def __enter__(self) -> Self:
        parent = None if len(tempfile.gettempdir()) < MAX_SOCKET_FOLDER else "/tmp"
        scratch = tempfile.TemporaryDirectory("", "fleetcover-", parent, ignore_cleanup_errors=True)
        self._scratch = Path(self.enter_context(scratch))
        self._shelf = self._scratch / "code"
        if self._jobs:  # other machines must see it
            self._shelf = self._out.resolve() / "slurm" / f".code-{secrets.token_hex(4)}"
            self.callback(shutil.rmtree, self._shelf, ignore_errors=True)
        return self

    def open(self) -> Access:
        """Connect to the shared cluster, or start a private store on the output folder."""
        files.make_folder(self._out)
        if self.is_shared:
            self._access = access_to(self._resources.url)
            self._access.warn()
            return self._access
        store = self.start_store(self._out / ".store")
        # No worker of an earlier run is left, so its leases go back now and uncharged.
        for earlier in all_progress(store, latest=0):
            cancel_sweep(store, earlier.id)
        self._access = Direct(store, Caller("", "store"))
        return self._access

    def start_store(self, folder: Path) -> Connection:
        settings: dict[str, object] = {"port": 0}
        login = ""
        if self._jobs:
            address, port = free_address(self._resources.host or address_for_nodes(), 0)
            password = secrets.token_hex(24)
            settings = {"bind": address, "port": port, "requirepass": password}
            login, host = f":{password}@", f"[{address}]" if ":" in address else address
            self._url_for_jobs = f"redis://{login}{host}:{port}/0"
            log.info("The jobs reach the store at %s:%d.", host, port)
        # After a `kill -9`, the last run's server may need a moment to close its file.
        lock = self.enter_context(lock_folder(folder, timeout=tether.GRACE))
        socket = self._scratch / "store"
        log_file = folder.resolve() / "valkey.log"
        log_file.unlink(missing_ok=True)
        command = server_command(folder, **settings, unixsocket=socket, logfile=log_file)
        self._url = f"unix://{login}{quote(str(socket))}"
        self._server = TetheredProcess(
            f"the store (see {log_file})", command, self._scratch, {}, lock.fileno()
        )
        self.callback(self._server.stop)
        while True:
            self.revive()
            with suppress(Unavailable):
                return connect(self._url)
            time.sleep(0.01)

    @property
    def url(self) -> str:
        return self._url

    def shelve(self, codes: Iterable[Code]) -> None:
        """Hand plug-ins to our own workers, as they are now. They never go through the store."""
        for code in codes:
            self._shelf.mkdir(0o700, parents=True, exist_ok=True)
            code.save(self._shelf)

    def start_workers(
        self,
        most_slots: int,
        tags: Sequence[str],
        solvers: Sequence[Path] = (),
        yielding: bool = False,
    ) -> None:
        """Start the workers. They get the sweep's `tags` only where no others could solve it."""
        tags = () if self._resources.url else tags
        if tags:
            log.info("The workers of this run are taken to have the tags: %s.", "; ".join(tags))
        self.callback(self.stop_workers)
        own = {OWN_CODE_VARIABLE: str(self._shelf)}
        if self._resources.slots:
            slots = str(min(self._resources.slots, most_slots))
            command = [sys.executable, "-P", "-m", "fleetcover.embedded.worker", slots]
            command += [json.dumps([list(tags), list(map(str, solvers))])]
            environment = own | {URL_VARIABLE: self._url, "TMPDIR": str(self._scratch)}
            self._worker = TetheredProcess(
                "the worker", command, self._scratch, environment, yields=yielding
            )
        if self._jobs:
            self._jobs.start(own | {URL_VARIABLE: self._url_for_jobs}, tags)

    def stop_workers(self) -> None:
        if self._worker:
            self._worker.stop()
        self._worker = None
        if self._jobs:
            self._jobs.cancel()

    def revive(self) -> None:
        """Restart the store or the worker if it has stopped."""
        for process in filter(None, (self._server, self._worker)):
            process.revive()

    def tend(self, progress: Progress) -> None:
        """Keep up Slurm's jobs. Raise Stuck if no worker could ever take the remaining runs."""
        if self._jobs:
            return self._jobs.tend(progress)
        is_stranded = not self.is_shared and progress.stranded and not progress.running
        if not (is_stranded and self._access.workers()):
            self._stranded_since = math.inf
            return
        self._stranded_since = min(self._stranded_since, time.monotonic())
        is_all = progress.stranded >= progress.total - progress.done
        if is_all and time.monotonic() - self._stranded_since > STRANDED_FOR:
            raise Stuck(progress.reason)
