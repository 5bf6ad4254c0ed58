"""Breakdowns of a thinned sample, against DuckDB."""

import re

import duckdb
import numpy
import pyarrow as pa
import pytest

import synopsis

pytestmark = pytest.mark.usefixtures("repeatable")

ROWS = 120_000
TABLE = "create table e (u key, land filter, kind filter, amount float filter, n filter) with (sample_bytes = 100000)"


def events(rows=ROWS, seed=1):
    random = numpy.random.default_rng(seed)
    user = (40_000 * random.random(rows) ** 2).astype(int)
    kind = numpy.searchsorted([0.8, 0.97, 0.998], random.random(rows))
    return pa.table(
        {
            "u": pa.array(user, mask=random.random(rows) < 0.02),
            "land": [f"c{n}" for n in (40 ** (user * 0.6180339887 % 1) ** 2).astype(int)],
            "kind": numpy.array(["view", "cart", "buy", "refund"])[kind],
            "amount": pa.array(numpy.round(5 / random.random(rows) ** 0.8, 2), mask=kind == 0),
            "n": random.integers(-(10**6), 10**6, rows),
            "part": numpy.arange(rows) * 3 // rows,
            "serial": numpy.arange(rows) + seed * 10**7,
        }
    )


def roll_in(warehouse, rows, history):
    warehouse.execute(TABLE)
    if history in ("partitions", "merged"):
        warehouse.roll_in("e", rows, partition_by="part")
        if history == "merged":
            warehouse.merge("e", "*", into="all")
    elif history == "appends":
        for start in range(0, len(rows), 5000):
            warehouse.roll_in("e", rows.slice(start, 5000), partition="all", append=True)
    elif history == "parts":
        definition = warehouse.definition("e")
        halves = rows.slice(0, ROWS // 2), rows.slice(ROWS // 2)
        warehouse.commit(definition.merge([definition.build(half, partition="all") for half in halves]))
    else:
        extra = events(30_000, 2)
        warehouse.roll_in("e", pa.concat_tables([rows, extra]), partition="all")
        warehouse.roll_in("e", extra, partition="all", delete=True)


def compared(warehouse, e, sql):
    """Each group's answer with its truth. No group may be missing."""
    connection = duckdb.connect()
    connection.register("e", e)
    truths = {str(group): truth for group, truth in connection.execute(sql).fetchall()}
    answers = warehouse.execute(sql)[0].answers
    assert {str(answer.each) for answer in answers} == set(truths)
    return [(answer, truths[str(answer.each)]) for answer in answers if truths[str(answer.each)] is not None]


def check(pairs, most_error):
    assert all(answer.estimate == pytest.approx(truth) for answer, truth in pairs if answer.exact)
    assert numpy.mean([answer.low - 1e-6 <= truth <= answer.high + 1e-6 for answer, truth in pairs]) >= 0.88
    assert numpy.median([abs(answer.estimate / truth - 1) for answer, truth in pairs if truth]) <= most_error
    assert numpy.median([(answer.high - answer.low) / truth for answer, truth in pairs if truth]) <= 8 * most_error


@pytest.mark.parametrize("history", ["partitions", "merged", "appends", "deletions", "parts"])
def test_breakdowns_survive_every_history(warehouse, history):
    rows = events()
    roll_in(warehouse, rows, history)
    for sql in (
        "select land, count(*) from e where kind <> 'view' group by 1",
        "select land, count(amount) from e group by 1",
        "select land, sum(amount) from e where kind in ('buy', 'cart') group by 1",
        "select kind, avg(n) from e where land > 'c2' group by 1",
    ):
        pairs = compared(warehouse, rows, sql)
        assert all(answer.exact for answer, _ in pairs), sql
        check(pairs, 1e-9)
    check(compared(warehouse, rows, "select land, count(distinct u) from e group by 1"), 0.1)
    rare = compared(warehouse, rows, "select land, count(distinct u) from e where kind = 'refund' group by 1")
    check(rare, 0)
    assert numpy.mean([answer.exact for answer, _ in rare]) > 0.6


def test_a_value_s_keys_combine_with_other_sets(warehouse):
    rows = events()
    roll_in(warehouse, rows, "partitions")
    connection = duckdb.connect()
    connection.register("e", rows)
    returning = "select land, u from e where part = 0 intersect select land, u from e where part = 2"
    truths = dict(connection.execute(f"select land, count(u) from ({returning}) group by 1").fetchall())
    answers = warehouse.query("e[0 where land = $c].u & e[2].u for each c in e.land")
    assert len(answers) == len(truths)
    check([(answer, truths[answer.each]) for answer in answers], 0.15)


def test_frequent_keys(warehouse):
    rows = events()
    roll_in(warehouse, rows, "partitions")
    connection = duckdb.connect()
    connection.register("e", rows)
    pairs = []
    for least in (2, 3, 5):
        for where in ("true", "kind = 'cart'", "land = 'c9'", "n > 0"):
            for unit, counted in (("rows", "*"), ("partitions", "distinct part")):
                keys = f"select u from e where u is not null and {where} group by u having count({counted}) >= {least}"
                truth = connection.execute(f"select count(*) from ({keys})").fetchone()[0]
                table = "e" if where == "true" else f"e[where {where}]"
                pairs.append((warehouse.query(f"at_least({table}.u, {least} {unit})"), truth))
    check(pairs, 0.15)
    sql = "select count(*) from (select u from e group by u having count(*) >= 5) x"
    check([(warehouse.query(sql), connection.execute(sql).fetchone()[0])], 0.1)


def test_a_heavy_tail_under_a_filter_that_no_cube_has(tmp_path):
    rows = events()
    pairs = []
    for seed in range(1, 6):
        with synopsis.open(tmp_path / str(seed), seed=seed) as warehouse:
            roll_in(warehouse, rows, "merged")
            for figure in ("sum", "avg"):
                for where in ("n > 0", "n < -500000"):
                    sql = f"select kind, {figure}(amount) from e where {where} and kind in ('cart', 'buy') group by 1"
                    pairs += compared(warehouse, rows, sql)
    check(pairs, 0.08)
    assert numpy.median([(answer.high - answer.low) / truth for answer, truth in pairs]) < 0.6


@pytest.mark.parametrize(
    ("declared", "cells", "least", "greatest"),
    [
        ("", lambda i: i - 7, "-7", "19992"),
        ("", lambda i: f"{i}.5", "0.5", "19999.5"),
        ("float", lambda i: f"-{i}.25", "-19999.25", "-0.25"),
        ("text", lambda i: f"w{i}", "w0", "w9999"),
        (
            "",
            lambda i: f"{2000 + i // 3600}-01-01 10:{i // 60 % 60:02}:{i % 60:02}",
            "2000-01-01",
            "2005-01-01 10:33:19",
        ),
    ],
)
def test_extremes_are_exact_until_they_are_deleted(warehouse, declared, cells, least, greatest):
    warehouse.execute(f"create table t (x {declared} filter) with (sample_bytes = 8192)")
    warehouse.roll_in("t", {"x": [cells(i) for i in range(20_000)]}, partition="p")
    warehouse.roll_in("t", {"x": [cells(5)]}, partition="p", delete=True)
    low, high = warehouse.select("select min(x), max(x) from t")[0].values()
    assert (low.exact, high.exact) == (True, True)
    assert least in str(low.estimate) and greatest in str(high.estimate)
    warehouse.roll_in("t", {"x": [cells(0)]}, partition="p", delete=True)
    assert sorted(cell.exact for cell in warehouse.select("select min(x), max(x) from t")[0].values()) == [False, True]


def test_sums_are_not_exact_where_cells_may_mean_other_numbers(warehouse):
    for table, decimal in (("comma", ","), ("point", ".")):
        warehouse.execute(f"create table {table} (x filter) with (sample_bytes = 8192)")
        cells = [f"{1 + i // 1000}.{i % 1000:03}" for i in range(20_000)]
        warehouse.roll_in(table, {"x": cells}, partition="p", decimal=decimal)
    point, comma = (warehouse.query(f"select sum(x) from {table}") for table in ("point", "comma"))
    assert (point.estimate, point.exact) == (pytest.approx(219_990), True)
    assert not comma.exact
    assert comma.estimate == pytest.approx(219_990_000, rel=0.1)


def test_a_sum_is_not_exact_after_deleting_what_swallowed_it(warehouse):
    warehouse.execute("create table t (x float filter) with (sample_bytes = 8192)")
    warehouse.roll_in("t", {"x": [1e22, *(i + 0.5 for i in range(20_000))]}, partition="p")
    warehouse.roll_in("t", {"x": [1e22]}, partition="p", delete=True)
    answer = warehouse.query("select sum(x) from t")
    assert not answer.exact
    assert answer.estimate == pytest.approx(2e8, rel=0.1)


def test_one_odd_cell_is_not_overlooked_in_a_sum(warehouse):
    warehouse.execute("create table t (x float filter, y filter, ms int filter) with (sample_bytes = 8192)")
    columns = {"x": list(map(str, range(20_000))), "y": list(map(str, range(20_000)))}
    columns["x"][777], columns["y"][777] = "inf", "oops"
    warehouse.roll_in("t", {**columns, "ms": range(1_700_000_000_000, 1_700_000_020_000)}, partition="p")
    assert warehouse.query("select sum(x) from t").estimate == numpy.inf
    assert "not surely numbers" in " ".join(warehouse.query("select sum(y) from t where x < 500").notes)
    large = warehouse.query("select sum(ms) from t")
    assert not large.exact
    assert large.low <= 34_000_000_199_990_000 <= large.high < large.low * (1 + 1e-9)


def test_columns_that_outgrow_their_cube_are_split_or_given_up(warehouse):
    rows = numpy.arange(300_000)
    columns = {"u": rows, "late": rows // 100, "wide": rows // 1500, "few": rows % 7}
    warehouse.execute("create table t (u key, late filter, wide filter, few filter) with (sample_bytes = 60000)")
    warehouse.roll_in("t", columns, partition="p", threads=1)
    answers = warehouse.query("select few, sum(late) from t group by 1 order by 1")
    assert [(a.estimate, a.exact) for a in answers] == [(columns["late"][few::7].sum(), True) for few in range(7)]
    assert warehouse.tables()[0].bytes < 60_000 + 200_000


def test_a_day_has_a_smaller_sample_by_default(warehouse):
    rows = events()
    for name in ("2026-12-01", "2026-11"):
        warehouse.roll_in("e", rows, partition=name, key=["u"], filter=["land", "kind", "amount"])
    month, day = warehouse.partitions("e")
    assert 100_000 < month.bytes - day.bytes < 160_000


def cities(rows=200_000):
    random = numpy.random.default_rng(3)
    city = (100_000 ** random.random(rows)).astype(int)
    return pa.table({"city": [f"c{n}" for n in city], "flat": random.integers(0, 10**6, rows)})


@pytest.mark.parametrize("appends", [1, 8])
def test_beyond_its_tally_a_column_has_its_frequent_values_and_a_remainder(warehouse, appends):
    rows = cities()
    warehouse.execute("create table e (city filter, flat filter)")
    for start in range(0, len(rows), len(rows) // appends):
        warehouse.roll_in("e", rows.slice(start, len(rows) // appends), partition="p", append=True)
    truths = {each["values"]: each["counts"] for each in rows["city"].value_counts().to_pylist()}
    answers = {answer.each: answer for answer in warehouse.query("select city, count(*) from e group by 1")}
    for city in sorted(truths, key=truths.get)[-200:]:
        assert (answers[city].estimate, answers[city].exact) == (truths[city], True)
    assert all(answer.estimate == truths[city] for city, answer in answers.items() if answer.exact)
    assert numpy.mean([answer.low <= truths[city] <= answer.high for city, answer in answers.items()]) >= 0.95
    assert numpy.mean([(answer.high - answer.low) / truths[city] for city, answer in answers.items()]) < 1
    remainder = int(re.search(r"the remainder is about (\d+) rows", " ".join(answers["c1"].notes)).group(1))
    assert remainder + sum(answer.estimate for answer in answers.values()) == pytest.approx(len(rows), rel=0.002)

    named = warehouse.query("select count(*) from e where city in ('c7', 'c90')")
    assert (named.estimate, named.exact) == (truths["c7"] + truths["c90"], True)
    assert not warehouse.query("select count(*) from e where city in ('c7', 'c99999')").exact
    added = warehouse.query("select sum(n) from (select city, count(*) as n from e group by 1) x")
    assert added.estimate == pytest.approx(len(rows), rel=0.01)


def test_an_empty_result_says_that_it_may_hide_groups(warehouse, address):
    with synopsis.open(address) as served:
        for each in (warehouse, served):
            each.roll_in("e", cities(), partition="p", filter=["city", "flat"])
            sql = "select flat, count(*) from e group by 1"
            assert "the remainder is about 200000 rows" in each.select(sql).hidden[0]
            with pytest.warns(UserWarning, match="answers may be missing"):
                assert each.query(sql) == []
