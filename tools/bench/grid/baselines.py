"""What simpler methods would answer. A result maps each group, or None, to its figure."""

import math
from functools import cache
from typing import Any

from bench.grid.questions import Question
from bench.grid.shapes import Schema

Figures = dict[int | None, float]


def figures_of(connection: Any, sql: str) -> Figures:
    rows = connection.execute(sql).fetchall()
    return {(row[0] if len(row) > 1 else None): float(row[-1] or 0) for row in rows}


def _combine(operator: str, left: float, right: float, shared: float) -> float:
    return {"&": shared, "|": left + right - shared, "-": left - shared}[operator]


class Independence:
    """A planner with perfect statistics: it knows every table's rows, distinct keys and each single test's share."""

    def __init__(self, connection: Any) -> None:
        self.ask = cache(lambda sql: figures_of(connection, sql))

    def number(self, figure: str, table: str, tests: str = "true") -> float:
        return self.ask(f"select {figure} from {table} where {tests}")[None]

    def share(self, question: Question, alias: str) -> float:
        table = question.aliases[alias]
        counts = [self.number("count(*)", table, test) for owner, test in question.conditions if owner == alias]
        return math.prod(count / self.number("count(*)", table) for count in counts)

    def distinct(self, question: Question, alias: str, key: str) -> tuple[float, float]:
        """The keys that pass, and all keys."""
        rows, keys = (self.number(f"count({each}{key})", question.aliases[alias]) for each in ("", "distinct "))
        return keys * (1 - (1 - self.share(question, alias)) ** (rows / keys)), keys

    def answer(self, question: Question) -> Figures:
        if question.kind == "distinct keys":
            return {None: self.distinct(question, "f", "k")[0]}
        if question.kind == "sets":
            (left, left_keys), (right, right_keys) = (self.distinct(question, *side) for side in question.sides())
            return {None: _combine(question.operator, left, right, left * right / max(left_keys, right_keys))}
        tables = question.aliases
        size = math.prod(self.number("count(*)", tables[alias]) * self.share(question, alias) for alias in tables)
        for edge in question.edges:
            values = []
            for side, alias in enumerate((edge.child, edge.parent)):
                key = [pair[side] for pair in edge.columns]
                keyed = " and ".join(f"{column} is not null" for column in key)
                size *= self.number("count(*)", tables[alias], keyed) / self.number("count(*)", tables[alias])
                values.append(self.number(f"count(distinct ({', '.join(key)}))", tables[alias], keyed))
            size /= max(values)
        subject = tables[question.subject]
        if question.kind == "groups":
            groups = self.ask(f"select c, count(*) from {subject} group by c")
            return {group: size * rows / sum(groups.values()) for group, rows in groups.items()}
        return {None: size * (self.number("avg(v)", subject) if question.kind == "sums" else 1)}


class UniformSample:
    """Each alias has a uniform sample of its own, of as many rows as fit into the bytes that our sample may take."""

    HASH_BITS = 52
    """Of a key in a sorted dictionary, as we store them."""

    def __init__(self, connection: Any, schema: Schema, bytes_by_table: dict[str, int], seed: int) -> None:
        self.connection = connection
        self.shares: dict[str, float] = {}
        self.sources = {alias: f"uniform_{seed}_{alias}" for alias in schema.aliases}
        for alias, table in schema.aliases.items():
            share = 1.0
            for _ in range(6):
                connection.execute(
                    f"create or replace table {self.sources[alias]} as from {table} "
                    f"where hash(serial, '{self.sources[alias]}') % 1000000 < {share * 1e6}"
                )
                self.shares[alias] = share
                room = bytes_by_table[table] / self._bytes(self.sources[alias], schema.keys[table])
                share = min(1.0, share * room)
                if abs(share / self.shares[alias] - 1) < 0.02:
                    break

    def _bytes(self, table: str, keys: list[str]) -> float:
        counts = ", ".join(f"count(distinct {column})" for column in [*keys, *"abcv"])
        rows, *values = self.connection.execute(f"select count(*), {counts} from {table}").fetchone()
        return float(rows * sum(math.log2(each + 1) for each in values) + self.HASH_BITS * sum(values[: len(keys)])) / 8

    def _distinct(self, keys_sql: str, share: float) -> float:
        """By Chao and Lin's estimator."""
        seen, once, twice = self.connection.execute(
            "select count(*), count(*) filter (n = 1), count(*) filter (n = 2) "
            f"from (select count(*) n from ({keys_sql}) t(k) where k is not null group by k)"
        ).fetchone()
        return float(seen + (once**2 / (2 * twice + once * share / (1 - share)) if once and share < 1 else 0))

    def answer(self, question: Question) -> Figures:
        def keys_of(alias: str, key: str) -> str:
            return f"select {key} from {self.sources[alias]} where {question.tests_of(alias)}"

        if question.kind == "distinct keys":
            return {None: self._distinct(keys_of("f", "k"), self.shares["f"])}
        if question.kind == "sets":
            sides = [keys_of(*side) for side in question.sides()]
            shares = [self.shares[alias] for alias, _ in question.sides()]
            left, right = map(self._distinct, sides, shares)
            matched = figures_of(self.connection, f"select count(*) from ({' intersect '.join(sides)})")[None]
            seen = [figures_of(self.connection, f"select count(distinct k) from ({side}) t(k)")[None] for side in sides]
            shared = min(matched * left * right / max(seen[0] * seen[1], 1), left, right)
            return {None: _combine(question.operator, left, right, shared)}
        share = math.prod(self.shares[alias] for alias in question.aliases)
        return {
            group: figure / share for group, figure in figures_of(self.connection, question.sql(self.sources)).items()
        }
