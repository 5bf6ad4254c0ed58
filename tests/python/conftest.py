import subprocess
from functools import partialmethod
from pathlib import Path

import pytest

import synopsis

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def repeatable():
    """Threads thin a sample differently each time, so statistical tests roll in on one unless they ask for more."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(synopsis.Warehouse, "roll_in", partialmethod(synopsis.Warehouse.roll_in, threads=1))
        yield


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def warehouse(tmp_path):
    with synopsis.open(tmp_path / "warehouse") as opened:
        yield opened


@pytest.fixture
def warehouses(tmp_path):
    """Gives so many warehouses, each with a seed of its own and the given tables."""

    def each(count, tables, **options):
        for seed in range(1, count + 1):
            with synopsis.open(tmp_path / str(seed), seed=seed) as warehouse:
                for name, (declared, columns) in tables.items():
                    warehouse.execute(f"create table {name} ({declared})")
                    warehouse.roll_in(name, columns, **(options or {"partition": "all"}))
                yield warehouse

    return each


@pytest.fixture
def address(tmp_path):
    """Of a server that runs for the length of the test."""
    command = [ROOT / "build/bin/synopsis", "serve", tmp_path / "served", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().split()[-1]
        finally:
            server.terminate()


@pytest.fixture
def command(root):
    return root / "build/bin/synopsis"
