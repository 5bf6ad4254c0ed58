"""A server that speaks PostgreSQL's protocol, on a small warehouse."""

import os
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path

import pyarrow

import synopsis

ROOT = Path(__file__).resolve().parents[2]
VISITS = pyarrow.Table.from_pylist(
    [
        {
            "ts": datetime(2026, 3, 1) + timedelta(hours=i % 72, microseconds=i),
            "day": date(2026, 3, 1) + timedelta(days=i % 72 // 24),
            "user": i * i % 101,
            "country": ["DE", "FR", "Côte d'Ivoire", None][i % 4],
            "amount": i % 7 / 2,
            "paid": i % 3 == 0,
        }
        for i in range(600)
    ]
)
TYPES = (
    "ts timestamp filter, day date filter, user int key, country text filter, amount float filter, paid boolean filter"
)


def fill(folder):
    with synopsis.open(folder) as warehouse:
        warehouse.execute(
            f"create table visits ({TYPES}); create table big (n key, v filter) with (sample_rows = 64, size = 64)"
        )
        warehouse.roll_in("visits", VISITS, partition_by="day(ts)")
        warehouse.roll_in("big", {"n": [i // 2 for i in range(5000)], "v": list(range(5000))}, partition="all")
        warehouse.roll_in("Odd Name", {"a b": ["1.5", "2", "x"]}, filter="a b", partition="all")
        warehouse.roll_in("sales.orders", {"id": [1, 2]}, partition="all")
    return folder


@dataclass
class Served:
    native: str
    port: int
    log: Path

    def url(self, password=None, scheme="postgresql"):
        return f"{scheme}://reader{f':{password}' if password else ''}@127.0.0.1:{self.port}/shop"

    def psql(self, *commands, password=None):
        arguments = ["psql", "-XAw", self.url(password), *(f"--command={each}" for each in commands)]
        return subprocess.run(
            arguments, capture_output=True, text=True, timeout=60, env=os.environ | {"LC_ALL": "C.UTF-8"}
        )


@contextmanager
def serving(folder, *flags, **environment):
    command = [
        ROOT / "build/bin/synopsis",
        "serve",
        folder,
        "--listen",
        "127.0.0.1:0",
        "--postgres",
        "127.0.0.1:0",
        *flags,
    ]
    log = Path(f"{folder}.log")
    with (
        log.open("w") as errors,
        subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=errors, text=True, env=os.environ | environment
        ) as server,
    ):
        try:
            native, postgres = (server.stdout.readline().split()[-1] for _ in range(2))
            yield Served(native, int(postgres.rpartition(":")[2]), log)
        finally:
            server.terminate()
            assert server.wait(30) == 0
