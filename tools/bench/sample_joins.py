"""Joins from the sample, with nothing tracked. Figures are means of 3 seeds, in the worst of several orders."""

import statistics
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial

import synopsis
from bench import workloads
from bench.harness import Bench, Row, ask, at_least, at_most, readable, seconds
from bench.workloads import Score, Workload, exact_count, score

MONTHS = dict.fromkeys(("users", "posts", "votes", "postLinks"), "month(CreationDate)") | {"badges": "month(Date)"}


@dataclass
class Outcome:
    runs: list[list[synopsis.Answer]] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
    bytes: int = 0


def answer(
    bench: Bench,
    workload: Workload,
    tables: list[str] | None = None,
    *,
    settings: str = "",
    seeds: int = 3,
    partition_by: Mapping[str, str] | None = None,
) -> Outcome:
    """Rolls in `tables`, or else each table once. Of a Parquet file, only the declared columns are read."""
    outcome = Outcome()
    for seed in range(1, seeds + 1):
        with synopsis.open(bench.new_path(), seed=seed) as warehouse:
            for table, declared in workload.declarations.items():
                warehouse.execute(f"create table {table} ({declared}) {settings}")
            for table in tables or workload.files:
                by = (partition_by or {}).get(table)
                file = workload.files[table]
                only = workload.columns(table) if file.suffix == ".parquet" else []
                warehouse.roll_in(table, file, replace=True, partition_by=by, null=workload.nulls, only=only)
            outcome.bytes = max(outcome.bytes, sum(table.bytes for table in warehouse.tables()))
            answers: list[synopsis.Answer] = []
            outcome.runs.append(answers)
            for sql in workload.queries:  # Each is asked once, so no answer comes from a cache.
                outcome.times.append(seconds(lambda: answers.append(ask(warehouse, sql))))  # noqa: B023
    return outcome


def figures(outcome: Outcome, found: Score) -> str:
    return f"{found.errors()}; {found.held:.1%} of intervals hold; {outcome.bytes / 1e6:.2f} MB"


def against_targets(bench: Bench, work: str, workload: Workload, targets: tuple[float, float, float] | None) -> Row:
    by_size = sorted(workload.files, key=lambda table: workload.files[table].stat().st_size)
    outcomes = [answer(bench, workload, order) for order in (by_size, by_size[::-1])]
    found, outcome = min(
        ((score(each.runs, workload.truths), each) for each in outcomes),
        key=lambda pair: (pair[0].within_two, pair[0].within_tenth),
    )
    if targets is None:
        return Row(work, figures(outcome, found))
    two, tenth, megabytes = targets
    met = found.within_two >= two and found.within_tenth >= tenth and outcome.bytes <= megabytes * 1e6
    return Row(work, figures(outcome, found), f"{two:.0%}, {tenth:.0%}, {megabytes} MB", met)


def stats_rows(bench: Bench) -> Iterator[Row]:
    workload = workloads.stats(bench)
    yield against_targets(bench, "STATS", workload, (0.96, 0.7, 4))
    outcome = answer(bench, workload, list(workload.files) * 2, settings="with (sample_rows = 12000)", seeds=5)
    found = score(outcome.runs, workload.truths)
    yield Row("STATS with 12,000 rows a table", figures(outcome, found), "96.6%", found.within_two >= 0.966)
    connection = workload.load_duckdb()
    peer = statistics.median(seconds(partial(exact_count, connection, sql)) for sql in workload.queries)
    time = statistics.median(outcome.times)
    yield at_most("Its median time, over DuckDB's exact count", time / peer, 0.2, f"{readable(time)}, {readable(peer)}")
    outcome = answer(bench, workload, settings="with (sample_rows = 250)", partition_by=MONTHS)
    yield Row("STATS by month, 250 rows each", figures(outcome, score(outcome.runs, workload.truths)))
    whole = answer(bench, workload, settings="with (sample_rows = 400000)", seeds=1).runs[0]
    exact = sum(each.exact and each.estimate == truth for each, truth in zip(whole, workload.truths, strict=True))
    yield at_least("STATS with whole samples: exact answers", exact, len(whole), form="{:.0f}")


def run(bench: Bench) -> Iterator[Row]:
    yield against_targets(bench, "A skewed graph, 150 random joins", workloads.skewed_graph(bench), None)
    given = bench.has("joins")  # The targets are for those declarations and queries.
    yield against_targets(bench, "TPC-H at scale 1", workloads.tpch(bench), (0.97, 0.85, 4) if given else None)
    yield against_targets(bench, "nycflights13", workloads.flights(bench), (0.97, 0.82, 1) if given else None)
    yield from stats_rows(bench)


def run_large(bench: Bench) -> Iterator[Row]:
    yield against_targets(bench, "TPC-H at scale 10, 100 random joins", workloads.large_tpch(bench), (0.97, 0.85, 8))
