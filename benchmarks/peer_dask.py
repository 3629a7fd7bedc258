"""A sweep's runs on Dask, with two workers. It runs among the peers, and prints JSON.

Usage: peer_dask.py KEYS.pickle FOLDER...    (the folders hold fleetcover and its needs)
"""

import json
import pickle
import sys
import time
from pathlib import Path
from typing import Any

BATCHES = (50, 250, 1000)  # runs in a task; the best counts


def solve_all(batch: list[dict[str, Any]], folders: list[str]) -> list[bytes]:
    sys.path += [folder for folder in folders if folder not in sys.path]
    import msgspec

    from fleetcover.workers.runner import solve_run

    return [msgspec.msgpack.encode(solve_run(keys, scenario_of=None).row) for keys in batch]


if __name__ == "__main__":
    from distributed import Client

    path, *folders = sys.argv[1:]
    runs, seconds = pickle.loads(Path(path).read_bytes()), []
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=2, threads_per_worker=1, **local) as client:
        for size in (BATCHES[0], *BATCHES):  # the first round warms the workers
            started = time.perf_counter()
            batches = [runs[first : first + size] for first in range(0, len(runs), size)]
            client.gather(client.map(solve_all, batches, folders=folders, pure=False))
            seconds.append(time.perf_counter() - started)
    print(json.dumps({"seconds": min(seconds[1:])}))
