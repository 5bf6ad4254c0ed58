"""Distinct pairs out of joins, against DuckDB."""

import duckdb
import numpy
import pyarrow as pa
import pytest

import synopsis

PAIRS = "join(r, s on r.b = s.b).(r.a, s.c)"
JOINED = "from r join s on r.b = s.b"


def truths(tables, sql):
    connection = duckdb.connect()
    for name, table in tables.items():
        connection.register(name, table)
    return connection.execute(sql.replace("distinct a, c)", "distinct (a, c))")).fetchall()


def rolled_in(warehouse, tables, statements):
    warehouse.execute(statements)
    for name, table in tables.items():
        warehouse.roll_in(name, table, partition="p")
    return warehouse


def shop(types, zipf=False):
    random = numpy.random.default_rng(1)
    weights = 1 / numpy.arange(1, types + 1) ** zipf
    kinds = random.choice(types, 100_000, p=weights / weights.sum())
    return {
        "r": pa.table({"a": random.integers(0, 3000, 15_000), "b": random.integers(0, 100_000, 15_000)}),
        "s": pa.table({"b": numpy.arange(100_000), "c": [f"t{kind}" for kind in kinds]}),
    }


def graph(nodes, density, seed=2):
    left, right = numpy.random.default_rng(seed).random((2, nodes, nodes)) < density
    return {
        "r": pa.table(dict(zip("ab", left.nonzero(), strict=True))),
        "s": pa.table(dict(zip("bc", right.nonzero(), strict=True))),
    }


def check(answer, truth, error, width):
    assert answer.low <= truth <= answer.high
    assert answer.estimate == pytest.approx(truth, rel=error)
    assert answer.high - answer.low <= width * truth


@pytest.mark.parametrize(("types", "zipf"), [(5, False), (50, True)])
def test_a_column_of_few_values_is_estimated_well(tmp_path, types, zipf):
    tables = shop(types, zipf)
    [(truth,)] = truths(tables, f"select count(distinct a, c) {JOINED}")
    for seed in range(5):
        with synopsis.open(tmp_path / str(seed), seed=seed) as warehouse:
            check(rolled_in(warehouse, tables, f"track {PAIRS}").query(PAIRS), truth, 0.05, 0.6)


def test_a_semi_join_keeps_its_estimate_and_interval_through_operators(warehouse):
    x = "join(o, u on o.user = u.id).(o.id)"
    users = numpy.random.default_rng(1).integers(0, 200_000, 12_000)
    tables = {"o": {"id": numpy.arange(12_000), "user": users}, "u": {"id": numpy.arange(200_000)}}
    alone = rolled_in(warehouse, tables, f"track {x}").query(x)
    check(alone, 12_000, 0.001, 0.01)
    warehouse.execute(f"save x = {x}")
    for same in (f"{x} & {x}", f"{x} | {x}", f"rows({x})", "x", "x & x"):
        answer = warehouse.query(same)
        assert (answer.estimate, answer.low, answer.high) == pytest.approx((alone.estimate, alone.low, alone.high))
    rest = warehouse.query(f"o.id - {x}")
    assert (rest.estimate, rest.low) == (0, 0)
    assert 0 < rest.high < 200
    for ratio in (f"containment(o.id, {x})", f"containment({x}, o.id)", f"jaccard({x}, {x})"):
        check(warehouse.query(ratio), 1, 0.001, 0.02)


def test_an_overlap_with_a_semi_join_follows_the_explored_keys(warehouse):
    """Half of the orders match, and they are just the early ones."""
    x = "join(o, u on o.user = u.id).(o.id)"
    ids = numpy.arange(4000)
    tables = {
        "o": {"id": ids, "user": ids - 2000},
        "u": {"id": -1 - numpy.arange(100_000)},
        "early": {"id": ids[:2000]},
    }
    rolled_in(warehouse, tables, f"track {x}")
    within, beyond = warehouse.query(f"{x} & early.id"), warehouse.query(f"{x} - early.id")
    check(within, 2000, 0.1, 0.25)
    assert beyond.estimate <= beyond.high < 100
    assert within.estimate + beyond.estimate == pytest.approx(warehouse.query(x).estimate, rel=0.1)


CONDITIONS = ["a <> c", "a < c", "a % 2 = 0", "c between 100 and 199", "a < 100 or c < 100", "abs(a - c) < 50"]


@pytest.mark.parametrize("method", ["pairs", "jd", "linear_jd"])
def test_predicates_are_answered_from_the_plain_projection_after_deletions(warehouse, method):
    tables, extra = graph(400, 0.02), graph(400, 0.002, 3)
    sized = "with (sample_rows = 2000)" if method == "pairs" else ""
    warehouse.execute(f"create table r (a filter); create table s (c filter); track {PAIRS} using {method} {sized}")
    for name, table in tables.items():
        warehouse.roll_in(name, pa.concat_tables([table, extra[name]]), partition="p")
        warehouse.roll_in(name, extra[name], partition="p", delete=True)
    for condition in CONDITIONS:
        sql = f"select count(distinct a, c) {JOINED} where {condition}"
        answer = warehouse.query(sql)
        assert answer.method == method
        check(answer, truths(tables, sql)[0][0], 0.2, 0.7)
    for sql in (
        f"select c, count(distinct a) {JOINED} group by c",
        f"select a % 3, count(distinct a, c) {JOINED} group by 1",
    ):
        expected = {str(group): count for group, count in truths(tables, sql)}
        answers = warehouse.query(sql)
        assert len(answers) >= len(expected) / 3
        assert len(answers) == len(expected) or "no row here" in " ".join(answers[0].notes)
        assert numpy.mean([each.low <= expected[each.each] <= each.high for each in answers]) >= 0.9
        assert numpy.median([abs(each.estimate / expected[each.each] - 1) for each in answers]) <= 0.2
        assert numpy.median([(each.high - each.low) / expected[each.each] for each in answers]) <= 2


@pytest.mark.parametrize("method", ["pairs", "jd", "linear_jd"])
def test_predicates_on_small_sides_are_exact(warehouse, method):
    tables = graph(15, 0.2)
    rolled_in(warehouse, tables, f"create table r (a filter); create table s (c filter); track {PAIRS} using {method}")
    for condition in ["a = c", "a <> c", "a + c > 12 and a > 2", "not (a = 3 and c > 5)"]:
        sql = f"select count(distinct a, c) {JOINED} where {condition}"
        answer = warehouse.query(f"{sql} using {method}")
        assert (answer.estimate, answer.exact) == (truths(tables, sql)[0][0], True)
    sql = f"select a, count(distinct c) {JOINED} where a <> c group by a order by a"
    assert [(int(each.each), each.estimate) for each in warehouse.query(f"{sql} using {method}")] == truths(tables, sql)


def test_groups_of_a_lopsided_projection_add_up(warehouse):
    tables = shop(5)
    rolled_in(warehouse, tables, f"create table s (c filter); track {PAIRS}")
    for sql in (
        f"select c, count(distinct a) {JOINED} group by c order by c",
        f"select c, count(*) from (select distinct a, c {JOINED}) x group by c order by c",
    ):
        answers = warehouse.query(sql)
        for answer, (kind, truth) in zip(answers, truths(tables, sql), strict=True):
            assert answer.each == kind
            check(answer, truth, 0.1, 0.8)
        assert sum(each.estimate for each in answers) == pytest.approx(warehouse.query(PAIRS).estimate, rel=0.02)


def test_groups_of_nulls_and_cells_in_doubt_are_not_passed_over(warehouse):
    tables = {"r": {"a": ["1", "2", "x"], "b": [1, 1, 1]}, "s": {"b": [1, 1], "c": ["p", None]}}
    rolled_in(warehouse, tables, f"create table r (a filter); create table s (c filter); track {PAIRS}")
    [group] = warehouse.query(f"select c, count(distinct a) {JOINED} group by c using pairs")
    assert "has NULLs" in " ".join(group.notes)
    answer = warehouse.query(f"select count(distinct a, c) {JOINED} where a > 1 using pairs")
    assert (answer.estimate, answer.low, answer.high, answer.exact) == (1, 1, 2, False)


@pytest.mark.parametrize("tracked", [False, True])
def test_the_advice_for_a_predicate_works_in_one_step(warehouse, tracked):
    tables = graph(200, 0.02)
    rolled_in(warehouse, tables, f"track {PAIRS}" if tracked else "describe")
    sql = f"select count(distinct a, c) {JOINED} where a < c"
    with pytest.raises(synopsis.UnanswerableError) as refusal:
        warehouse.query(sql)
    warehouse.execute(str(refusal.value).split(":\n", 1)[1])
    for name, table in tables.items():
        warehouse.roll_in(name, table, partition="p", replace=True)
    assert warehouse.query(sql).estimate == truths(tables, sql)[0][0]


def test_an_error_sizes_each_method_and_says_by_what(warehouse):
    def tracked(method, error):
        return warehouse.execute(f"track {PAIRS} using {method} with (error = {error})")[0].message

    assert "by the bound of Beyer" in tracked("pairs", 0.02)
    assert "sample_rows = 345732 is by the error measured" in tracked("pairs", 0.02)
    assert "sketches = 385 is by the error measured" in tracked("linear_jd", 0.1)
    assert "that is the limit" in tracked("jd", 0.05)


def test_a_sum_over_groups_allows_for_the_group_of_nulls(warehouse):
    tables = {"r": {"a": [None, 1], "b": [1, 2]}, "s": {"b": [1] * 100 + [2], "c": range(101)}}
    rolled_in(warehouse, tables, f"create table r (a filter); track {PAIRS}")
    answer = warehouse.query(f"select sum(n) from (select a, count(distinct c) as n {JOINED} group by a) x")
    assert (answer.low, answer.high) == (1, numpy.inf)


@pytest.mark.parametrize("keys", [20, 200])
def test_the_interval_allows_for_one_value_with_all_the_frequent_keys(tmp_path, keys):
    many = numpy.arange(80_000)
    tables = {
        "r": {"a": numpy.r_[many, [-1] * keys], "b": numpy.r_[many, 10**5 + many[:keys]]},
        "s": {"b": numpy.r_[10**5 + many[:10_000] % keys, many[:2000]], "c": many[:12_000]},
    }
    answers = []
    for seed in range(20):
        with synopsis.open(tmp_path / str(seed), seed=seed) as warehouse:
            answers.append(rolled_in(warehouse, tables, f"track {PAIRS}").query(PAIRS))
    assert sum(each.low <= 12_000 <= each.high for each in answers) >= 18
    assert all(each.notes and each.high < 300_000 for each in answers)


def test_a_predicate_by_jd_allows_for_a_frequent_value_that_was_not_singled_out(tmp_path):
    ids = numpy.arange(2000)
    tables = {
        "r": {"a": numpy.r_[[0] * 800, ids[1:1501]], "b": numpy.r_[ids[:800], ids[:1500]]},
        "s": {"b": ids, "c": ids},
    }
    for seed in range(4):
        with synopsis.open(tmp_path / str(seed), seed=seed) as warehouse:
            rolled_in(warehouse, tables, f"create table r (a filter); track {PAIRS} using jd")
            answer = warehouse.query(f"select count(distinct a, c) {JOINED} where a < 100")
            assert answer.low <= 899 <= answer.high < 30_000
