"""Queries over many partitions, and what partitions cost to store."""

import statistics
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import datasketches
import numpy

import synopsis
from bench.harness import Bench, Row, ask, at_most, best_times, readable, seconds

BLOCK = 32
"""The warehouse stores merged runs of partitions, so the peer is given those too."""


def fill(warehouse: synopsis.Warehouse, table: str, partitions: int, values: int, **options: Any) -> None:
    """Partitions 0, 1, ... with so many values each, none shared."""
    step = max(1, 5_000_000 // values)
    for first in range(0, partitions, step):
        x = numpy.arange(first * values, min(first + step, partitions) * values)
        warehouse.roll_in(table, {"p": x // values, "x": x}, partition_by="p", only="x", **options)


def peer_union(sketches: Iterable[Any], lg_k: int) -> Any:
    union = datasketches.theta_union(lg_k)
    for sketch in sketches:
        union.update(sketch)
    return union.get_result()


def from_blocks(sketches: list[Any], blocks: list[Any], first: int, end: int) -> list[Any]:
    """A range as the merged blocks within it, and the sketches at its two ends."""
    inner, outer = -(-first // BLOCK), end // BLOCK
    return blocks[inner:outer] + sketches[first : inner * BLOCK] + sketches[outer * BLOCK : end]


def unions(bench: Bench) -> Iterator[Row]:
    path = bench.new_path()
    with synopsis.open(path) as warehouse:
        fill(warehouse, "t", 1400, 20_000)
        exports = [warehouse.export_theta(f"t[{i}].x") for i in range(1400)]
        stored = statistics.mean(partition.bytes for partition in warehouse.partitions("t"))
    sketches = [datasketches.compact_theta_sketch.deserialize(export) for export in exports]
    compressed = statistics.mean(len(sketch.serialize(compress=True)) for sketch in sketches)
    yield at_most("Bytes of a full AKMV, over DataSketches' compressed", stored / compressed, 1.05, f"{stored:,.0f} B")

    def from_disk() -> None:
        with synopsis.open(path, read_only=True) as warehouse:
            ask(warehouse, "t[0..999].x")

    # The peer's blocks are cut to the hashes that this union needs of them, as stored roll-ups nearly are.
    blocks = [peer_union(sketches[i : i + BLOCK], 12).serialize() for i in range(0, len(sketches), BLOCK)]
    needed = from_blocks(exports, blocks, 0, 1000)
    time, peer = best_times(
        from_disk, lambda: peer_union(map(datasketches.compact_theta_sketch.deserialize, needed), 16)
    )
    work = "A union of 1,000 full partitions from disk, speed over DataSketches from blocks as bytes in memory"
    yield Row(work, f"{peer / time:.2f}x ({readable(time)}, {readable(peer)})")
    with synopsis.open(path, read_only=True) as warehouse:
        for lg_k in (16, 12):
            ask(warehouse, f"t.x with (hashes = {1 << lg_k})")  # Both sides start with merged blocks in memory.
            blocks = [peer_union(sketches[i : i + BLOCK], lg_k - 4) for i in range(0, len(sketches), BLOCK)]
            ours, theirs = [], []
            for first in range(7, 400, 13):
                query = f"t[{first}..{first + 999}].x with (hashes = {1 << lg_k})"
                ours.append(seconds(partial(ask, warehouse, query)))
                theirs.append(seconds(partial(peer_union, from_blocks(sketches, blocks, first, first + 1000), lg_k)))
            time, peer = statistics.median(ours), statistics.median(theirs)
            work = f"A new range of those from cached blocks into {1 << lg_k:,} hashes, speed over DataSketches"
            yield Row(work, f"{peer / time:.2f}x ({readable(time)}, {readable(peer)})")


def long_ranges(bench: Bench) -> Iterator[Row]:
    path = bench.new_path()
    with synopsis.open(path) as warehouse:
        warehouse.execute("create table t (x key) with (sample_rows = 256)")
        fill(warehouse, "t", 10_000, 1000)
    counts = [10, 100, 1000, 10_000]
    times: dict[str, list[float]] = {}
    for kind, query in [("set", "t[0..{0}].x & t[5..{0}].x"), ("join", "join(t[0..{0}] a, t[5..{0}] b on a.x = b.x)")]:
        cold, warm = times[f"{kind}, first time"], times[f"{kind}, asked again"] = [], []
        for count in counts:
            with synopsis.open(path, read_only=True) as warehouse:
                cold.append(1000 * seconds(partial(ask, warehouse, query.format(count - 1))))
                warm.append(1000 * best_times(partial(ask, warehouse, query.format(count - 1)), rounds=30)[0])
                moved = seconds(partial(ask, warehouse, query.format(count - 2)))
        detail = f"{warm[3]:.2f} ms; {readable(cold[3] / 1000)} the first time, {readable(moved)} with a new end"
        yield at_most(
            f"A {kind} over 10,000 partitions that is asked again, time over 100", warm[3] / warm[1], 3, detail
        )
    with synopsis.open(path) as warehouse:
        ask(warehouse, "t.x")
        warehouse.roll_in("t", {"x": [1]}, partition="5000", append=True)
        yield Row(
            "A union of 10,000 partitions after an append to one", readable(seconds(partial(ask, warehouse, "t.x")))
        )
    bench.plot("time-by-partitions", "partitions in the range", "milliseconds", counts, times)


def disk_bytes(path: Path) -> int:
    return sum(file.stat().st_size for file in path.iterdir())


def many_partitions(bench: Bench) -> Iterator[Row]:
    paths = {count: bench.new_path() for count in (10, 100_000)}
    for count, path in paths.items():
        with synopsis.open(path) as warehouse:
            fill(warehouse, "t", count, 1)
    few, many = best_times(
        *(partial(bench.run, "synopsis", "query", path, "t[3].x | t[7].x") for path in paths.values()), rounds=20
    )
    yield at_most("A new process among 100,000 partitions, time over 10", many / few, 2, readable(many))
    yield at_most("Disk for a partition of one value", disk_bytes(paths[100_000]) / 100_000, 300, form="{:.0f} B")


def run(bench: Bench) -> Iterator[Row]:
    yield from unions(bench)
    yield from long_ranges(bench)
    yield from many_partitions(bench)
