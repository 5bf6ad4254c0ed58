"""What a first query after one roll-in gets: each is a new process, with nothing in its own cache."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy
import pyarrow.parquet

import synopsis
from bench import sample_joins, workloads
from bench.groups import make_month
from bench.harness import Bench, Row, at_least, at_most, best_times, duck, readable

DAILY_ROWS = 80_000
"""Too many to keep whole. An answer that whole partitions give exactly has to read them all."""


def ask(bench: Bench, path: Path, query: str) -> None:
    bench.run("synopsis", "query", path, query)


def a_month(bench: Bench) -> Iterator[Row]:
    make_month(bench).close()
    file = bench.scratch / "month.parquet"
    paths = []

    def roll_in() -> None:
        paths.append(bench.new_path())
        with synopsis.open(paths[-1]) as warehouse:
            warehouse.roll_in("events", file, partition="month")

    ours, reading = best_times(roll_in, partial(pyarrow.parquet.read_table, file), rounds=3)
    detail = f"{readable(ours)}, {readable(reading)}"
    yield at_most("Rolling in a month of Parquet, time over pyarrow's reading it", ours / reading, 1.3, detail)
    path = bench.new_path()
    with synopsis.open(path) as warehouse:
        filters = ["country", "device", "event", "amount"]
        warehouse.roll_in("events", file, partition_by="day(ts)", key="user_id", filter=filters)
    query = "SELECT country, COUNT(DISTINCT user_id) FROM {} GROUP BY country"
    ours, exact = best_times(
        partial(ask, bench, path, query.format("events")), lambda: duck().sql(query.format(f"'{file}'")).fetchall()
    )
    work = "Its users by country, speed over DuckDB's exact answer from the Parquet"
    yield at_least(work, exact / ours, 5, f"{readable(ours)}, {readable(exact)}")


def long_range(bench: Bench, path: Path, work: str, query: str, partitions: int, target: float) -> Row:
    few, many = best_times(
        *(partial(ask, bench, path, query.format(f"[last {n}]")) for n in (10, partitions)), rounds=3
    )
    return at_most(
        f"{work} over {partitions:,} partitions, time over 10", many / few, target, f"{readable(many)}, {readable(few)}"
    )


def fill(path: Path, partitions: int, rows: int) -> None:
    generator = numpy.random.default_rng(1)
    with synopsis.open(path) as warehouse:
        warehouse.execute("create table visits (user key, country filter); create table users (id key, age filter)")
        users = numpy.arange(1_000_000)
        warehouse.roll_in("users", {"id": users, "age": users % 80}, partition="all")
        step = 2_000_000 // rows
        for first in range(0, partitions, step):
            numbers = numpy.arange(first, min(first + step, partitions)).repeat(rows)
            columns = {"p": numbers, "user": generator.choice(users, len(numbers))}
            columns["country"] = columns["user"] % 50
            warehouse.roll_in("visits", columns, partition_by="p", only=["user", "country"])


def long_ranges(bench: Bench) -> Iterator[Row]:
    fill(days := bench.new_path(), 600, DAILY_ROWS)
    distinct = "SELECT COUNT(DISTINCT user) FROM visits{}"
    yield long_range(bench, days, "A filtered distinct count", distinct + " WHERE country = 7", 600, 3)
    fill(many := bench.new_path(), 10_000, 1000)
    join = "SELECT COUNT(*) FROM visits{} v JOIN users u ON u.id = v.user"
    yield long_range(bench, many, "A distinct count", distinct, 10_000, 5)
    yield long_range(bench, many, "A two-way join", join, 10_000, 5)
    yield long_range(bench, many, "A filtered join", join + " WHERE v.country = 7 AND u.age < 30", 10_000, 5)


def stats_by_month(bench: Bench) -> Row:
    workload = workloads.stats(bench)
    workload.queries.clear()
    stored = sample_joins.answer(bench, workload, seeds=1, partition_by=sample_joins.MONTHS).bytes
    parquet = 0
    for table, file in workload.files.items():
        duck().read_csv(str(file)).write_parquet(str(bench.scratch / f"{table}.parquet"), compression="zstd")
        parquet += (bench.scratch / f"{table}.parquet").stat().st_size
    detail = f"{stored / 1e6:.1f} MB, {parquet / 1e6:.1f} MB"
    return at_most("STATS by month, synopses over the zstd Parquet of all its rows", stored / parquet, 2, detail)


def run(bench: Bench) -> Iterator[Row]:
    yield from long_ranges(bench)
    yield from a_month(bench)
    yield stats_by_month(bench)
