"""Joins from the sample, with nothing tracked: 12,000 rows a table, and the mean of 5 seeds."""

import statistics
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial

import synopsis
from bench.harness import Bench, Row, ask, at_least, at_most, readable, seconds
from bench.workloads import Score, Workload, exact_count, score, skewed_graph, stats, tpch

MONTHS = dict.fromkeys(("users", "posts", "votes", "postLinks"), "month(CreationDate)") | {"badges": "month(Date)"}


@dataclass
class Outcome:
    runs: list[list[synopsis.Answer]] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
    bytes: int = 0


def answer(
    bench: Bench,
    workload: Workload,
    *,
    passes: int = 2,
    sample_rows: int = 12_000,
    seeds: int = 5,
    partition_by: Mapping[str, str] | None = None,
) -> Outcome:
    outcome = Outcome()
    for seed in range(1, seeds + 1):
        with synopsis.open(bench.new_path(), seed=seed) as warehouse:
            for table, declared in workload.declarations.items():
                warehouse.execute(f"create table {table} ({declared}) with (sample_rows = {sample_rows})")
            for table, file in list(workload.files.items()) * passes:
                warehouse.roll_in(table, file, replace=True, partition_by=(partition_by or {}).get(table))
            outcome.bytes = sum(table.bytes for table in warehouse.tables())
            answers: list[synopsis.Answer] = []
            outcome.runs.append(answers)
            for sql in workload.queries:  # Each is asked once, so no answer comes from a cache.
                outcome.times.append(seconds(lambda: answers.append(ask(warehouse, sql))))  # noqa: B023
    return outcome


def described(work: str, outcome: Outcome, found: Score) -> Row:
    return Row(work, f"{found.errors()}; {found.held:.1%} of intervals hold; {outcome.bytes / 1e6:.1f} MB")


def stats_rows(bench: Bench) -> Iterator[Row]:
    workload = stats(bench)
    outcome = answer(bench, workload)
    found = score(outcome.runs, workload.truths)
    yield Row("STATS, rolled in twice", found.errors(), "at least 96% within 2x", found.within_two >= 0.96)
    yield at_most("Its q-error at 99%", found.p99, 10, form="{:.3g}")
    yield at_least("Its intervals that hold", found.held, 0.9, form="{:.1%}")
    yield at_most("All its synopses", outcome.bytes / 1e6, 5, form="{:.1f} MB")
    connection = workload.load_duckdb()
    peer = statistics.median(seconds(partial(exact_count, connection, sql)) for sql in workload.queries)
    time = statistics.median(outcome.times)
    yield at_most("Its median time, over DuckDB's exact count", time / peer, 0.2, f"{readable(time)}, {readable(peer)}")
    for work, other in [
        ("STATS, rolled in once", answer(bench, workload, passes=1)),
        ("STATS by month, 250 rows each", answer(bench, workload, sample_rows=250, partition_by=MONTHS)),
        ("STATS by month, 12,000 rows each", answer(bench, workload, passes=1, seeds=1, partition_by=MONTHS)),
    ]:
        yield described(work, other, score(other.runs, workload.truths))
    whole = answer(bench, workload, passes=1, sample_rows=400_000, seeds=1).runs[0]
    exact = sum(each.exact and each.estimate == truth for each, truth in zip(whole, workload.truths, strict=True))
    yield at_least("STATS with whole samples: exact answers", exact, len(whole), form="{:.0f}")


def run(bench: Bench) -> Iterator[Row]:
    for work, make in [
        ("TPC-H at scale 0.1, 150 random joins", tpch),
        ("A skewed graph, 150 random joins", skewed_graph),
    ]:
        workload = make(bench)
        outcome = answer(bench, workload)
        yield described(work, outcome, score(outcome.runs, workload.truths))
    yield from stats_rows(bench)
