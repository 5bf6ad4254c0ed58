"""Figures that do not grow with their rows: signed sums, means, and what is computed of other estimates."""

import numpy
import pytest
from intervals import SMALL, check

import synopsis

pytestmark = pytest.mark.usefixtures("repeatable")


def orders(seed=1, rows=200_000):
    random = numpy.random.default_rng(seed)
    columns = {
        "u": (20_000 * random.random(rows) ** 2).astype(int),
        "item": (200 * random.random(rows) ** 3).astype(int),
    }
    columns |= {"q": random.integers(0, 10, rows), "amount": random.lognormal(3, 1, rows).round(2)}
    columns["rebate"] = numpy.where(random.random(rows) < 0.6, 0, random.integers(-10, 50, rows))
    columns["second"] = random.integers(0, 180 * 86_400, rows)
    return ("u key, item key filter, q filter, amount filter, rebate filter, second filter" + SMALL, columns)


def test_signed_sums_and_means_allow_for_any_of_the_doubtful_keys(warehouses):
    _, columns = table = orders()
    margins = numpy.random.default_rng(1).integers(-50, 51, 220)
    tables = {"o": table, "items": ("id key, margin filter", {"id": numpy.arange(220), "margin": margins})}
    sold = margins[numpy.unique(columns["item"][(columns["amount"] > 2) & (columns["q"] > 0)])]
    query = "select sum(margin) s, avg(margin) a from items where id in (select item from o where amount > 2 and q > 0)"
    for each in warehouses(8, tables):
        total, mean = each.select(query)[0].values()
        assert total.low <= sold.sum() <= total.high < total.low + 0.6 * abs(margins).sum()
        assert mean.low <= sold.mean() <= mean.high < mean.low + 60


def test_a_mean_of_few_equal_values_allows_for_others(warehouses):
    _, columns = table = orders()
    pairs = [
        (each.query(f"select avg(rebate) from o where u = {user}"), columns["rebate"][columns["u"] == user].mean())
        for each in warehouses(3, {"o": table})
        for user in range(10, 50)
    ]
    bounded = [(answer, truth) for answer, truth in pairs if answer.high - answer.low < numpy.inf]
    assert len(bounded) > 30
    assert numpy.mean([answer.low <= truth <= answer.high for answer, truth in bounded]) >= 0.95
    widths = [answer.high - answer.low for answer, _ in bounded]
    assert min(widths) > 0
    assert numpy.median(widths) < 500


def test_figures_over_many_estimated_groups_allow_for_failing_intervals(warehouses):
    _, columns = table = orders()
    counts = numpy.bincount(columns["second"] // 86_400)
    days = "(select second / 86400 d, count(*) n from o group by 1) days"
    least, most, under = [], [], []
    for each in warehouses(10, {"o": (table[0].replace(SMALL, ""), columns)}):
        least.append((each.query(f"select min(n) from {days}"), counts.min()))
        most.append((each.query(f"select max(n) from {days}"), counts.max()))
        under.append(each.query(f"select count(*) from {days} where n < {counts.min()}"))
    check(least, 1.5)
    check(most, 1)
    assert any("too low" in note for note in least[0][0].notes)
    assert [answer.low for answer in under] == [0] * len(under)
    assert max(answer.estimate for answer in under) < 90


@pytest.mark.parametrize(("unit", "origin"), [(0.0002, 0), (0.001, 0), (1, 1200), (-1, -1200)])
def test_extremes_of_many_groups_do_not_depend_on_their_unit_or_origin(warehouses, unit, origin):
    _, columns = table = orders()
    truths = unit * numpy.bincount(columns["second"] // 86_400) - origin
    figure = f"{unit} * n - ({origin})"
    days = "(select second / 86400 d, count(*) n from o group by 1) days"
    query = f"select min({figure}) a, max({figure}) b from {days}"
    rows = [each.select(query)[0] for each in warehouses(10, {"o": (table[0].replace(SMALL, ""), columns)})]
    for name, truth in (("a", truths.min()), ("b", truths.max())):
        assert sum(row[name].low <= truth <= row[name].high for row in rows) >= 9
        assert max(row[name].high - row[name].low for row in rows) < 12 * numpy.ptp(truths)


def test_a_value_that_a_subquery_picks_from_sampled_groups_is_an_estimate(warehouses):
    for each in warehouses(1, {"o": orders()}):
        [value] = each.select("select (select distinct amount from o where q = 1 order by 1 limit 1)")[0].values()
        assert isinstance(value, synopsis.Estimate) and not value.exact
        with pytest.raises(synopsis.BadInputError, match="a subquery among the outputs.*that of table"):
            each.query("select exists (select 1 from o where u = 900 and q = 1)")


def test_a_sign_that_no_passing_row_shows_is_taken_from_the_others(warehouses):
    random = numpy.random.default_rng(1)
    rows = 60_000
    amounts = numpy.where(random.random(rows) < 0.02, -random.integers(500, 600, rows), random.integers(0, 3, rows))
    lots = random.integers(0, 10**6, rows)
    tables = {"o": ("amount filter, lot filter) with (sample_bytes = 30000", {"amount": amounts, "lot": lots})}
    sums, means = [], []
    for each in warehouses(4, tables):
        for rest in range(0, 300, 15):
            total, mean = each.select(f"select sum(amount) s, avg(amount) a from o where lot % 300 = {rest}")[
                0
            ].values()
            sums.append((total, amounts[lots % 300 == rest].sum()))
            means.append((mean, amounts[lots % 300 == rest].mean()))
    for pairs, widest in ((sums, 70_000), (means, 500)):
        assert numpy.mean([answer.low <= truth <= answer.high for answer, truth in pairs]) >= 0.93
        assert numpy.median([answer.high - answer.low for answer, _ in pairs]) < widest


def test_a_root_of_an_estimate_that_may_be_negative(warehouses):
    values = numpy.random.default_rng(1).normal(100, 10, 100_000)
    query = "select sqrt(avg(x * x) - avg(x) * avg(x)) from t where n % 7 = 0"
    for each in warehouses(2, {"t": ("x filter, n filter" + SMALL, {"x": values, "n": numpy.arange(len(values))})}):
        answer = each.query(query)
        assert 0 == answer.low <= values[::7].std() <= answer.high < 40
        with pytest.raises(synopsis.BadInputError, match="no square root"):
            each.query("select sqrt(-avg(x)) from t where n % 7 = 0")


def test_rows_that_one_columns_sizes_favour_do_not_hide_anothers_large_values(warehouses):
    random = numpy.random.default_rng(1)
    rows = 60_000
    amounts = numpy.where(random.random(rows) < 0.02, -500 - 100 * random.random(rows), 0)
    columns = {"flag": (random.random(rows) < 0.01).astype(int), "lot": random.integers(0, 10**6, rows)}
    tables = {
        "o": ("flag filter, lot filter, amount filter) with (sample_bytes = 15000", columns | {"amount": amounts})
    }
    truth = -amounts[(columns["flag"] > 0) & (columns["lot"] % 2 == 0)].sum()
    answers = [
        each.query("select -sum(amount) from o where flag > 0 and lot % 2 = 0") for each in warehouses(20, tables)
    ]
    assert any(answer.estimate == 0 for answer in answers)
    check([(answer, truth) for answer in answers], 15)


def test_functions_of_an_estimate_that_may_be_null_or_is_an_integer(warehouses):
    for each in warehouses(1, {"o": orders()}):
        rows = "from o where amount < 20 and second % 2 = 0"
        count = each.query(f"select count(*) {rows}")
        case = f"case when count(*) > {int(count.estimate) - 1} then 100 end"
        [row] = each.select(f"select greatest({case}, 0) g, least({case}, 500) l, count(*)::boolean b {rows}")
        assert [(cell.estimate, cell.low, cell.high) for cell in (row["g"], row["l"])] == [
            (100, 0, 100),
            (100, 100, 500),
        ]
        assert row["b"].estimate is True


def test_a_row_is_in_doubt_where_its_condition_or_its_rank_may_be_null(warehouses):
    for each in warehouses(1, {"o": orders()}):
        rows = "from o where amount < 20 and second % 2 = 0"
        count = each.query(f"select count(*) {rows}")
        maybe = f"select case when count(*) > {int(count.estimate) - 1} then 100 end x {rows}"
        kept = each.query(f"select count(*) from ({maybe}) m where not (x > 200)")
        first = each.query(f"select sum(x) from ({maybe} union all select 200 order by 1 limit 1) m")
        assert (kept.estimate, kept.low, kept.high) == (1, 0, 1)
        assert first.low <= first.estimate == 100 and 200 <= first.high <= 300
