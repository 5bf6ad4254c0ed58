"""`estimate_joins`. The grid tests its intervals."""

import itertools

import duckdb
import numpy
import pyarrow
import pytest

import synopsis
from synopsis import JoinTable

pytestmark = pytest.mark.usefixtures("repeatable")

RANDOM = numpy.random.default_rng(1)
TABLES = {
    name: pyarrow.table(
        {column: RANDOM.integers(0, 30, rows) for column in ("k", "l", "m", "v", "plain")}
        | {"day": numpy.arange(rows) % 3}
    )
    for name, rows in (("a", 300), ("b", 200), ("c", 100), ("d", 50))
}


def fill(warehouse):
    for name, table in TABLES.items():
        warehouse.roll_in(name, table, key=["k", "l"], filter=["m", "v"], partition_by="day")
    return warehouse


@pytest.fixture(params=["embedded", "served"])
def filled(request):
    if request.param == "embedded":
        yield fill(request.getfixturevalue("warehouse"))
        return
    with synopsis.open(request.getfixturevalue("address")) as remote:
        yield fill(remote)


def exact_size(tables, equalities, aliases):
    connection = duckdb.connect()
    for name, table in TABLES.items():
        connection.register(name, table)
    scans = [f"(from {tables[x].name} where {' and '.join(['true', *tables[x].conditions])}) {x}" for x in aliases]
    inside = ([column for column in each if column.split(".")[0] in aliases] for each in equalities)
    tests = ["true", *(f"{x} = {y}" for each in inside for x, y in itertools.pairwise(each))]
    return connection.sql(f"select count(*) from {', '.join(scans)} where {' and '.join(tests)}").fetchall()[0][0]


@pytest.mark.parametrize(
    ("equalities", "connected"),
    [
        ([["w.k", "x.k", "y.k", "z.l", "s.l"]], 31),
        ([["w.k", "x.k"], ["x.l", "y.l"], ["y.k", "z.k"], ["z.m", "s.m"]], 15),
        ([["w.k", "x.k", "y.k"], ["w.l", "x.l"], ["y.l", "z.k"]], 13),
    ],
)
def test_every_connected_part_is_exact_from_whole_samples(filled, equalities, connected):
    tables = {
        "w": JoinTable("a", ["v < 20", "day <> 1"]),
        "x": JoinTable("b", ["v % 2 = 0 or m = 3"]),
        "y": JoinTable("c"),
        "z": JoinTable("d", ["k in (1, 2, 3, 4, 5, 6, 7, 8, 9)"]),
        "s": JoinTable("a", ["m > 10"]),
    }
    found = filled.estimate_joins(tables, equalities)
    assert (len(found.sizes), found.obstacles, found.complete) == (connected, {}, True)
    for aliases, size in found.sizes.items():
        assert size == synopsis.JoinSize(*[exact_size(tables, equalities, aliases)] * 3, True), aliases


def test_what_cannot_be_read_is_left_out_with_its_reason(filled):
    unread = ["plain > 3", "nope = 1", "v >", "v in (select v from b)", "true; drop table a", "v > $1", "count(*) > 1"]
    tables = {"w": JoinTable("a", ["v < 9", *unread]), "x": JoinTable("b"), "y": JoinTable("gone"), "z": JoinTable("c")}
    found = filled.estimate_joins(tables, [["w.k", "x.k", "y.k", "z.nope"]])
    assert found.obstacles.keys() == {"y", "y.k", "z.nope", *(f"w: {text}" for text in unread)}
    assert 'filter "plain"' in found.obstacles["w: plain > 3"]
    assert found.sizes.keys() == set(map(frozenset, ["w", "x", "z", "wx"]))
    tables["w"] = JoinTable("a", ["v < 9"])
    assert found.sizes[frozenset("wx")].estimate == exact_size(tables, [["w.k", "x.k"]], "wx")


def test_a_cycle_and_a_failing_condition_spoil_only_their_joins(filled):
    found = filled.estimate_joins({x: x for x in "abc"}, [["a.k", "b.k"], ["b.l", "c.k"], ["c.l", "a.l"]])
    assert (len(found.sizes), list(found.obstacles)) == (6, ["a, b, c"])
    found = filled.estimate_joins({"a": JoinTable("a", ["1 / v > 0"]), "b": "b"}, [["a.k", "b.k"]])
    assert list(found.sizes) == [frozenset("b")]
    assert "zero" in found.obstacles["a, b"]


def test_a_write_changes_the_answer(filled):
    def size():
        return filled.estimate_joins({"a": "a", "b": "b"}, [["a.k", "b.k"]]).sizes[frozenset("ab")].estimate

    before = size()
    filled.roll_in("b", TABLES["b"], partition_by="day", append=True)
    assert size() == 2 * before


def test_a_doubtful_cell_makes_no_exact_answer(warehouse):
    rows = {"k": [1, 2, 3], "at": ["11/8/2016", "1/5/2015", "25/12/2016"]}
    warehouse.roll_in("t", rows, key="k", filter="at", partition="p")
    found = warehouse.estimate_joins({"a": JoinTable("t", ["at >= '2016-10-01'"]), "b": "t"}, [["a.k", "b.k"]])
    size = found.sizes[frozenset("ab")]
    assert (size.exact, size.low, size.high) == (False, 1, 2)


def test_too_many_joins_are_cut_at_a_whole_level(filled):
    found = filled.estimate_joins({f"t{i}": "d" for i in range(12)}, [[f"t{i}.k" for i in range(12)]])
    assert (len(found.sizes), found.complete) == (12 + 66 + 220, False)


@pytest.mark.parametrize(
    ("tables", "equalities", "cause"),
    [
        ({f"t{i}": "a" for i in range(33)}, [], "at most 32 tables"),
        ({"a": "a"}, [["a.k", "a.l"]], "two columns of table 0"),
        ({x: x for x in "abc"}, [["a.k", "b.k"], ["a.K", "c.k"]], "in two equalities"),
        ({"a": "a"}, [["a.k", "b.k"]], "alias.column"),
    ],
)
def test_a_malformed_request_is_refused(filled, tables, equalities, cause):
    with pytest.raises(synopsis.Error, match=cause):
        filled.estimate_joins(tables, equalities)
