"""Data in which a few keys, rows or values have much of the weight, and a sample often lacks those."""

import numpy
import pytest
from intervals import check, holds

pytestmark = pytest.mark.usefixtures("repeatable")


def repeated_rows():
    random = numpy.random.default_rng(1)
    entries = 30_000
    copies = numpy.minimum(random.pareto(1.2, entries) + 1, 5000).astype(int)
    rows = random.permutation(numpy.repeat(numpy.arange(entries), copies))
    values = {"u": 12_000, "f": 20_000, "g": 8, "h": 300}
    columns = {name: random.integers(0, count, entries)[rows] for name, count in values.items()}
    return ("u key, f filter, g filter, h filter) with (sample_bytes = 40000", columns)


def test_groups_that_were_missed_have_fewer_equal_rows_than_those_that_were_seen(warehouses):
    _, columns = table = repeated_rows()
    query = "select count(*) c, sum(n) s from (select f, count(*) n from t where g < 4 group by f) z"
    truth = len(numpy.unique(columns["f"][columns["g"] < 4]))
    check([(each.select(query)[0]["c"], truth) for each in warehouses(4, {"t": table})], 2)


def test_the_rows_of_a_value_that_no_sampled_row_stands_for_may_be_copies_of_one(warehouses):
    declared, columns = repeated_rows()
    columns["day"] = numpy.arange(len(columns["u"])) % 4
    truths = numpy.bincount(columns["h"][columns["g"] < 4])
    pairs = [
        (each.query(f"select count(*) from t where h = {value} and g < 4"), truths[value])
        for each in warehouses(5, {"t": (declared, columns)}, partition_by="day")
        for value in range(100)
    ]
    check(pairs, 2.5)
    assert numpy.mean([answer.low <= truth <= answer.high for answer, truth in pairs]) >= 0.96


def test_a_group_may_lack_the_large_values_of_a_skewed_column_by_chance(warehouses):
    random = numpy.random.default_rng(7)
    rows = 100_000
    columns = {"g": random.integers(0, 40, rows), "f": random.integers(0, 50_000, rows)}
    columns |= {name: random.lognormal(2, 1.3, rows) for name in "abcd"}
    even = columns["f"] % 2 == 0
    tables = {"t": (", ".join(f"{name} filter" for name in columns) + ") with (sample_bytes = 80000", columns)}
    means = {
        name: numpy.bincount(columns["g"][even], columns[name][even]) / numpy.bincount(columns["g"][even])
        for name in "abcd"
    }
    pairs = [
        (row["mean"], means[name][row["g"]])
        for each in warehouses(5, tables)
        for name in means
        for row in each.select(f"select g, avg({name}) mean from t where f % 2 = 0 group by g")
    ]
    assert numpy.mean([truth <= answer.high for answer, truth in pairs]) >= 0.975
    assert numpy.median([(answer.high - answer.low) / truth for answer, truth in pairs]) < 3


@pytest.mark.parametrize("test", ["in", "not in"])
def test_frequent_keys_are_likelier_to_pass_a_selective_subquery(warehouses, test):
    random = numpy.random.default_rng(3)
    rows = 150_000
    keys = numpy.where(random.random(rows) < 0.3, random.zipf(1.3, rows) % 20_000, random.integers(0, 40_000, rows))
    columns = {"u": keys, "g": random.integers(0, 4, rows), "x": random.integers(0, 100_000, rows)}
    truth = numpy.isin(keys, keys[columns["x"] < 2000], invert=test != "in").sum()
    answers = [
        each.query(f"select count(*) from t where u {test} (select u from t where x < 2000)")
        for each in warehouses(20, {"t": ("u key, g filter, x filter) with (sample_bytes = 60000", columns)})
    ]
    check([(answer, truth) for answer in answers], 1.2 if test == "in" else 0.6)
    assert numpy.median([abs(answer.estimate / truth - 1) for answer in answers]) < (0.4 if test == "in" else 0.18)


def zipf_values(random, values, rows):
    shares = 1 / numpy.arange(1, values + 1) ** 1.1
    return random.choice(values, rows, p=shares / shares.sum())


def test_values_that_are_frequent_by_the_copies_of_one_row(warehouses):
    random = numpy.random.default_rng(3)
    rows = zipf_values(random, 30_000, 100_000)
    columns = {
        name: random.integers(0, count, 30_000)[rows] for name, count in {"k": 9000, "a": 3000, "b": 200}.items()
    }
    counts = numpy.bincount(columns["a"])
    truths = numpy.bincount(columns["a"][columns["b"] < 100] // 300)
    pairs = []
    for each in warehouses(20, {"t": ("k key, a filter, b filter) with (sample_bytes = 20000", columns)}):
        top = each.select("select a, count(*) n from t group by a order by n desc limit 5")
        assert [(row["a"], row["n"].estimate) for row in top] == [(a, counts[a]) for a in numpy.argsort(-counts)[:5]]
        for i, truth in enumerate(truths):
            query = f"select count(*) from t where a >= {300 * i} and a < {300 * i + 300} and b < 100"
            pairs.append((each.query(query), truth))
    check(pairs, 3)
    assert numpy.mean([answer.low <= truth <= answer.high for answer, truth in pairs]) >= 0.95


def test_a_subquery_on_two_columns_whose_first_is_frequent_though_no_tuple_is(warehouses):
    random = numpy.random.default_rng(5)
    rows = 30_000
    outer = {"k": zipf_values(random, 15_000, rows), "j": random.integers(0, 3000, rows)}
    inner = {name: zipf_values(random, 15_000, rows) for name in "kj"} | {"x": random.random(rows)}
    tables = {
        "o": ("k key, j key) with (sample_bytes = 9000000", outer),
        "i": ("k key, j key, x filter) with (sample_bytes = 20000", inner),
    }
    truth = numpy.isin(outer["k"] * 15_000 + outer["j"], inner["k"] * 15_000 + inner["j"]).sum()
    query = "select count(*) from o where {} exists (select 1 from i where i.k = o.k and i.j = o.j)"
    answers = [(each.query(query.format("")), each.query(query.format("not"))) for each in warehouses(10, tables)]
    assert all(holds(found, truth) and holds(others, rows - truth) for found, others in answers)
    # Where the subquery has only some rows of a key that it samples, any row may pass.
    assert sum(found.high < 0.65 * rows for found, _ in answers) >= 3


def test_a_subquery_that_picks_the_frequent_keys_of_the_outer_table(warehouses):
    random = numpy.random.default_rng(2)
    rows, keys, popular = 40_000, numpy.arange(30_000), 400
    outer = numpy.where(random.random(rows) < 0.5, random.integers(0, popular, rows), random.choice(keys, rows))
    tables = {
        "o": ("k key) with (sample_bytes = 9000000", {"k": outer}),
        "i": ("k key, score filter) with (sample_bytes = 12000", {"k": keys, "score": 1e6 / (keys + 0.5)}),
    }
    query = f"select count(*) from o where k in (select k from i where score > {1e6 / popular})"
    answers = [each.query(query) for each in warehouses(20, tables)]
    assert all(holds(answer, (outer < popular).sum()) for answer in answers)
    assert sum(answer.high < 0.6 * rows for answer in answers) >= 4
