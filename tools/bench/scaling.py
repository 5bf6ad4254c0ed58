"""Ten times the rows, columns, partitions or operands, each through a whole command."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy

import synopsis
from bench.harness import Bench, Row, best_times, readable
from bench.ranges import fill

Command = Callable[[], list[object]]


def write_integers(bench: Bench, rows: int, columns: int, partitions: int = 1) -> Path:
    cells = numpy.random.default_rng(1).integers(0, 5 * rows, (rows, columns))
    cells[:, 0] = numpy.arange(rows) * partitions // rows
    path = bench.new_path().with_suffix(".csv")
    numpy.savetxt(path, cells, "%d", ",", header=",".join(f"c{i}" for i in range(columns)), comments="")
    return path


def compare(bench: Bench, work: str, small: Command, large: Command) -> Row:
    times = best_times(lambda: bench.run("synopsis", *small()), lambda: bench.run("synopsis", *large()), rounds=3)
    time, memory = times[1] / times[0], bench.peak_bytes(*large()) / bench.peak_bytes(*small())
    figure = f"time {time:.1f}x ({readable(times[1])}), memory {memory:.1f}x"
    return Row(work, figure, "at most 10x each", max(time, memory) <= 10)


def run(bench: Bench) -> Iterator[Row]:
    def roll_in(rows: int, columns: int, partitions: int = 1) -> Command:
        file = write_integers(bench, rows, columns, partitions)
        return lambda: ["roll-in", bench.new_path(), "t", file, "--partition-by", "c0"]

    yield compare(bench, "Roll in 100,000 and 1,000,000 rows", roll_in(100_000, 4), roll_in(1_000_000, 4))
    wide = roll_in(5000, 1000)
    yield compare(bench, "Roll in 100 and 1,000 columns", roll_in(5000, 100), wide)
    many = roll_in(500_000, 2, 50_000)
    yield compare(bench, "Roll in 5,000 and 50,000 partitions", roll_in(50_000, 2, 5000), many)

    path = bench.new_path()
    with synopsis.open(path) as warehouse:
        fill(warehouse, "t", 2000, 5000)

    def query(text: str) -> Command:
        file = bench.new_path()
        file.write_text(text)
        return lambda: ["query", path, "-f", file]

    yield compare(bench, "A range of 200 and 2,000 partitions", query("t[0..199].x"), query("t[0..1999].x"))
    for operator in "|-":
        few, more = (query(f" {operator} ".join(f"t[{i}].x" for i in range(count))) for count in (200, 2000))
        yield compare(bench, f"200 and 2,000 operands of `{operator}`", few, more)

    with synopsis.open(path) as warehouse:
        for groups in (1000, 10_000):
            x = numpy.arange(20 * groups)
            warehouse.execute(f"create table g{groups} (x key, g filter) with (sample_rows = {len(x) // 2})")
            warehouse.roll_in(f"g{groups}", {"x": x, "g": x % groups}, partition="p")
    few, more = (query(f"SELECT g, COUNT(*), COUNT(DISTINCT x) FROM g{n} GROUP BY g") for n in (1000, 10_000))
    yield compare(bench, "1,000 and 10,000 groups", few, more)

    def load(tables: int) -> Command:
        (folder := bench.new_path()).mkdir()
        for table in range(tables):
            write_integers(bench, 2000, 3).rename(folder / f"t{table}.csv")
        return lambda: ["load", bench.new_path(), folder]

    yield compare(bench, "Load 50 and 500 tables", load(50), load(500))

    arguments = wide()
    bench.run("synopsis", *arguments)
    [time] = best_times(partial(bench.run, "synopsis", "profile", arguments[1]), rounds=2)
    yield Row("`profile` of 1,000 full columns that all overlap", readable(time))
