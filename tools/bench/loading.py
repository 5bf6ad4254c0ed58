"""`load` with nothing declared, against declarations by hand; and the foreign keys that it and `profile` suggest."""

import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path

import psycopg
from psycopg import sql

import synopsis
from bench import sample_joins, workloads
from bench.harness import Bench, Row, ask, duck, readable, seconds
from bench.postgres import running_postgres
from bench.workloads import Workload, score

# Each key, and the columns that refer to it.
SAKILA = {
    "actor.actor_id": "film_actor.actor_id",
    "address.address_id": "customer.address_id staff.address_id store.address_id",
    "category.category_id": "film_category.category_id",
    "city.city_id": "address.city_id",
    "country.country_id": "city.country_id",
    "customer.customer_id": "payment.customer_id rental.customer_id",
    "film.film_id": "film_actor.film_id film_category.film_id inventory.film_id",
    "inventory.inventory_id": "rental.inventory_id",
    "language.language_id": "film.language_id film.original_language_id",
    "rental.rental_id": "payment.rental_id",
    "staff.staff_id": "payment.staff_id rental.staff_id store.manager_staff_id",
    "store.store_id": "customer.store_id inventory.store_id staff.store_id",
}
TPCH = {
    "region.r_regionkey": "nation.n_regionkey",
    "nation.n_nationkey": "customer.c_nationkey supplier.s_nationkey",
    "customer.c_custkey": "orders.o_custkey",
    "orders.o_orderkey": "lineitem.l_orderkey",
    "part.p_partkey": "lineitem.l_partkey partsupp.ps_partkey",
    "supplier.s_suppkey": "lineitem.l_suppkey partsupp.ps_suppkey",
}
STATS = {
    "users.Id": "posts.OwnerUserId posts.LastEditorUserId badges.UserId votes.UserId",
    "posts.Id": "votes.PostId postLinks.PostId postLinks.RelatedPostId tags.ExcerptPostId",
}
TPCH_TABLES = ("region", "nation", "customer", "orders", "part", "supplier", "partsupp", "lineitem")


def foreign_key_row(name: str, found: list[tuple[str, str, str, str]], keys: Mapping[str, str]) -> Row:
    real = {(column, key) for key, columns in keys.items() for column in columns.split()}
    suggested = {(f"{table}.{column}", f"{other}.{key}") for table, column, other, key in found}
    right = len(real & suggested)
    figure = f"{right} of {len(suggested)} are real, and {right} of {len(real)} are found"
    return Row(f"Foreign keys of {name}", figure, "90%, 85%", right >= max(0.9 * len(suggested), 0.85 * len(real)))


def profiled(warehouse: synopsis.Warehouse) -> list[tuple[str, str, str, str]]:
    likely = [each for each in warehouse.profile().overlaps if each.likely_foreign_key]
    return [(each.source.table, each.source.column, each.target.table, each.target.column) for each in likely]


def foreign_keys(bench: Bench, name: str, files: list[Path], keys: Mapping[str, str]) -> Row:
    with synopsis.open(bench.new_path()) as warehouse:
        return foreign_key_row(name, warehouse.load(files, dry_run=True).foreign_keys, keys)


def as_parquet(bench: Bench, workload: Workload) -> Path:
    folder = bench.new_path()
    folder.mkdir()
    for table, file in workload.files.items():
        duck().read_csv(str(file), na_values=["", *workload.nulls]).write_parquet(str(folder / f"{table}.parquet"))
    return folder


def fill(address: str, workload: Workload) -> None:
    """The tables have types, names in lower case, and no declared keys."""
    with psycopg.connect(address) as connection:
        for table, file in workload.files.items():
            relation = duck().read_csv(str(file), na_values=["", *workload.nulls])
            columns = [
                sql.SQL("{} {}").format(sql.Identifier(name.lower()), sql.SQL(str(kind).replace("DOUBLE", "float8")))
                for name, kind in zip(relation.columns, relation.types, strict=True)
            ]
            name = sql.Identifier(table.lower())
            connection.execute(sql.SQL("CREATE UNLOGGED TABLE {} ({})").format(name, sql.SQL(", ").join(columns)))
            statement = sql.SQL("COPY {} FROM STDIN (FORMAT csv, HEADER, NULL {})").format(
                name, "".join(workload.nulls)
            )
            with connection.cursor().copy(statement) as copy, file.open("rb") as rows:
                shutil.copyfileobj(rows, copy)


def against_declarations(bench: Bench, name: str, workload: Workload) -> Iterator[Row]:
    by_hand = sample_joins.answer(bench, workload)
    declared = score(by_hand.runs, workload.truths)
    yield Row(f"{name}, declared", sample_joins.figures(by_hand, declared))

    def loaded(form: str, sources: list[str | Path]) -> Row:
        outcome = sample_joins.Outcome()
        for seed in range(1, len(by_hand.runs) + 1):
            with synopsis.open(bench.new_path(), seed=seed) as warehouse:
                outcome.times.append(seconds(lambda: warehouse.load(sources)))  # noqa: B023
                outcome.bytes = sum(table.bytes for table in warehouse.tables())
                outcome.runs.append([ask(warehouse, query) for query in workload.queries])
        found = score(outcome.runs, workload.truths)
        met = found.within_two >= declared.within_two - 0.02 and found.within_tenth >= declared.within_tenth - 0.02
        figure = f"{sample_joins.figures(outcome, found)}; {readable(min(outcome.times))}"
        return Row(f"{name} from {form}", figure, "within 2 points", met)

    yield loaded("CSV", list(workload.files.values()))
    yield loaded("Parquet", [as_parquet(bench, workload)])
    with running_postgres() as address:
        fill(address, workload)
        yield loaded("PostgreSQL", [address])


def run(bench: Bench) -> Iterator[Row]:
    yield from against_declarations(bench, "nycflights13", workloads.flights(bench))
    yield foreign_keys(bench, "TPC-H", list(workloads.generate_tpch(bench, 1, TPCH_TABLES, "csv").values()), TPCH)
    yield from against_declarations(bench, "TPC-H", workloads.tpch(bench))
    yield foreign_keys(bench, "Sakila", [bench.data("sakila")], SAKILA)
    yield foreign_keys(bench, "STATS", list(workloads.stats(bench).files.values()), STATS)
