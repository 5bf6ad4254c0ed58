"""Installs the committed project as a user would, in new environments outside the checkout."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.install

PROGRAM = """
import pathlib, pyarrow, pyarrow.parquet, synopsis
assert pathlib.Path(synopsis.__file__).with_name("py.typed").exists()
pyarrow.parquet.write_table(pyarrow.table({"user": [1, 2, 2]}), "monday.parquet")
with synopsis.open("warehouse") as warehouse:
    warehouse.roll_in("visits", "monday.parquet")
    print(warehouse.query("visits[monday].user").estimate)
"""


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_pip_installs_a_package_that_reads_parquet(root, tmp_path, route):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    # Both routes compile the same files, each in a temporary folder of pip's; this lets the second reuse the first.
    environment |= {"CMAKE_CXX_COMPILER_LAUNCHER": "ccache", "CCACHE_BASEDIR": "/", "SKBUILD_BUILD_DIR": "build"}

    def run(*command):
        return subprocess.run(command, cwd=tmp_path, env=environment, check=True, stdout=subprocess.PIPE, text=True)

    run(sys.executable, "-m", "venv", "venv")
    requirement = f"git+file://{root}"
    if route == "wheel":
        run("git", "clone", "--quiet", root, "clone")
        run("venv/bin/pip", "wheel", "--quiet", "--no-deps", "./clone")
        [requirement] = tmp_path.glob("synopsis_warehouse-*.whl")
    run("venv/bin/pip", "install", "--quiet", requirement, "pyarrow")
    assert run("venv/bin/python", "-c", PROGRAM).stdout == "2.0\n"
