import subprocess
import sys

import pytest

from tests.needs import program

MODULE = """
from fleetcover.common.kernel import kernel

@kernel
def double(x: int) -> int:
    return 2 * x
"""


@pytest.mark.parametrize("has_scratch", [True, False])
def test_kernels_work_where_the_install_and_the_home_are_read_only(lab, has_scratch):
    locked = lab.small_disk(1)
    (locked / "module.py").write_text(MODULE)
    subprocess.run([program("mount"), "-o", "remount,ro", locked], check=True)
    scratch = lab.folder if has_scratch else locked
    script = f"import tempfile; tempfile.tempdir = '{scratch}'\n"
    script += "import module; print(module.double(4))"
    home = {"HOME": str(locked), "XDG_CACHE_HOME": str(locked), "PYTHONPATH": str(locked)}
    process = lab.start(sys.executable, "-c", script, **home)
    assert (process.wait(60), process.log) == (0, "8\n")
    assert bool(list(lab.folder.glob("fleetcover-kernels-*/*/*.nbc"))) == has_scratch


def test_only_real_compiling_is_announced_and_a_damaged_cache_is_passed_over(lab):
    lab.write("module.py", MODULE)
    script = "from fleetcover.logs import show_messages; show_messages()\n"
    script += "from fleetcover.common.waiting import compiling\n"
    script += "with compiling('it'): import module\nprint(module.double(4))"

    def start():
        process = lab.start(sys.executable, "-c", script, TMPDIR=str(lab.folder))
        assert process.wait(60) == 0
        return process.log

    assert [start(), start()] == ["Compiling it. This happens once.\n8\n", "8\n"]
    next(lab.folder.glob("__pycache__/*.nbi")).write_bytes(b"")
    assert start().endswith("\n8\n")
