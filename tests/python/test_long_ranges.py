"""Long ranges, which are read from roll-ups of their samples, against DuckDB."""

import duckdb
import numpy
import pyarrow as pa
import pytest

import synopsis

pytestmark = pytest.mark.usefixtures("repeatable")

PARTS = 900
FULL = " with (detail = full)"


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    """`big` has thinned partitions, and `small` whole ones."""
    random = numpy.random.default_rng(3)
    peer = duckdb.connect()
    with synopsis.open(tmp_path_factory.mktemp("long") / "w") as warehouse:
        for table, rows, size in [("big", 5000, 40_000), ("small", 300, 500_000)]:
            count = PARTS * rows
            user = (200_000 * random.random(count) ** 2).astype(int)
            columns = {"p": numpy.arange(count) // rows, "u": user, "land": user * 7 % 40}
            columns["kind"] = numpy.where(numpy.arange(count) % rows == 0, "rare", "usual")
            columns["n"] = random.integers(0, 10**6, count)
            peer.register(table, frame := pa.table(columns))
            declared = "u key, land filter, kind filter, n filter"
            warehouse.execute(f"create table {table} ({declared}) with (sample_bytes = {size})")
            warehouse.roll_in(table, frame, partition_by="p")
        peer.register("users", users := pa.table({"id": numpy.arange(200_000), "age": numpy.arange(200_000) % 61}))
        warehouse.roll_in("users", users, partition="all", key="id", filter="age")
        yield warehouse, lambda query: peer.execute(query).fetchall()


def is_rolled_up(answer):
    return any("roll-ups" in note for note in answer.notes)


@pytest.mark.parametrize(
    ("query", "widest"),
    [
        ("SELECT COUNT(*) FROM big WHERE land = {} AND n < 500000", 0.25),
        ("SELECT COUNT(DISTINCT u) FROM big WHERE n % 30 = {}", 0.3),
        ("SELECT SUM(n) FROM big WHERE land = {} AND n % 2 = 0", 0.3),
        ("SELECT COUNT(*) FROM big JOIN users ON u = id WHERE age BETWEEN {0} AND {0} + 10 AND n < 700000", 0.3),
    ],
)
def test_intervals_hold_and_are_narrow(both, query, widest):
    warehouse, exact = both
    answers = [(warehouse.query(query.format(i)), exact(query.format(i))[0][0]) for i in range(30)]
    assert not any(answer.exact for answer, _ in answers)
    assert any(is_rolled_up(answer) for answer, _ in answers)
    assert sum(answer.low <= truth <= answer.high for answer, truth in answers) >= 25
    assert numpy.median([(answer.high - answer.low) / truth for answer, truth in answers]) < widest


def test_full_detail_narrows_the_interval(both):
    warehouse, exact = both
    query = "SELECT COUNT(*) FROM big WHERE land < 20 AND n % 3 = 0"
    thin, full = warehouse.query(query), warehouse.query(query + FULL)
    assert is_rolled_up(thin) and not is_rolled_up(full)
    assert full.low <= exact(query)[0][0] <= full.high
    assert full.high - full.low < (thin.high - thin.low) / 2
    assert "roll-ups" in str(warehouse.execute("explain " + query)[0])
    with pytest.raises(synopsis.BadInputError, match="full or auto"):
        warehouse.query(query + " with (detail = some)")


@pytest.mark.parametrize(
    "query",
    [
        "SELECT COUNT(*) FROM big WHERE land = 3",
        "SELECT SUM(n) FROM big",
        "SELECT SUM(n) FROM big WHERE kind = 'rare' AND land < 9",
        "SELECT COUNT(DISTINCT u) FROM big WHERE kind = 'rare'",
        "SELECT COUNT(DISTINCT land) FROM big WHERE n < 2000",
        "SELECT MAX(n) FROM big",
        "SELECT n % 3, COUNT(*) FROM big WHERE kind = 'rare' GROUP BY 1 ORDER BY 1",
        "SELECT land, COUNT(*) FROM big WHERE p >= 17 GROUP BY land ORDER BY land",
        "SELECT COUNT(DISTINCT u) FROM small",
        "SELECT COUNT(DISTINCT u) FROM small WHERE land = 3 AND n < 500000",
        "SELECT COUNT(*) FROM small a JOIN small b ON a.u = b.u WHERE a.land = 3 AND b.n < 9000",
        "SELECT land, AVG(n % 10) FROM small GROUP BY land ORDER BY land",
    ],
)
def test_what_is_exact_in_full_detail_is_exact(both, query):
    warehouse, exact = both
    rows = [[list(row.values()) for row in warehouse.select(query + detail)] for detail in ("", FULL)]
    compared = 0
    for usual, full, truth in zip(*rows, exact(query), strict=True):
        if full[-1].exact:
            assert usual[-1].exact and usual[-1].estimate == pytest.approx(truth[-1])
            compared += 1
    assert compared > 0


def test_a_join_that_only_few_partitions_akmvs_answer_exactly_is_not_read_in_full(warehouse):
    x = numpy.arange(1_200_000)
    warehouse.execute("create table t (x key) with (sample_rows = 256)")
    warehouse.roll_in("t", {"p": x // 1000, "x": x}, partition_by="p", only="x")
    assert "roll-ups" in str(warehouse.execute("explain join(t a, t[5..] b on a.x = b.x)")[0])


def test_a_column_that_came_later_is_still_asked_for_by_partition(warehouse):
    rows = {"p": numpy.arange(110_000) // 100, "u": numpy.arange(110_000), "n": numpy.arange(110_000) % 7}
    warehouse.execute("create table t (u key)")
    warehouse.roll_in("t", {name: column[:5000] for name, column in rows.items()}, partition_by="p")
    warehouse.execute("alter table t (n filter)")
    warehouse.roll_in("t", {name: column[5000:] for name, column in rows.items()}, partition_by="p")
    assert warehouse.query("SELECT COUNT(*) FROM t[50..] WHERE n = 0").estimate == 15_000
    with pytest.raises(synopsis.UnanswerableError, match="42 more"):
        warehouse.query("SELECT COUNT(*) FROM t WHERE n = 0")


def test_a_subquery_that_has_all_of_a_columns_values_stays_exact(tmp_path):
    random = numpy.random.default_rng(1)
    rows = numpy.arange(1100 * 3000)
    keys, amounts = random.zipf(1.25, len(rows)) % 800, random.integers(0, 100_000, len(rows))
    assert len(set(keys[amounts > 80_000])) == 800
    with synopsis.open(tmp_path / "w") as warehouse:
        warehouse.execute("create table sales (item key, amount filter) with (sample_bytes = 8000)")
        warehouse.roll_in("sales", {"p": rows // 3000, "item": keys, "amount": amounts}, partition_by="p")
        warehouse.roll_in("items", {"id": numpy.arange(0, 800, 2)}, partition="all", key="id")
        answer = warehouse.query("SELECT COUNT(*) FROM items WHERE id IN (SELECT item FROM sales WHERE amount > 80000)")
    assert (answer.exact, answer.estimate) == (True, 400)
