"""The manifests on a real API server, and what their probes, grace and query do on real parts."""

import os
import shutil
import subprocess

import pytest
import redis
import yaml

import fleetcover
from tests.deploy.kubernetes import FOLDER, ControlPlane, built, pod
from tests.deploy.test_deploy import COMPOSE, PASSWORD, Stage
from tests.needs import program
from tests.processes import SHORT_LEASE, grid, until

pytestmark = pytest.mark.extended


@pytest.mark.waits
@pytest.mark.timeout(480)
def test_an_api_server_takes_the_manifests_and_admits_their_pods_as_restricted(lab):
    plane = ControlPlane(lab)
    plane.add_kind("keda.sh", "v1alpha1", "ScaledObject")
    plane.kubectl("apply", "--validate=strict", "--warnings-as-errors", "-k", FOLDER)

    def apps():
        return [name.partition("-")[0] for name in plane.names("pods", "fleetcover")]

    until(lambda: apps() == ["monitor", "redis", "service", "worker"])
    assert plane.names("persistentvolumeclaims", "fleetcover") == ["data-redis-0", "projects"]
    loose = plane.kubectl("run", "loose", "--image=fleetcover", "-n", "fleetcover", check=False)
    assert 'violates PodSecurity "restricted' in loose.stderr

    # Applying them again must not undo the autoscaler's work.
    worker = ["deployment/worker", "-n", "fleetcover"]
    plane.kubectl("scale", *worker, "--replicas=3")
    plane.kubectl("apply", "-k", FOLDER)
    assert plane.kubectl("get", *worker, "--output=jsonpath={.spec.replicas}").stdout == "3"


def test_every_root_is_read_only_but_for_its_own_folders():
    manifests = built()
    for name, folders in {
        "redis": "/data",
        "worker": "/tmp",
        "monitor": "/tmp",
        "service": "/tmp /home/fleetcover/projects",
    }.items():
        (container,) = pod(manifests, name)["containers"]
        assert container["securityContext"]["readOnlyRootFilesystem"]
        assert [mount["mountPath"] for mount in container["volumeMounts"]] == folders.split()


def test_redis_is_ready_on_a_full_disk_and_not_while_it_loads(lab):
    probe = pod(built(), "redis")["containers"][0]["readinessProbe"]["exec"]["command"]
    assert COMPOSE["redis"]["healthcheck"]["test"][1] == probe[2]
    disk = lab.small_disk(1)
    settings = ["--enable-debug-command", "yes", "--loading-process-events-interval-bytes", 1024]
    store = lab.store(*settings, password=PASSWORD, folder=disk / "store")

    def is_ready():
        script = probe[2].replace("redis-cli", f"{program('redis-cli')} -p {store.port}")
        return lab.start(*probe[:2], script, REDISCLI_AUTH=PASSWORD).wait(30) == 0

    def refuses_ping(cause):
        try:
            return not store.client.ping()
        except redis.RedisError as error:
            return cause in str(error)

    store.client.mset({key: os.urandom(2048) for key in range(50)})
    with pytest.raises(OSError, match="No space"):
        (disk / "filler").write_bytes(bytes(2_000_000))
    store.client.set("more", bytes(100_000))
    until(lambda: refuses_ping("No space left"))
    assert is_ready()

    (disk / "filler").unlink()
    until(lambda: not refuses_ping("No space left"))
    store.client.config_set("key-load-delay", 1_000_000)
    lab.start(program("redis-cli"), "-p", store.port, "debug", "reload", REDISCLI_AUTH=PASSWORD)
    until(lambda: refuses_ping("loading"))
    assert not is_ready()


@pytest.mark.waits
def test_a_pod_that_is_scaled_away_finishes_its_run_and_takes_no_other(lab):
    manifests, stage = built(), Stage(lab)
    store, worker = (pod(manifests, name)["containers"][0] for name in ("redis", "worker"))
    stage.start(store["args"], {})
    settings = {"FLEETCOVER_REDIS_URL": stage.url, "FLEETCOVER_LEASE_SECONDS": str(SHORT_LEASE)}
    process = stage.start([*worker["args"], "--concurrency", "1"], settings)
    # The run outlasts the usual grace, and several leases.
    sweep_id = fleetcover.submit(grid(solver="naps", time_limit=25, seeds=2), redis=stage.url)
    until(lab.starts, 120)
    process.terminate()
    assert process.wait(120) == 0
    progress = fleetcover.status(sweep_id, redis=stage.url)
    assert (progress.done, progress.failed, len(lab.starts())) == (1, 0, 1)


def test_the_autoscaler_counts_the_runs_of_its_own_namespace_that_can_be_solved(lab):
    folder = shutil.copytree(FOLDER, lab.folder / "kubernetes")
    settings = yaml.safe_load((folder / "kustomization.yaml").read_text())
    (folder / "kustomization.yaml").write_text(yaml.safe_dump(settings | {"namespace": "ours"}))
    query = built(folder)["ScaledObject", "worker"]["spec"]["triggers"][0]["metadata"]["query"]

    def series(namespace, **runs):
        return [
            {"series": f'fleetcover_runs_{state}{{namespace="{namespace}"}}', "values": str(count)}
            for state, count in runs.items()
        ]

    def case(answers, **runs):
        others = series("fleetcover", pending=900, running=90, stranded=9)
        samples = [{"labels": "{}", "value": answer} for answer in answers]
        return {
            "interval": "1m",
            "input_series": series("ours", **runs) + others,
            "promql_expr_test": [{"expr": query, "eval_time": "0m", "exp_samples": samples}],
        }

    cases = [
        case([8], pending=10, running=2, stranded=4),
        case([0], pending=4, running=0, stranded=4),
        case([12], pending=10, running=2),  # the monitor of an earlier release
        case([]),  # Redis or the monitor is away, so KEDA must fall back and not see a zero
    ]
    tests = lab.write("tests.yml", yaml.safe_dump({"tests": cases}))
    subprocess.run([program("promtool"), "test", "rules", tests], check=True)
