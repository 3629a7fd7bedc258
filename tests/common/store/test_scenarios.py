import pytest

import fleetcover
from fleetcover.common.store import scenarios
from fleetcover.common.store.connection import connect
from fleetcover.producer.sweeps.sweep_file import read_sweep


@pytest.mark.each_store
def test_a_large_scenario_takes_under_twice_its_size_or_is_refused_beforehand(lab):
    client = lab.store().client
    sweep = {"grid": [{"scenario": fleetcover.generate(20_000, periods=100, grid_size=300)}]}
    [(digest, packed)] = read_sweep(sweep).scenarios.items()
    before = client.info()["used_memory"]
    client.config_set("maxmemory", before + len(packed) // 2)
    with pytest.raises(
        fleetcover.StoreError, match=r"need up to \d\d\.\d MB.* has \d+\.\d MB free"
    ):
        fleetcover.submit(sweep, redis=lab.url)
    assert not client.keys()

    client.config_set("maxmemory", 0)
    fleetcover.submit(sweep, redis=lab.url)
    fleetcover.submit(sweep | {"name": "again"}, redis=lab.url)
    assert scenarios.download(connect(lab.url), digest) == packed
    assert client.info()["used_memory_peak"] - before < 2 * len(packed)
    assert client.ttl(f"fleetcover:scenario:{digest}") == -1 and not client.keys("*upload*")
