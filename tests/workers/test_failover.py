"""A primary and its replica change places in the middle of a sweep."""

import select
import signal
import socket
import socketserver
import threading
from contextlib import suppress

import pytest
import redis

import fleetcover
from tests.interface.monitoring.test_monitor import total
from tests.processes import FLEETCOVER, REDIS, grid, until
from tests.workers.test_redis_faults import SLOW, check_complete, done

pytestmark = pytest.mark.waits
PROMPT = ("--repl-diskless-sync-delay", 0)


def primary_and_replica(lab, password=""):
    primary = lab.store("--masterauth", password, *PROMPT, password=password)
    follows = ("--replicaof", "127.0.0.1", primary.port, "--masterauth", password)
    replica = lab.store(*follows, *PROMPT, password=password)
    until(lambda: replica.client.info()["master_link_status"] == "up")
    return primary, replica


class Relay(socketserver.BaseRequestHandler):
    """Like a name in DNS: a new connection goes to the server's `target`, and an old one stays."""

    def handle(self):
        with suppress(OSError), socket.create_connection(self.server.target) as far:
            other = {self.request: far, far: self.request}
            while data := (ready := select.select(other, [], [])[0][0]).recv(65536):
                other[ready].sendall(data)


def test_workers_follow_an_address_that_comes_to_lead_to_a_new_primary(lab):
    old, new = primary_and_replica(lab)
    address = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay)
    address.daemon_threads, address.target = True, ("127.0.0.1", old.port)
    threading.Thread(target=address.serve_forever, daemon=True).start()
    lab.callback(address.shutdown)
    lab.url = f"redis://127.0.0.1:{address.server_address[1]}"
    worker = lab.worker("--redis", lab.url)
    sweep_id = fleetcover.submit(SLOW, redis=lab.url)
    until(lambda: done(lab, sweep_id))
    new.client.replicaof("NO", "ONE")
    old.client.replicaof("127.0.0.1", new.port)
    until(lambda: "read only" in worker.log.replace("readonly", "read only"))
    address.target = ("127.0.0.1", new.port)
    check_complete(lab, sweep_id, 80)


@pytest.mark.parametrize("end", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_under_sentinel_each_run_gets_one_row_though_the_replica_missed_some(lab, end):
    if end == signal.SIGKILL:
        lab.server = REDIS
    primary, replica = primary_and_replica(lab, "s3,cr/t")
    ports = [lab.sentinel(primary, "s3,cr/t") for _ in range(3)]
    hosts = ",".join(f"127.0.0.1:{port}" for port in ports)
    lab.url = f"redis+sentinel://:s3%2Ccr%2Ft@{hosts}/fleet/1"
    lab.environment["FLEETCOVER_REDIS_URL"] = lab.url
    worker, monitor = lab.worker(slots=2), lab.monitor()[1]
    for port in ports:
        known = redis.Redis("127.0.0.1", port, protocol=2).sentinel_master
        until(lambda known=known: known("fleet")["num-other-sentinels"] == 2)
    sweep_id = fleetcover.submit(grid(**SLOW["grid"][0] | {"seed": range(200)}), redis=lab.url)
    waiting = lab.start(*FLEETCOVER, "wait", sweep_id)
    until(lambda: done(lab, sweep_id) > 60)

    replica.client.config_set("masterauth", "cut off")
    primary.client.client_kill_filter(_type="replica")
    copied = done(lab, sweep_id)
    until(lambda: done(lab, sweep_id) > copied + 20)
    primary.process.signal_all(end)

    def is_further():
        with suppress(fleetcover.StoreError):
            return done(lab, sweep_id) > copied + 20

    until(is_further, 30)
    check_complete(lab, sweep_id, 200)
    assert len(lab.starts()) > 220 and waiting.wait(30) == 0
    assert total(monitor, "fleetcover_runs_total") == 200
    later = fleetcover.submit(grid("later"), redis=lab.url)  # idle slots hear of it
    assert fleetcover.wait(later, redis=lab.url, timeout=30).done == 10
    assert "s3,cr" not in worker.log and "Traceback" not in worker.log
