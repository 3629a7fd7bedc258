"""What tests need from outside. Where it is absent they skip, but in CI they fail."""

import os
import shutil
from pathlib import Path

import pytest

from benchmarks.instances import DATA

ROOT = Path(__file__).parents[1]


def absent(what):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def program(name):
    return shutil.which(name) or absent(f"the program {name}")


def sample(name):
    return DATA / name if (DATA / name).exists() else absent(f"the sample data {name}")
