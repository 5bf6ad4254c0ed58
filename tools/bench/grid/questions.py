"""Random questions on a schema, in our language and as SQL that DuckDB answers."""

import random
from dataclasses import dataclass

import synopsis
from bench.grid.shapes import Edge, Schema

KINDS = ("rows", "distinct keys", "joins", "groups", "sums", "sets")
BREAKDOWNS = {"keys by group": "count(distinct f.k)", "sums by group": "sum(f.v)", "frequent keys": "count(*)"}
"""More kinds, of the largest table alone and without baselines."""
PLANNED = "joins for a planner"
OPERATORS = {"&": "intersect", "|": "union", "-": "except"}

Condition = tuple[str, str]
"""An alias, and a test of one of its columns."""


@dataclass(frozen=True)
class Question:
    kind: str
    aliases: dict[str, str]
    edges: list[Edge]
    conditions: list[Condition]
    subject: str = "f"
    """The alias whose `c` makes the groups, or whose `v` is summed."""
    operator: str = ""
    """Of a set expression, between the keys of the one edge."""

    def tests_of(self, alias: str) -> str:
        return " and ".join(test for owner, test in self.conditions if owner == alias) or "true"

    def sides(self) -> list[tuple[str, str]]:
        """A set expression's aliases, with their keys."""
        edge = self.edges[0]
        return [(edge.child, edge.columns[0][0]), (edge.parent, edge.columns[0][1])]

    def sql(self, sources: dict[str, str] | None = None) -> str:
        """`sources` name other tables for the aliases."""
        tables = sources or self.aliases
        if self.kind == "sets":
            sides = [
                f"select {key} from {tables[alias]} where {key} is not null and {self.tests_of(alias)}"
                for alias, key in self.sides()
            ]
            return f"select count(*) from ({f' {OPERATORS[self.operator]} '.join(sides)})"
        if self.kind == "frequent keys":
            grouped = f"select k from {tables['f']} where k is not null and {self.tests_of('f')} group by k"
            return f"select count(*) from ({grouped} having count(*) >= 2) x"
        if not self.edges:
            return self._plain(tables)
        # Each table is first reduced to a count for each key, since a hot key can give a join billions of rows.
        reduced = []
        for alias in self.aliases:
            keys = {own for e in self.edges if e.child == alias for own, _ in e.columns}
            keys |= {other for e in self.edges if e.parent == alias for _, other in e.columns}
            keys |= {"c"} if self.kind == "groups" and alias == self.subject else set()
            weight = "sum(v)" if self.kind == "sums" and alias == self.subject else "count(*)::hugeint"
            source = f"{tables[alias]} where {self.tests_of(alias)}"
            reduced.append(f"(select {', '.join(sorted(keys))}, {weight} n from {source} group by all) {alias}")
        group = f"{self.subject}.c, " if self.kind == "groups" else ""
        total = f"sum({' * '.join(f'{alias}.n' for alias in self.aliases)})"
        return f"select {group}{total} from {', '.join(reduced)} where {' and '.join(self._equalities())} group by all"

    def _equalities(self) -> list[str]:
        return [f"{e.child}.{own} = {e.parent}.{other}" for e in self.edges for own, other in e.columns]

    def _plain(self, tables: dict[str, str]) -> str:
        tests = self._equalities() + [f"{alias}.{test}" for alias, test in self.conditions]
        figures = {
            "distinct keys": "count(distinct f.k)",
            "groups": f"{self.subject}.c, count(*)",
            "sums": f"sum({self.subject}.v)",
        }
        joined = ", ".join(f"{tables[alias]} {alias}" for alias in self.aliases)
        if self.kind in BREAKDOWNS:
            return f"select f.a, {BREAKDOWNS[self.kind]} from {joined} where {' and '.join(tests)} group by 1"
        text = f"select {figures.get(self.kind, 'count(*)')} from {joined} where {' and '.join(tests)}"
        return text + (" group by 1" if self.kind == "groups" else "")

    def ask(self, warehouse: synopsis.Warehouse) -> list[synopsis.Answer]:
        if self.kind != PLANNED:
            return warehouse.execute(self.ours())[0].answers
        tables = {
            alias: synopsis.JoinTable(table, [test for owner, test in self.conditions if owner == alias])
            for alias, table in self.aliases.items()
        }
        equal: dict[str, list[str]] = {}
        for own, other in (equality.split(" = ") for equality in self._equalities()):
            equal.setdefault(own, [own]).append(other)
        size = warehouse.estimate_joins(tables, equal.values()).sizes[frozenset(tables)]
        return [synopsis.Answer(size.estimate, size.low, size.high, 0.95, size.exact, "sample", 0, [], None)]

    def ours(self) -> str:
        if self.kind != "sets":
            return self._plain(self.aliases) if self.edges else self.sql()
        sides = [f"{self.aliases[alias]}[where {self.tests_of(alias)}].{key}" for alias, key in self.sides()]
        return f" {self.operator} ".join(sides)


def _test(choose: random.Random, column: str, selective: bool) -> str:
    if column == "a":
        return f"a = {choose.randrange(20)}" if selective or choose.random() < 0.4 else f"a < {choose.randint(3, 17)}"
    if column == "v":
        return f"v > {choose.randint(12000, 30000) if selective else choose.randint(1000, 8000)}"
    width = choose.randint(2, 30) if selective else choose.randint(100, 800)
    start = choose.randint(0, 1000 - width)
    return f"b between {start} and {start + width}"


def draw(kind: str, schema: Schema, selective: bool, choose: random.Random) -> Question:
    if kind in BREAKDOWNS:
        column = choose.choice("ccbv")
        test = f"c {choose.choice('<=')} {choose.randint(1, 19)}" if column == "c" else _test(choose, column, False)
        return Question(kind, {"f": schema.aliases["f"]}, [], [("f", test)])
    edges: list[Edge] = []
    aliases = ["f"]
    wanted = 0 if kind in ("rows", "distinct keys") else 1 if kind == "sets" else choose.randint(1, len(schema.edges))
    while len(edges) < wanted:
        edge = choose.choice([each for each in schema.edges if each.child in aliases and each not in edges])
        edges.append(edge)
        aliases.append(edge.parent)
    filtered = aliases if kind == "sets" else choose.sample(aliases, choose.randint(1, len(aliases)))
    conditions = []
    for i, alias in enumerate(filtered):
        columns = choose.sample("abv", 2 if kind == "rows" or choose.random() < 0.2 else 1)
        conditions += [(alias, _test(choose, column, selective and i + j == 0)) for j, column in enumerate(columns)]
    tables = {alias: schema.aliases[alias] for alias in aliases}
    return Question(kind, tables, edges, conditions, choose.choice(aliases), choose.choice(list(OPERATORS)))
