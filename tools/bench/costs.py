"""What a row, a partition and a query cost on one thread: the figures behind docs/scale.md."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy
import pyarrow

import synopsis
from bench.harness import Bench, Row, ask, at_most, best_times, readable, seconds
from bench.ranges import disk_bytes

ROWS = 10_000_000
PARTITIONS = 300
QUERIES = {
    "distinct count": "{0}[{1}..{2}].user",
    "two-way join": "join({0}[{1}..{2}] a, {0}[0] b on a.user = b.user) using count_sketch",
    "filtered join": "join({0}[{1}..{2}] a, {0}[0] b on a.user = b.user and a.country < 50) using sample",
}


def events(rows: int) -> Any:
    generator = numpy.random.default_rng(1)
    ranges = {"user": 2_000_000, "item": 50_000, "country": 200, "ts": 1 << 40}
    return pyarrow.table({name: generator.integers(0, end, rows) for name, end in ranges.items()})


def run(bench: Bench) -> Iterator[Row]:
    path = bench.new_path()
    rows = events(ROWS)
    with synopsis.open(path) as warehouse:
        warehouse.execute("create table keyed (user key, item key, country filter)")
        for table in ("plain", "keyed"):
            definition = warehouse.definition(table)
            build = partial(definition.build, partition="p", threads=1)
            part = build(rows)
            building, merging = best_times(partial(build, rows), partial(definition.merge, [part] * 16), rounds=3)
            storing = sum(
                seconds(partial(warehouse.commit, build(rows.slice(30_000 * i, 100_000), partition=str(i))))
                for i in range(PARTITIONS)
            )
            yield Row(f"{table}: build a row", f"{building / ROWS * 1e9:.0f} ns")
            yield Row(f"{table}: a partition's synopses", f"{len(part.to_bytes()) / 1e3:.0f} kB")
            yield Row(f"{table}: merge a part", readable(merging / 16))
            yield Row(f"{table}: commit a partition alone, synced", readable(storing / PARTITIONS))
        stored = sum(table.bytes for table in warehouse.tables())
    yield at_most("Disk with roll-ups, over the partitions' synopses", disk_bytes(path) / stored, 1.25)
    for kind, query in QUERIES.items():
        with synopsis.open(path, read_only=True) as warehouse:
            first = seconds(partial(ask, warehouse, query.format("keyed", 0, PARTITIONS - 1)))
            moved = seconds(partial(ask, warehouse, query.format("keyed", 1, PARTITIONS - 2)))
        with synopsis.open(path, read_only=True) as warehouse:
            full = seconds(partial(ask, warehouse, query.format("keyed", 0, PARTITIONS - 1) + " with (detail = full)"))
        figure = f"{readable(first)} the first time; {readable(moved)} with new ends; {readable(full)} in full detail"
        yield Row(f"A {kind} over {PARTITIONS} partitions", figure)
