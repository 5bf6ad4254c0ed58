"""The command on a CSV of 10 million rows, beside Polars and DuckDB. Ours includes starting and syncing."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import polars

from bench.harness import Bench, Row, at_least, at_most, best_times, duck, readable

ROWS = 10_000_000


def write_csv(path: Path, rows: int) -> Path:
    duck().sql(f"""
        copy (select hash(i) % 2000000 as "user", 'item' || hash(-i - 1) % 50000 as item, hash(i, 1) % 200 as country,
                     timestamp '2026-01-01' + to_seconds(i) as ts
              from range({rows}) t(i)) to '{path}'""")
    return path


def run(bench: Bench) -> Iterator[Row]:
    large = write_csv(bench.scratch / "large.csv", ROWS)
    small = write_csv(bench.scratch / "small.csv", ROWS // 10)

    def roll_in(*options: object) -> None:
        bench.run("synopsis", "roll-in", bench.new_path(), "t", large, *options)

    in_polars = polars.scan_csv(large).select(polars.all().approx_n_unique())
    in_memory, streaming, peer, two, one, keyed = best_times(
        lambda: in_polars.collect(engine="in-memory"),
        lambda: in_polars.collect(engine="streaming"),
        lambda: duck().sql(f"select approx_count_distinct(columns(*)) from '{large}'").fetchall(),
        lambda: roll_in("--threads", 2),
        lambda: roll_in("--threads", 1),
        lambda: roll_in("--threads", 2, "--key", "user,item", "--partition-by", "day(ts)"),
    )
    for warehouse in bench.scratch.glob("w*"):
        shutil.rmtree(warehouse)
    best = min(in_memory, streaming)
    yield at_least("Speed over Polars' `approx_n_unique`", best / two, 2.5, f"{readable(two)}, {readable(best)}")
    yield at_least("Speed over DuckDB's `approx_count_distinct`", peer / two, 3, f"{readable(two)}, {readable(peer)}")
    yield at_least("Speed on 2 threads over 1", one / two, 1.7, f"{readable(one)} on 1")
    yield at_most("Time with two keys and 116 daily partitions, over plain", keyed / two, 3, readable(keyed))
    peaks = [bench.peak_bytes("roll-in", bench.new_path(), "t", file, "--threads", 2) for file in (small, large)]
    yield at_most("Peak memory", peaks[1] / 1e6, 256, form="{:.0f} MB")
    yield at_most("Peak memory over that for a tenth of the rows", peaks[1] / peaks[0], 1.1)
