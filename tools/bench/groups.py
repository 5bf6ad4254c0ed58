"""What GROUP BY costs beside a single filtered count."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy
import pyarrow

from bench.harness import Bench, Row, at_most, best_times, duck, readable


def made_up_month(rows: int = 6_000_000) -> Any:
    """Events of users who keep their country. Users, countries and kinds of event are all skewed."""
    random = numpy.random.default_rng(1)
    user = (2_500_000 * random.random(rows) ** 3).astype(int)
    shares = 1 / numpy.arange(1, 150) ** 1.2
    home = random.choice(len(shares), user.max() + 1, p=shares / shares.sum())
    event = random.choice(["view", "search", "cart", "buy", "refund"], rows, p=[0.8, 0.15, 0.04, 0.009, 0.001])
    seconds = numpy.arange(rows) * 30 * 86_400 // rows
    return pyarrow.table(
        {
            "ts": numpy.datetime64("2026-11-01", "us") + seconds.astype("timedelta64[s]"),
            "user_id": numpy.char.add("u", (user * 40_009).astype(str)),
            "country": numpy.char.add("c", (home[user] + 1).astype(str)),
            "device": random.choice(["ios", "android", "web", "tv"], rows, p=[0.5, 0.2, 0.2, 0.1]),
            "event": event,
            "amount": pyarrow.array((5 + 5 * random.pareto(1.4, rows)).round(2), mask=event != "buy"),
        }
    )


def make_month(bench: Bench) -> Any:
    """Writes month.csv and month.parquet. The connection has their rows as `e`."""
    connection = duck()
    if bench.has("events.sql"):
        connection.execute(bench.data("events.sql").read_text().replace(" to 'month", f" to '{bench.scratch}/month"))
        return connection
    connection.from_arrow(made_up_month()).create("e")
    connection.table("e").write_csv(str(bench.scratch / "month.csv"))
    connection.table("e").write_parquet(str(bench.scratch / "month.parquet"), compression="zstd")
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
