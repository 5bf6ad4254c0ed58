"""Join workloads with their true sizes, and the scoring of answers to them."""

import random
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy
import pyarrow.csv

import synopsis
from bench.harness import Bench, duck


@dataclass(frozen=True)
class Workload:
    files: dict[str, Path]
    declarations: dict[str, str]
    """For each table, its keys and filters as `create table` lists them."""
    queries: list[str]
    truths: list[int]

    def load_duckdb(self) -> Any:
        connection = duck()
        for table, file in self.files.items():
            connection.sql(f"create table {table} as from '{file}'")
        return connection


@dataclass(frozen=True)
class Score:
    within_two: float
    median: float
    p95: float
    p99: float
    held: float

    def errors(self) -> str:
        quantiles = f"{self.median:.2f} median, {self.p95:.3g} at 95%, {self.p99:.3g} at 99%"
        return f"{self.within_two:.1%} within 2x; q-error {quantiles}"


def score(runs: Sequence[Sequence[synopsis.Answer]], truths: Sequence[int]) -> Score:
    """The mean, over the runs, of each run's figures. The q-error takes both numbers as at least 1."""
    figures = []
    for answers in runs:
        ratios = numpy.maximum([answer.estimate for answer in answers], 1) / numpy.maximum(truths, 1)
        errors = numpy.maximum(ratios, 1 / ratios)
        held = [round(a.low) <= truth <= round(a.high) for a, truth in zip(answers, truths, strict=True)]
        figures.append([numpy.mean(errors < 2), *numpy.percentile(errors, [50, 95, 99]), numpy.mean(held)])
    return Score(*numpy.mean(figures, axis=0))


def stats(bench: Bench) -> Workload:
    """The sub-plan queries of STATS-CEB (Han et al.) that use only these six tables."""
    declarations = {
        "users": "Id key, Reputation filter, CreationDate timestamp filter, Views filter, UpVotes filter, "
        "DownVotes filter",
        "posts": "Id key, OwnerUserId key, LastEditorUserId key, PostTypeId filter, CreationDate timestamp filter, "
        "Score filter, ViewCount filter, AnswerCount filter, CommentCount filter, FavoriteCount filter",
        "badges": "UserId key, Date timestamp filter",
        "votes": "PostId key, UserId key, VoteTypeId filter, CreationDate timestamp filter, BountyAmount filter",
        "postLinks": "PostId key, RelatedPostId key, CreationDate timestamp filter, LinkTypeId filter",
        "tags": "ExcerptPostId key, Count filter",
    }
    lines = [line.split("\t") for line in bench.data("stats/subplans.tsv").read_text().splitlines()[1:]]
    files = {table: bench.data(f"stats/{table}.csv") for table in declarations}
    return Workload(files, declarations, [sql for _, sql in lines], [int(truth) for truth, _ in lines])


def random_workload(files: dict[str, Path], joins: list[str], filters: list[str], count: int) -> Workload:
    """Trees of 2 to 4 tables along `joins` ("a.x=b.y"), with ranges on `filters` that pass 1% to 100% of the rows."""
    edges = [[side.split(".") for side in join.split("=")] for join in joins]
    edges += [edge[::-1] for edge in edges]
    roles: dict[str, set[str]] = {table: set() for table in files}
    for table, column in (edge[0] for edge in edges):
        roles[table].add(f"{column} key")
    for table, column in (name.split(".") for name in filters):
        roles[table].add(f"{column} {'date ' if 'date' in column else ''}filter")
    workload = Workload(files, {table: ", ".join(sorted(roles[table])) for table in files}, [], [])
    connection = workload.load_duckdb()
    choose = random.Random(1)
    while len(workload.queries) < count:
        tables, conditions = [choose.choice(list(files))], []
        for alias in range(1, choose.randint(2, 4)):
            parent = choose.randrange(alias)
            (_, column), (table, other) = choose.choice([edge for edge in edges if edge[0][0] == tables[parent]])
            tables.append(table)
            conditions.append(f"t{parent}.{column} = t{alias}.{other}")
        for alias, table in enumerate(tables):
            columns = [name.split(".")[1] for name in filters if name.startswith(table + ".")]
            if columns and choose.random() < 0.5:
                column, share = choose.choice(columns), 10 ** choose.uniform(-2, 0)
                start = choose.uniform(0, 1 - share)
                ends = connection.sql(f"select quantile_disc({column}, [{start}, {start + share}]) from {table}")
                low, high = (f"'{end}'" if "date" in column else end for end in ends.fetchall()[0][0])
                conditions.append(f"t{alias}.{column} between {low} and {high}")
        sources = ", ".join(f"{table} t{alias}" for alias, table in enumerate(tables))
        workload.queries.append(f"select count(*) from {sources} where {' and '.join(conditions)}")
    workload.truths.extend(exact_count(connection, sql) for sql in workload.queries)
    return workload


def exact_count(connection: Any, sql: str) -> int:
    return int(connection.sql(sql).fetchall()[0][0])


def tpch(bench: Bench) -> Workload:
    """Scale 0.1: 600,000 line items."""
    generator = Path(sys.executable).with_name("tpchgen-cli")
    subprocess.run([generator, "parquet", "-s", "0.1", "-o", bench.scratch], check=True, capture_output=True)
    joins = ["lineitem.l_orderkey=orders.o_orderkey", "orders.o_custkey=customer.c_custkey",
             "lineitem.l_partkey=part.p_partkey", "partsupp.ps_partkey=part.p_partkey",
             "partsupp.ps_suppkey=supplier.s_suppkey"]  # fmt: skip
    filters = ["lineitem.l_shipdate", "lineitem.l_quantity", "orders.o_orderdate", "orders.o_totalprice",
               "customer.c_acctbal", "part.p_size", "partsupp.ps_availqty", "supplier.s_acctbal"]  # fmt: skip
    tables = ["lineitem", "orders", "customer", "part", "partsupp", "supplier"]
    return random_workload({table: bench.scratch / f"{table}.parquet" for table in tables}, joins, filters, 150)


def skewed_graph(bench: Bench) -> Workload:
    """Edges and likes whose ends follow power laws, so most joins are many-to-many. A node's rank is a filter too."""
    generator = numpy.random.default_rng(1)
    nodes = 60_000

    def ends(count: int, power: float) -> Any:
        return (generator.random(count) ** power * nodes).astype(int)

    tables = {
        "nodes": {"id": numpy.arange(nodes), "age": generator.integers(0, 100, nodes),
                  "rank": numpy.arange(nodes) + generator.integers(0, 5000, nodes)},
        "edges": {"src": ends(150_000, 1.7), "dst": ends(150_000, 2.2), "weight": generator.integers(0, 1000, 150_000)},
        "likes": {"node": ends(100_000, 1.8), "score": ends(100_000, 2)},
    }  # fmt: skip
    for table, columns in tables.items():
        pyarrow.csv.write_csv(pyarrow.table(columns), bench.scratch / f"{table}.csv")
    joins = ["edges.src=nodes.id", "edges.dst=nodes.id", "edges.dst=edges.src", "likes.node=nodes.id"]
    filters = ["nodes.age", "nodes.rank", "edges.weight", "likes.score"]
    return random_workload({table: bench.scratch / f"{table}.csv" for table in tables}, joins, filters, 150)
