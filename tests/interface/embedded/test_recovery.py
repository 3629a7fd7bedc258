import random
import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fleetcover
from fleetcover.embedded.recovery import recover
from tests.processes import free_port, grid

FILE = "appendonlydir/appendonly.aof.1.incr.aof"
EXEC = b"*1\r\n$4\r\nEXEC\r\n"


@pytest.fixture(scope="module")
def stopped(shared_lab):
    """A store that has solved a sweep and was shut down."""
    store, worker = shared_lab.store(), shared_lab.worker()
    fleetcover.wait(fleetcover.submit(grid(seeds=100), redis=store.url), redis=store.url)
    store.rows = fleetcover.results("test", redis=store.url)
    for process in (worker, store.process):
        process.terminate(), process.wait()
    store.whole = (store.folder / FILE).read_bytes()
    return store


def damaged(store, folder, content):
    shutil.copytree(store.folder, folder)
    (folder / FILE).write_bytes(content)
    return folder


def copies(folder):
    return [path.read_bytes() for path in folder.glob("*.damaged-*")]


@given(st.floats(0, 1), st.sampled_from([bytes(5000), b"#\xff", b"*9\r\n$99999999999"]))
def test_a_tail_is_cut_back_to_the_last_whole_transaction(stopped, tmp_path_factory, part, junk):
    length = int(part * len(stopped.whole))
    folder = damaged(
        stopped, tmp_path_factory.mktemp("cut") / "store", stopped.whole[:length] + junk
    )
    assert recover(folder) and copies(folder) == [stopped.whole[:length] + junk]
    kept = (folder / FILE).read_bytes()
    assert stopped.whole.startswith(kept) and EXEC not in stopped.whole[len(kept) : length]
    assert kept.count(b"\nMULTI\r") == kept.count(EXEC) and not recover(folder)


def test_the_store_starts_after_a_power_cut_with_all_its_rows(lab, stopped):
    store = lab.store(
        folder=damaged(stopped, lab.folder / "cut", stopped.whole + random.Random(0).randbytes(900))
    )
    assert "last 900 of" in store.process.log
    assert fleetcover.results("test", redis=lab.url).equals(stopped.rows)


def test_damage_in_the_middle_is_refused_until_it_is_repaired(lab, stopped):
    middle = stopped.whole.index(EXEC, len(stopped.whole) // 2)
    content = stopped.whole[:middle] + bytes(9) + stopped.whole[middle + 9 :]
    folder = damaged(stopped, lab.folder / "out" / ".store", content)
    lab.write("s.toml", "[[grid]]\nvehicles = 5")
    for words in (["run", "s.toml", "--out", "out"], ["server", "--dir", "out/.store"]):
        said = lab.cli(*words, *["--port", free_port()] * ("server" in words), status=1).stderr
        assert "`fleetcover repair out/.store`" in said and "delete" not in said
    assert (folder / FILE).read_bytes() == content
    assert "cut off" in lab.cli("repair", "out/.store").stderr and copies(folder) == [content]
    lab.store(folder=folder)
    assert fleetcover.status(redis=lab.url)
    assert "in use" in lab.cli("repair", "out/.store", status=1).stderr
