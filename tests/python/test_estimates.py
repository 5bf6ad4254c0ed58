"""Shapes on which a sample of rows can be confidently wrong, at default settings."""

import numpy
import pytest
from intervals import SMALL, by_group, check, holds

import synopsis

pytestmark = pytest.mark.usefixtures("repeatable")


@pytest.mark.parametrize("few", ["account", "zone"])
def test_a_composite_key_with_a_column_of_four_values(warehouses, few):
    ids = numpy.arange(200_000)
    table = (f"{few} key, id key", {few: ids % 4, "id": ids})
    sql = f"select count(*) from a join b on a.{few} = b.{few} and a.id = b.id"
    answers = [each.query(sql) for each in warehouses(10, {"a": table, "b": table})]
    check([(answer, 200_000) for answer in answers], 0.1)


def test_a_star_with_whole_dimensions_is_exact(warehouses):
    keys = numpy.random.default_rng(1).integers(0, 10_000, (3, 600_000))
    tables = {name: ("id key", {"id": numpy.arange(10_000)}) for name in "xyz"}
    tables["f"] = ("x key, y key, z key", dict(zip("xyz", keys, strict=True)))
    for warehouse in warehouses(1, tables):
        answer = warehouse.query("select count(*) from f, x, y, z where f.x = x.id and f.y = y.id and f.z = z.id")
        assert (answer.estimate, answer.exact) == (600_000, True)


def test_a_few_keys_looked_up_in_a_thinned_table(warehouses):
    keys = numpy.random.default_rng(1).integers(0, 150, 300_000)
    tables = {"f": ("k key", {"k": keys}), "x": ("id key, a filter", {"id": range(200_000), "a": range(200_000)})}
    answers = [each.query("select count(*) from f, x where f.k = x.id using sample") for each in warehouses(8, tables)]
    check([(answer, 300_000) for answer in answers], 1)
    assert numpy.median([abs(answer.estimate / 300_000 - 1) for answer in answers]) < 0.02


@pytest.mark.parametrize("origins", [3, 40])
def test_naming_one_key_does_not_invent_values_of_another(warehouses, origins):
    random = numpy.random.default_rng(1)
    origin, dest, hour = (random.integers(0, values, 300_000) for values in (origins, 100, 24))
    tables = {
        "f": (
            "origin key, dest key, hour filter, n filter",
            {"origin": origin, "dest": dest, "hour": hour, "n": numpy.arange(300_000)},
        ),
        "ports": ("id key", {"id": range(5, 1500)}),
    }
    sql = "select count(*) from f, ports where dest = id and origin = 1 and hour < 8 and n >= 1000 using sample"
    truth = numpy.sum(((origin == 1) & (dest >= 5) & (hour < 8))[1000:])
    check([(each.query(sql), truth) for each in warehouses(30, tables)], 0.2)


def test_groups_that_follow_from_a_key(warehouses):
    store = numpy.random.default_rng(1).integers(0, 2000, 1_000_000)
    columns = {"store": store, "city": store % 50, "receipt": numpy.arange(len(store))}
    pairs = []
    for warehouse in warehouses(3, {"t": ("store key, city filter", columns)}):
        pairs += by_group(warehouse.query("select city, count(*) from t group by city"), numpy.bincount(store % 50))
    check(pairs, 0.1)


def test_groups_that_are_the_key(warehouses):
    rows = numpy.arange(90_000)
    for warehouse in warehouses(2, {"t": ("user key filter, item key", {"user": rows % 600, "item": rows // 7})}):
        answers = warehouse.query("select user, count(*) from t group by user")
        assert [(answer.estimate, answer.exact) for answer in answers] == [(150, True)] * 600


@pytest.mark.parametrize("countries", [10, 5000])
def test_the_same_keys_every_day(warehouses, countries):
    random = numpy.random.default_rng(1)
    user = random.integers(0, 20_000, 750_000)
    country = random.integers(0, countries, 20_000)[user]
    columns = {"user": user, "country": country, "page": random.integers(0, 10**6, len(user))}
    columns["day"] = numpy.arange(len(user)) // 25_000
    pairs = []
    for warehouse in warehouses(2, {"t": ("user key, country filter, page filter", columns)}, partition_by="day"):
        for start in range(0, countries, countries // 10):
            passes = (country >= start) & (country < start + countries // 10)
            sql = f"select count(*) from t where country >= {start} and country < {start + countries // 10}"
            pairs.append((warehouse.query(sql), passes.sum()))
            pairs.append((warehouse.query(sql + " and page < 500000"), (passes & (columns["page"] < 500_000)).sum()))
    check(pairs, 0.1)


def test_one_sentinel_among_unique_keys(warehouses):
    def table(repeats):
        ids = numpy.arange(200_000)
        return "id key", {"id": numpy.where(ids < repeats, 0, ids), "serial": ids}

    tables = {"a": table(1), "b": table(3000), "c": table(200)}
    answers = [
        each.query("select count(*) from a, b, c where a.id = b.id and b.id = c.id") for each in warehouses(10, tables)
    ]
    check([(answer, 3000 * 200 + 197_000) for answer in answers], 1)
    assert all(0.75 < answer.estimate / 797_000 < 1.25 for answer in answers)


def test_whole_samples_stay_exact_over_many_days(warehouses):
    random = numpy.random.default_rng(1)
    users = (15_000 ** random.random((2, 45 * 12_000))).astype(int)
    serial = numpy.arange(users.shape[1])
    tables = {
        name: ("user key", {"user": own, "day": serial // 12_000, "serial": serial})
        for name, own in zip("ab", users, strict=True)
    }
    tables["users"] = ("id key", {"id": numpy.arange(15_000), "day": numpy.zeros(15_000, int)})
    truth = numpy.bincount(users[0], minlength=15_000) @ numpy.bincount(users[1], minlength=15_000)
    for warehouse in warehouses(1, tables, partition_by="day"):
        answer = warehouse.query("select count(*) from a, b, users where a.user = b.user and b.user = users.id")
        assert (answer.estimate, answer.exact) == (truth, True)


def test_a_set_is_not_exact_when_its_subtrahend_is_sampled(warehouses):
    random = numpy.random.default_rng(1)
    store, refund = random.integers(0, 100, 60_000), (random.random(60_000) < 0.004).astype(int)
    sales = {"store": store, "refund": refund, "price": random.integers(0, 10**9, 60_000)}
    tables = {"opening": ("store key", {"store": numpy.arange(100, 105)})}
    tables["sales"] = ("store key, refund filter, price filter", sales)
    for warehouse in warehouses(5, tables):
        for test, passes in (("refund = 1", refund == 1), ("price < 4000000", sales["price"] < 4_000_000)):
            answer = warehouse.query(f"(sales.store - sales[where {test}].store) | opening.store")
            assert holds(answer, 105 - len(set(store[passes])))
            assert answer.high - answer.low <= 3


def test_distinct_keys_of_few_values_under_a_rare_filter(warehouses):
    random = numpy.random.default_rng(1)
    store, lot = random.integers(0, 200, 600_000), random.integers(0, 10**6, 600_000)
    truth = len(set(store[lot < 2000]))
    tables = {"t": ("store key, lot filter", {"store": store, "lot": lot})}
    answers = [each.query("t[where lot < 2000].store") for each in warehouses(10, tables)]
    check([(answer, truth) for answer in answers], 0.6)
    assert all(answer.estimate > 0.85 * truth for answer in answers)


def test_the_parts_of_a_small_set_add_up(warehouses):
    tables = {"vip": ("id", {"id": numpy.arange(100)}), "big": ("id", {"id": numpy.arange(100, 2_000_100)})}
    for warehouse in warehouses(5, tables):
        apart, shared = warehouse.query("vip.id - big.id"), warehouse.query("vip.id & big.id")
        assert apart.estimate + shared.estimate == pytest.approx(100)
        assert holds(apart, 100)
        assert holds(shared, 0)
        assert max(apart.high - apart.low, shared.high - shared.low) <= 100


def skewed(random, rows, values):
    return (values ** random.random(rows)).astype(int) - 1


def test_groups_of_a_thinned_table_allow_for_frequent_keys_that_it_lacks(warehouses):
    random = numpy.random.default_rng(1)
    ids = numpy.arange(30_000)
    segment = numpy.where(ids < 60, 0, random.integers(0, 30, len(ids)).clip(0, 2))
    customer = numpy.where(random.random(60_000) < 0.1, -1, skewed(random, 60_000, len(ids)))
    tables = {
        "c": ("id key, segment filter" + SMALL, {"id": ids, "segment": segment}),
        "o": ("customer key" + SMALL, {"customer": customer, "serial": numpy.arange(len(customer))}),
    }
    truths = numpy.bincount(numpy.where(customer < 0, 3, segment[customer]))
    pairs = []
    for warehouse in warehouses(10, tables):
        for group in ("coalesce(segment, 3)", "coalesce(segment + 0, 3)"):
            answers = warehouse.query(f"select {group}, count(*) from o left join c on customer = id group by 1")
            pairs += [(answer, truths[int(answer.each)]) for answer in answers]
    check(pairs, 6)


def test_equal_rows_of_frequent_keys(warehouses):
    random = numpy.random.default_rng(1)
    key, a, b = skewed(random, 90_000, 20_000), random.integers(0, 3, 90_000), random.integers(0, 4, 90_000)
    pairs = []
    for warehouse in warehouses(10, {"t": ("k key, a filter, b filter" + SMALL, {"k": key, "a": a, "b": b})}):
        pairs.append((warehouse.query("rows(t[where a = 1 and b = 2])"), ((a == 1) & (b == 2)).sum()))
        pairs.append((warehouse.query("rows(t[where k = 1 and b = 2])"), ((key == 1) & (b == 2)).sum()))
    check(pairs, 0.3)


def test_a_rare_value_that_is_nearly_all_sampled(warehouses):
    random = numpy.random.default_rng(1)
    key, x = skewed(random, 40_000, 500), random.integers(0, 500, 40_000)
    rare = numpy.where(random.random(40_000) < 0.004, 2, random.integers(0, 2, 40_000))
    columns = {"id": numpy.arange(40_000), "k": key, "c": rare, "x": x}
    pairs = []
    for warehouse in warehouses(20, {"t": ("id key, k key, c filter, x filter" + SMALL, columns)}):
        pairs.append((warehouse.query("select sum(x) from t where c = 2 and k = 0"), x[(rare == 2) & (key == 0)].sum()))
        pairs.append((warehouse.query("select count(distinct k) from t where c = 2"), len(set(key[rare == 2]))))
    check(pairs, 0.8)


def test_a_sum_of_mostly_zeros_is_not_surely_zero(warehouses):
    random = numpy.random.default_rng(1)
    store, discount = numpy.arange(60_000) % 50, (random.random(60_000) < 0.003) * random.integers(1, 10**6, 60_000)
    columns = {"store": store, "discount": discount, "id": numpy.arange(60_000)}
    for warehouse in warehouses(2, {"t": ("id key, store filter, discount float filter" + SMALL, columns)}):
        answers = warehouse.query("select store, sum(discount) from t where id <> -1 group by store")
        assert all(answer.exact or answer.high > 0 for answer in answers)
        check(by_group(answers, numpy.bincount(store, discount) + 1e-9), 50)


def test_an_anti_join_has_no_more_rows_than_its_table(warehouses):
    ids = numpy.arange(60_000)
    tables = {
        "c": ("id key, segment filter" + SMALL, {"id": ids, "segment": ids % 100}),
        "o": ("customer key" + SMALL, {"customer": ids // 2 * 3, "serial": ids}),
    }
    for warehouse in warehouses(3, tables):
        answer = warehouse.query("select count(*) from c where segment = 1 and id not in (select customer from o)")
        assert holds(answer, 400)
        assert answer.high <= 600


def test_the_sum_of_a_rare_key_allows_for_the_tables_large_values(warehouses):
    random = numpy.random.default_rng(1)
    key, amount = random.integers(0, 50_000, 300_000), numpy.exp(8 * random.random(300_000))
    truths = numpy.bincount(key, amount)
    for warehouse in warehouses(1, {"t": ("k key, amount float filter", {"k": key, "amount": amount})}):
        answers = {k: warehouse.select(f"select sum(amount) s from t where k = {k}")[0]["s"] for k in range(600)}
        seen = [(answer, truths[k]) for k, answer in answers.items() if answer.estimate and not answer.exact]
        assert len(seen) > 50
        assert numpy.mean([answer.low <= truth * (1 + 1e-9) and truth <= answer.high for answer, truth in seen]) >= 0.9
        assert numpy.median([answer.high / truth for answer, truth in seen]) < 150


def test_a_hot_key_does_not_stand_for_the_keys_that_a_sample_lacks(tmp_path):
    held = 0
    for seed in range(1, 11):
        random = numpy.random.default_rng(seed)
        large = (20000 * random.random(100_000) ** 3).astype(int)
        small = (20000 * random.random(800) ** 2).astype(int)
        truth = (numpy.bincount(large, minlength=20000)[small[::10]] ** 2).sum() + 2 * (large == 0).sum() ** 2
        with synopsis.open(tmp_path / str(seed), seed=seed) as warehouse:
            warehouse.execute(
                "create table b (x key, y key) with (sample_bytes = 12000); create table e (x key, f filter)"
            )
            warehouse.roll_in("b", {"x": large, "y": random.integers(0, 3000, len(large))}, partition="p")
            warehouse.roll_in("e", {"x": [0, 0, *small], "f": [0, 0, *(i % 10 for i in range(800))]}, partition="p")
            answer = warehouse.query("join(b p, b q, e on p.x = q.x and q.x = e.x and e.f = 0)")
        held += answer.low <= truth <= answer.high < 2 * truth
    assert held >= 8


@pytest.mark.parametrize("hashes", ["", " with (hashes = 1000)"])
def test_shares_of_sets_whose_union_is_cut_to_its_hashes(warehouses, hashes):
    ids = numpy.arange(100_000)
    tables = {name: ("x", {"p": own % 20, "x": own}) for name, own in [("a", ids[:70_000]), ("b", ids[30_000:])]}
    truths = {"jaccard(a.x, b.x)": 0.4, "containment(a.x | b.x, a.x)": 0.7, "jaccard(a.x & b.x, a.x | b.x)": 0.4}
    answers = [
        (each.query(query + hashes), truth)
        for each in warehouses(10, tables, partition_by="p")
        for query, truth in truths.items()
    ]
    assert numpy.mean([answer.low <= truth <= answer.high for answer, truth in answers]) >= 0.85
    assert all(answer.high - answer.low < (0.08 if hashes else 0.01) for answer, _ in answers)


def test_the_values_of_a_filter_whose_rare_values_are_all_sampled(warehouses):
    random = numpy.random.default_rng(1)
    amounts, kinds = random.lognormal(4, 1.5, 400_000).astype(int), random.choice(2, 400_000, p=[0.7, 0.3])
    table = ("kind filter, amount filter", {"kind": kinds, "amount": amounts, "id": numpy.arange(400_000)})
    pairs = [
        (each.query(f"select count(distinct amount) from t where kind = {kind}"), len(set(amounts[kinds == kind])))
        for each in warehouses(5, {"t": table})
        for kind in (0, 1)
    ]
    check(pairs, 0.7)
    assert all(abs(answer.estimate / truth - 1) < 0.1 for answer, truth in pairs)


def test_a_rare_value_that_only_whole_partitions_show(warehouses):
    """Other values crowd the strata out, so the eleven rare rows of thinned partitions are mostly not sampled."""
    parts = numpy.r_[numpy.arange(11).repeat(8000), numpy.full(5, 11)]
    rows = numpy.arange(len(parts))
    rare = (rows % 8000 == 0) | (parts == 11)
    amounts = numpy.where(parts == 11, 10, 100 + rows % 900)
    columns = {"p": parts, "label": numpy.where(rare, -1, rows % 40), "amount": amounts, "id": rows}
    columns |= {"a": rows % 37, "b": rows % 31, "c": rows % 29}
    declared = ", ".join(f"{name} filter" for name in ("label", "amount", "a", "b", "c"))
    counts, sums = [], []
    for each in warehouses(10, {}):
        each.execute(f"create table t ({declared}) with (sample_bytes = 4096)")
        each.roll_in("t", columns, partition_by="p")
        row = each.select("select count(*), sum(amount) from t where label = -1 and amount > 5")[0]
        counts.append((row["count"], 16))
        sums.append((row["sum"], amounts[rare].sum()))
    assert not any(answer.exact for answer, _ in counts)
    check(counts, 0.7)
    check(sums, 30)


def test_the_values_behind_a_frequent_key_that_the_other_table_did_not_keep(warehouses):
    random = numpy.random.default_rng(1)
    users = numpy.where(random.random(200_000) < 0.1, 7, random.integers(0, 100_000, 200_000))
    pages, ids = random.integers(0, 120_000, 200_000), numpy.arange(100_000)
    tables = {"a": ("u key, v key", {"u": users, "v": pages}), "c": ("u key, z filter", {"u": ids, "z": ids % 77})}
    queries = [
        "select count(distinct v) from a join c on a.u = c.u where z = 7",
        "select count(distinct v) from a where u in (select u from c where z = 7)",
    ]
    truth = len(set(pages[users % 77 == 7]))
    check([(each.query(query), truth) for each in warehouses(8, tables) for query in queries], 1.5)


def test_groups_that_were_sampled_by_luck_prove_no_repeats(warehouses):
    table = ("x filter", {"x": numpy.random.default_rng(1).random(2_000_000)})
    for each in warehouses(2, {"t": table}):
        largest = each.query("select max(n) from (select x, count(*) n from t group by x) g")
        repeated = each.query("select count(*) from (select x from t group by x having count(*) > 1) g")
        assert (largest.low, repeated.low) == (1, 0)
        assert largest.high < 1000
        assert repeated.high <= 2_000_000
        assert all("too rare" in " ".join(answer.notes) for answer in (largest, repeated))


def test_a_subquery_on_two_columns_whose_first_is_frequent(warehouses):
    random = numpy.random.default_rng(1)
    rows = 600_000
    users = numpy.where(random.random(rows) < 0.2, random.zipf(1.5, rows) % 10**5, random.integers(0, 10**5, rows))
    items = random.zipf(1.3, rows) % 500
    tables = {
        "f": ("u key, i key", {"u": users, "i": items, "id": numpy.arange(rows)}),
        "g": ("u key, i key", {"u": random.integers(10**5, 10**6, rows), "i": items}),
    }
    query = "select count(*) from f where not exists (select 1 from g where f.u = g.u and f.i = g.i)"
    answers = [each.query(query + " using sample") for each in warehouses(8, tables)]
    check([(answer, rows) for answer in answers], 0.3)
    assert numpy.mean([answer.estimate for answer in answers]) > 0.98 * rows


def test_any_group_may_have_a_frequent_key_that_the_grouped_table_did_not_keep(warehouses):
    random = numpy.random.default_rng(1)
    ids = numpy.arange(200_000)
    users = numpy.where(random.random(len(ids)) < 0.4, 0, random.integers(1, len(ids), len(ids)))
    items = numpy.where(users == 0, random.integers(1000, 10**6, len(ids)), random.integers(0, 1000, len(ids)))
    amounts = numpy.where(users == 0, 1, random.integers(50, 150, len(ids)))
    tables = {
        "f": ("u key, item key, amount filter", {"u": users, "item": items, "amount": amounts, "n": ids}),
        "us": ("id key, segment filter", {"id": ids, "segment": ids % 8}),
    }
    query = "select segment, count(distinct item) n, avg(amount) mean from f join us on u = id group by 1 order by 1"
    firsts = [each.select(query)[0] for each in warehouses(8, tables)]
    own = users % 8 == 0
    check([(row["n"], len(set(items[own]))) for row in firsts], 1.5)
    assert all(row["mean"].low <= amounts[own].mean() <= row["mean"].high < 160 for row in firsts)


def test_a_subquerys_value_is_in_doubt_if_its_row_is(warehouses):
    random = numpy.random.default_rng(1)
    users, ages = random.integers(0, 200_000, 300_000), random.integers(18, 80, 200_000)
    tables = {"f": ("u key", {"u": users}), "us": ("id key, age filter", {"id": numpy.arange(200_000), "age": ages})}
    groups = "select age from f join us on u = id"
    for each in warehouses(3, tables):
        top = each.query(f"select ({groups} group by 1 order by count(*) desc limit 1)")
        assert not top.exact
        assert 18 <= top.low <= numpy.bincount(ages[users]).argmax() <= top.high < 80
        enough = each.query("select count(*) from f join us on u = id where age = 30").low + 1
        assert not each.query(f"select ({groups} where age = 30 group by 1 having count(*) > {enough})").exact


def test_one_thinned_partition_among_many_whole_ones(warehouses):
    random = numpy.random.default_rng(1)
    rows = 15_000
    columns = {"q": random.integers(0, 16, rows), "n": numpy.arange(rows)}
    columns["p"] = numpy.where(random.random(rows) < 0.2, 0, random.integers(1, 400, rows))
    tables = {"t": ("q filter, n filter) with (sample_rows = 64", columns)}
    truths = numpy.bincount(columns["q"][columns["n"] % 2 == 0])
    query = "select q, count(*) from t where n % 2 = 0 group by 1"
    pairs = [pair for each in warehouses(8, tables, partition_by="p") for pair in by_group(each.query(query), truths)]
    check(pairs, 1.2)


@pytest.mark.parametrize("weights", ["equal", "skewed"])
def test_equal_rows_are_sampled_together(warehouses, weights):
    random = numpy.random.default_rng(1)
    rows = 30_000
    columns = {
        "u": random.integers(0, 6000, rows),
        "x": random.integers(0, 10**9, rows),
        "q": random.integers(0, 10, rows),
    }
    columns["w"] = numpy.full(rows, 50) if weights == "equal" else (random.pareto(1.5, rows) * 5).astype(int) + 1
    tables = {"t": ("u key, x filter, q filter) with (sample_bytes = 40000", columns)}
    values, keys = [], []
    for each in warehouses(6, tables, partition="all", weight="w"):
        for q in range(5):
            values.append((each.query(f"select count(distinct x) from t where q = {q}"), (columns["q"] == q).sum()))
            keys.append((each.query(f"select count(*) from t where u = {q}"), columns["w"][columns["u"] == q].sum()))
    check(values, 1.5)
    assert numpy.median([answer.estimate / truth for answer, truth in values]) == pytest.approx(1, abs=0.15)
    check(keys, 250)
