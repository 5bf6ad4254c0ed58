"""The grid's scenarios, and their tables."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy
import pyarrow
from numpy.typing import NDArray

Integers = NDArray[numpy.int64]

SCHEMAS = ("star", "large star", "snowflake", "chain", "many to many", "self-join", "composite", "composite reversed")
KEYS = ("even", "few", "zipf", "sentinel", "nulls", "daily")
FILTERS = ("independent", "tied", "correlated", "selective")
HISTORIES = ("once", "partitions", "reversed", "appends", "deletions", "merges", "unrelated")
DAYS = 10
NULL = -1


@dataclass(frozen=True)
class Scenario:
    schema: str
    keys: str
    filters: str
    history: str

    def __str__(self) -> str:
        return f"{self.schema}, {self.keys} keys, {self.filters} filters, {self.history}"


def scenarios() -> Iterator[Scenario]:
    """Every schema with every kind of key. Filters and histories take turns, so that each meets each of the others."""
    for (i, schema), (j, keys) in itertools.product(enumerate(SCHEMAS), enumerate(KEYS)):
        history = "partitions" if keys == "daily" else HISTORIES[(2 * i + j) % len(HISTORIES)]
        yield Scenario(schema, keys, FILTERS[(i + j) % len(FILTERS)], history)


@dataclass(frozen=True)
class Edge:
    """`child.columns = parent.columns`, between aliases."""

    child: str
    parent: str
    columns: tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Schema:
    tables: dict[str, pyarrow.Table]
    """Each has its keys, the filters `a` and `c` of 20 values, `b` of 1,000 and `v` of many, and `day` and `serial`."""
    keys: dict[str, list[str]]
    aliases: dict[str, str]
    """The first is the largest table, `f`."""
    edges: list[Edge]
    """Each has an alias that an earlier edge, or the first alias, has."""


class _Maker:
    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.scenario = scenario
        self.random = numpy.random.default_rng(seed)
        self.tables: dict[str, pyarrow.Table] = {}
        self.keys: dict[str, list[str]] = {}

    def foreign(self, rows: int, values: int, kind: str | None = None) -> Integers:
        """A column of keys from 0 to `values`. Rows are in the order of their days."""
        kind = kind or self.scenario.keys
        even = self.random.permutation(rows) % values
        if kind == "few":
            return self.random.integers(0, min(values, 150), rows)
        if kind == "zipf":
            return (values ** self.random.random(rows)).astype(numpy.int64) - 1
        if kind == "sentinel":
            return numpy.where(self.random.random(rows) < 0.3, 0, even)
        if kind == "nulls":
            return numpy.where(self.random.random(rows) < 0.7, NULL, even)
        return numpy.arange(rows) % min(values, rows // DAYS) if kind == "daily" else even

    def add(self, name: str, **keys: Integers) -> None:
        key = next(iter(keys.values()))
        rows = len(key)
        columns = {column: self.random.integers(0, size, rows) for column, size in (("a", 20), ("b", 1000), ("c", 20))}
        kind = self.scenario.filters
        if kind in ("tied", "correlated"):
            follows = self.random.random(rows) < (1 if kind == "tied" else 0.7)
            # Tied filters follow from the key, each table in its own way. Correlated ones agree between tables.
            twist = len(self.tables) if kind == "tied" else 0
            columns["a"] = numpy.where(follows, (key * 2654435761 + twist * 97) // (1009 + twist) % 20, columns["a"])
            rank = numpy.log1p(numpy.maximum(key, 0)) / numpy.log1p(max(key.max(), 1) + 1)
            columns["b"] = numpy.where(follows, (1000 * rank**3).astype(numpy.int64), columns["b"])
        if kind == "selective":
            columns["a"] = (21 ** self.random.random(rows) ** 2).astype(numpy.int64) - 1
        columns["v"] = self.random.lognormal(8, 0.8, rows).astype(numpy.int64)
        columns["day"] = numpy.arange(rows) * DAYS // rows
        columns["serial"] = numpy.arange(rows)
        arrays = {column: pyarrow.array(values, mask=values == NULL) for column, values in (keys | columns).items()}
        self.tables[name] = pyarrow.table(arrays)
        self.keys[name] = list(keys)


def _edge(child: str, column: str, parent: str, parent_column: str = "id") -> Edge:
    return Edge(child, parent, ((column, parent_column),))


def make(scenario: Scenario, rows: int, seed: int) -> Schema:
    """`rows` are the largest table's. A table of a thirtieth of them is meant to fit into its sample."""
    maker = _Maker(scenario, seed)
    foreign, ids = maker.foreign, numpy.arange
    small, large = rows // 100, rows // 3
    aliases = {}
    if scenario.schema in ("star", "large star"):
        sizes = (small, small // 4, 40) if scenario.schema == "star" else (rows, large, small)
        maker.add("f", k=foreign(rows, sizes[0]), l=foreign(rows, sizes[1]), m=foreign(rows, sizes[2], "even"))
        for name, size in zip("xyz", sizes, strict=True):
            maker.add(name, id=ids(size))
        edges = [_edge("f", "k", "x"), _edge("f", "l", "y"), _edge("f", "m", "z")]
    elif scenario.schema == "snowflake":
        maker.add("f", k=foreign(rows, 3 * small), l=foreign(rows, large, "even"))
        maker.add("x", id=ids(3 * small), up=foreign(3 * small, 30, "zipf"))
        maker.add("y", id=ids(large))
        maker.add("z", id=ids(30))
        edges = [_edge("f", "k", "x"), _edge("f", "l", "y"), _edge("x", "up", "z")]
    elif scenario.schema == "chain":
        maker.add("f", k=foreign(rows, large))
        maker.add("x", id=ids(large), up=foreign(large, large // 2))
        maker.add("y", id=ids(large // 2), up=foreign(large // 2, 25, "even"))
        maker.add("z", id=ids(25))
        edges = [_edge("f", "k", "x"), _edge("x", "up", "y"), _edge("y", "up", "z")]
    elif scenario.schema == "many to many":
        maker.add("f", k=foreign(rows, rows // 6))
        maker.add("x", id=foreign(rows // 2, rows // 6))
        maker.add("y", id=ids(rows // 6))
        edges = [_edge("f", "k", "x"), _edge("f", "k", "y")]
    elif scenario.schema == "self-join":
        maker.add("f", k=foreign(rows, rows // 5), l=foreign(rows, small, "even"))
        maker.add("y", id=ids(small))
        aliases = {"x": "f"}
        edges = [_edge("f", "k", "x", "k"), _edge("x", "l", "y")]
    else:
        # The part with four values comes first by name, or last.
        part = "aa" if scenario.schema == "composite" else "zz"
        maker.add("f", k=foreign(rows, large // 2), **{part: maker.random.integers(0, 4, rows)})
        maker.add("x", id=ids(2 * large) // 4, **{part: ids(2 * large) % 4})
        edges = [Edge("f", "x", (("k", "id"), (part, part)))]
    return Schema(maker.tables, maker.keys, {name: name for name in maker.tables} | aliases, edges)
