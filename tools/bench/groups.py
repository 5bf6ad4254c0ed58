"""What GROUP BY costs beside a single filtered count."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from bench.harness import Bench, Row, at_most, best_times, duck, readable


def make_month(bench: Bench) -> Any:
    """Writes month.csv. The connection has its rows as `e`."""
    connection = duck()
    connection.execute(bench.data("events.sql").read_text().replace(" to 'month", f" to '{bench.scratch}/month"))
    return connection


def roll_in_month(bench: Bench, seed: int = 1) -> Path:
    path = bench.new_path()
    bench.run("synopsis", "init", path, "--seed", seed)
    roles = ["--key", "user_id", "--filter", "country,device,event,amount"]
    bench.run("synopsis", "roll-in", path, "events", "month.csv", "--partition-by", "day(ts)", *roles)
    return path


def run(bench: Bench) -> Iterator[Row]:
    make_month(bench).close()
    path = roll_in_month(bench)
    for figure in ("COUNT(*)", "COUNT(DISTINCT user_id)"):
        one, grouped = best_times(
            partial(bench.run, "synopsis", "query", path, f"SELECT {figure} FROM events WHERE country = 'c7'"),
            partial(bench.run, "synopsis", "query", path, f"SELECT country, {figure} FROM events GROUP BY country"),
            rounds=10,
        )
        work = f"A new process, {figure} by 149 countries, time over one country"
        yield at_most(work, grouped / one, 3, f"{readable(grouped)}, {readable(one)}")
