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
