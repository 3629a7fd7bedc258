"""What fleetcover's queue is measured against: a task a run, and Celery's result backend."""

import os
from typing import Any

import msgspec
from celery import Celery

from fleetcover.workers.runner import solve_run

URL = os.environ.get("FLEETCOVER_REDIS_URL")

app = Celery("plain", broker=URL, backend=URL)
app.conf.update(task_serializer="msgpack", result_serializer="msgpack", accept_content=["msgpack"])


def solve(keys: dict[str, Any]) -> bytes:
    return msgspec.msgpack.encode(solve_run(keys, scenario_of=None).row)


task = app.task(name="solve")(solve)
