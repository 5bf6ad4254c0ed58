"""PostgreSQL's plans with its own estimates, with the warehouse's, and with true counts."""

import functools
import json
import math
import random
import re
import statistics
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from psycopg import sql

import synopsis
from bench import planning, workloads
from bench.grid.cells import Cell, Size, run_scenario
from bench.grid.questions import PLANNED
from bench.grid.shapes import scenarios
from bench.harness import Bench, Row, at_least, at_most, duck, readable, seconds
from bench.loading import fill
from bench.planning import Connection, explain, session
from bench.postgres import running_postgres
from bench.workloads import Workload

SETTINGS = """
shared_buffers = 2GB
jit = off
max_parallel_workers_per_gather = 0
autovacuum = off
"""

PRIMARY_KEYS = {
    "users": "id", "posts": "id", "badges": "id", "votes": "id", "postlinks": "id", "tags": "id",
    "planes": "tailnum", "airports": "faa", "airlines": "carrier",
    "orders": "o_orderkey", "customer": "c_custkey", "part": "p_partkey", "supplier": "s_suppkey",
    "nation": "n_nationkey",
}  # fmt: skip

FIVE_TABLES = {
    "STATS": "SELECT COUNT(*) FROM users u, badges b, posts p, votes v, postlinks l WHERE u.id = b.userid AND "
    "u.id = p.owneruserid AND p.id = v.postid AND p.id = l.postid AND u.reputation >= {0} AND p.viewcount >= {0} AND "
    "b.date >= '2011-01-01'::timestamp + interval '{0} hours' AND v.creationdate < '2014-01-01'::timestamp - "
    "interval '{0} hours'",
    "TPC-H": "SELECT COUNT(*) FROM lineitem, orders, customer, part, supplier WHERE l_orderkey = o_orderkey AND "
    "o_custkey = c_custkey AND l_partkey = p_partkey AND l_suppkey = s_suppkey AND l_shipdate > "
    "'1994-01-01'::date + {0} "
    "AND o_totalprice > 1000 * {0} AND c_acctbal > {0} AND s_acctbal > {0}",
}


@dataclass(frozen=True)
class Stage:
    database: str
    server: str
    oracle: str
    """A server that gives true counts."""


def index(connection: Connection, workload: Workload, foreign_keys: bool) -> None:
    for name, declaration in workload.declarations.items():
        table, own = sql.Identifier(name.lower()), PRIMARY_KEYS.get(name.lower())
        if not foreign_keys and own is not None:
            connection.execute(sql.SQL("ALTER TABLE {} ADD PRIMARY KEY ({})").format(table, sql.Identifier(own)))
        for column in re.findall(r"(\w+)[\w ]* key", declaration.lower()):
            if foreign_keys and column != own:
                connection.execute(sql.SQL("CREATE INDEX ON {} ({})").format(table, sql.Identifier(column)))
    connection.execute("VACUUM ANALYZE")


@contextmanager
def true_counts(workload: Workload) -> Iterator[str]:
    connection = duck()
    for table, file in workload.files.items():
        connection.read_csv(str(file), na_values=["", *workload.nulls]).create(table)
    count = functools.cache(lambda query: workloads.exact_count(connection, query))

    def respond(request: planning.Message, _: object) -> planning.Message:
        return planning.estimates(
            request,
            lambda table: count(f"SELECT COUNT(*) FROM {table}"),
            lambda bits: (count(planning.count_query(request, bits)),) * 3,
        )

    with planning.mock_server(respond) as address:
        yield address


@contextmanager
def staged(workload: Workload, warehouse: Path) -> Iterator[Stage]:
    """The tables with their primary keys, and a warehouse that `load` has made of them."""
    with ExitStack() as stack:
        database = stack.enter_context(running_postgres(planning.EXTENSION, settings=SETTINGS))
        fill(database, workload)
        with session(database, None) as connection, synopsis.open(warehouse) as loaded:
            index(connection, workload, foreign_keys=False)
            loaded.load([database])
        server, _ = stack.enter_context(planning.served(warehouse))
        yield Stage(database, server, stack.enter_context(true_counts(workload)))


def times(stage: Stage, queries: Sequence[str], truths: Sequence[int]) -> Mapping[str, list[float]]:
    """Each query's planning and running, in seconds. Where two get the same plan it is run for both, once.

    The warehouse has not seen the query before. True counts are charged only PostgreSQL's own planning.
    """
    sessions = {
        "own": session(stage.database, None),
        "steered": session(stage.database, stage.server),
        "true": session(stage.database, stage.oracle, synopsis_timeout="1h"),
    }
    out: dict[str, list[float]] = {name: [] for name in sessions}
    for query, truth in zip(queries, truths, strict=True):
        plans = {name: explain(connection, query) for name, connection in sessions.items()}
        plans["true"]["Planning Time"] = plans["own"]["Planning Time"]
        running: dict[str, float] = {}
        for name, connection in sessions.items():
            key = json.dumps(planning.shape(plans[name]["Plan"]))
            if key not in running:
                running[key] = running_time(connection, query, truth)
            out[name].append(running[key] + plans[name]["Planning Time"] / 1000)
    for connection in sessions.values():
        connection.close()
    return out


def running_time(connection: Connection, query: str, truth: int) -> float:
    """Of a statement that is planned already. One that is short gets the better of two runs."""

    def run() -> None:
        if connection.execute("EXECUTE timed").fetchall() != [(truth,)]:
            raise AssertionError(f"the result of {query} is not {truth}")

    connection.execute(sql.SQL(f"DEALLOCATE ALL; PREPARE timed AS {query}; EXPLAIN EXECUTE timed"))
    first = seconds(run)
    return first if first > 0.3 else min(first, seconds(run))


def compared(name: str, found: Mapping[str, list[float]], target: float, near_true: bool = False) -> Iterator[Row]:
    def against(other: str) -> tuple[float, str]:
        ratios = [a / b for a, b in zip(found["steered"], found[other], strict=True)]
        totals = f"{readable(sum(found['steered']))} against {readable(sum(found[other]))}"
        detail = f"{totals}; geometric mean {statistics.geometric_mean(ratios):.2f}x, worst {max(ratios):.1f}x"
        return sum(found["steered"]) / sum(found[other]), detail

    ratio, detail = against("own")
    yield at_most(f"{name}, time over PostgreSQL's own", ratio, target, detail)
    ratio, detail = against("true")
    work = f"{name}, time over that with true counts"
    yield at_most(work, ratio, 1.2, detail) if near_true else Row(work, f"{ratio:.2f}x ({detail})")


def planning_cost(stage: Stage, name: str) -> Iterator[Row]:
    """With constants that the warehouse has not seen, and then with the same again."""
    numbers = random.Random(1).sample(range(1, 300), 82)
    with (
        session(stage.database, None) as own,
        session(stage.database, stage.server) as steered,
        synopsis.open(stage.server) as warehouse,
    ):
        for kind in ("new", "repeated"):
            estimate, plain, both = [], [], []
            for one, other in zip(numbers[::2], numbers[1::2], strict=True):
                query = FIVE_TABLES[name].format(other)
                estimate.append(seconds(functools.partial(warehouse.query, FIVE_TABLES[name].format(one))))
                plain.append(explain(own, query)["Planning Time"] / 1000)
                both.append(explain(steered, query)["Planning Time"] / 1000)
            one_estimate, alone, together = map(statistics.median, (estimate, plain, both))
            detail = f"{readable(together)}, of which {readable(alone)} are PostgreSQL's; {readable(one_estimate)}"
            work = f"{name}, planning five tables with {kind} constants, in estimates of the whole join"
            yield at_most(work, (together - alone) / one_estimate, 3, detail)


def top_nodes(stage: Stage, workload: Workload) -> Row:
    def share_within_two(server: str | None) -> float:
        with session(stage.database, server) as connection:
            rows = [planning.top_rows(connection, query) for query in workload.queries]
        return statistics.mean(0.5 <= a / max(b, 1) <= 2 for a, b in zip(rows, workload.truths, strict=True))

    detail = f"PostgreSQL alone has {share_within_two(None):.1%}"
    return at_least("nycflights13, top nodes within 2x", share_within_two(stage.server), 0.95, detail, "{:.1%}")


def on_the_grid() -> Iterator[Row]:
    size = Size(rows=60_000, sample_bytes=50_000, seeds=10, questions=12, baselines=False)
    both = [run_scenario(scenario, size, [PLANNED, "joins"]) for scenario in scenarios()]
    for name, cells in zip(("A planner's joins", "The same by SELECT"), zip(*both, strict=True), strict=True):
        within = statistics.mean(error < math.log(2) for cell in cells for error in cell.errors)
        held = (
            f"{statistics.mean(map(Cell.held, cells)):.1%} of intervals hold, {min(map(Cell.held, cells)):.1%} at worst"
        )
        yield Row(f"{name}, on the grid at a tenth of its size", f"{within:.1%} within 2x; {held}")


def run(bench: Bench) -> Iterator[Row]:
    flights = workloads.flights(bench)
    with staged(flights, bench.new_path()) as stage:
        yield from compared("nycflights13", times(stage, flights.queries, flights.truths), 1)
        yield top_nodes(stage, flights)
    yield from on_the_grid()
    stats = workloads.stats(bench)
    queries = workloads.read_queries(bench.data("stats/queries.tsv"))
    with staged(stats, bench.new_path()) as stage:
        yield from compared("STATS with primary keys only", times(stage, *queries), 1)
        with session(stage.database, None) as connection:
            index(connection, stats, foreign_keys=True)
        yield from compared("STATS", times(stage, *queries), 0.4, near_true=True)
        yield from planning_cost(stage, "STATS")


def run_tpch(bench: Bench) -> Iterator[Row]:
    tpch = workloads.tpch(bench)
    with staged(tpch, bench.new_path()) as stage:
        yield from compared("TPC-H", times(stage, tpch.queries, tpch.truths), 1)
        yield from planning_cost(stage, "TPC-H")
