"""Seeded queries over all the forms of docs/sql.md, which mean the same in PostgreSQL and in DuckDB."""

import itertools

from sql_tables import COLUMNS, TABLES, WORDS

CONSTANTS = {
    "int": ["0", "1", "2", "-3", "7", "10"],
    "float": ["0.5", "2.0", "-1.25", "9.25"],
    "text": ["'" + word.replace("'", "''") + "'" for word in WORDS],
    "date": ["date '2026-01-04'", "'2026-02-03'::date"],
    "time": ["timestamp '2026-01-10 12:00:00'", "cast('2026-01-01' as timestamp)"],
    "int key": ["0", "1", "3", "7"],
    "text key": ["'u0'", "'u3'", "'nobody'"],
}
VALUES = ["int", "float", "text", "date", "time"]
KEYS = ["int key", "text key"]


class Queries:
    """A scope is a list of (how a column is written, its kind)."""

    def __init__(self, random):
        self.random = random
        self.numbers = itertools.count()
        self.named = []

    def pick(self, *choices):
        chosen = self.random.choice(choices)
        return chosen() if callable(chosen) else chosen

    def chance(self, probability):
        return self.random.random() < probability

    def column(self, scope, kind):
        found = [name for name, each in scope if each == kind]
        return self.random.choice(found) if found else None

    def one_table(self, scope):
        """Mostly the columns of one table, as people write."""
        alias = self.random.choice(scope)[0].split(".")[0]
        return scope if self.chance(0.15) else [each for each in scope if each[0].startswith(alias + ".")]

    def value(self, scope, kind, depth=2):
        plain = self.column(scope, kind)
        if depth == 0 or kind in KEYS or (plain and self.chance(0.5)):
            return plain or self.pick(*CONSTANTS[kind])

        def sub(of=kind):
            return self.value(scope, of, depth - 1)

        def constant():
            return self.pick(*CONSTANTS[kind])

        common = [
            lambda: f"coalesce({sub()}, {constant()})",
            lambda: f"case when {self.condition(scope, depth - 1)} then {sub()} {self.pick('', 'else ' + sub())} end",
            lambda: f"case {sub('int')} when 1 then {constant()} when 2 then {sub()} end",
            lambda: f"nullif({sub()}, {constant()})",
            lambda: f"{self.pick('least', 'greatest')}({sub()}, {sub()})",
        ]
        fields = ["year", "quarter", "month", "week", "day", "hour", "dow", "isodow", "doy"]
        spelled = self.column(scope, "spelled time")
        own = {
            "int": [
                lambda: f"({sub()} {self.pick('+', '-', '*')} {sub()})",
                lambda: f"({plain or 7} {self.pick('/', '%')} {self.pick('2', '3', '-2')})",
                lambda: f"({plain or 7} / nullif({plain or 1}, 0))",
                lambda: f"extract({self.pick(*fields)} from {sub('time')})",
                lambda: f"length({sub('text')})",
                lambda: f"abs({sub()})",
                lambda: f"cast(floor({sub('float')}) as int)",
                lambda: f"({sub('date')} - date '2026-01-01')",
            ],
            "float": [
                lambda: f"({sub()} {self.pick('+', '-', '*')} {sub(self.pick('float', 'int'))})",
                lambda: f"({sub()}::float8 / 4)",
                lambda: f"cast({sub('int')} as double precision)",
                lambda: f"round({sub()}::float8)",
            ],
            "text": [
                lambda: f"{self.pick('lower', 'upper', 'trim')}({sub()})",
                lambda: f"({sub()} || {sub()})",
                lambda: f"substring({sub()}, {self.pick(1, 2)}, 2)",
                lambda: f"{self.pick('left', 'right')}({sub()}, {self.pick(1, 2, -1)})",
                lambda: f"replace({sub()}, 'a', 'oo')",
                lambda: f"cast({sub('int')} as text)",
            ],
            "date": [lambda: f"cast({sub('time')} as date)", lambda: f"({sub()} + 3)"],
            "time": [
                lambda: f"date_trunc('{self.pick('hour', 'day', 'week', 'month', 'quarter')}', {sub()})::timestamp",
                lambda: f"({sub()} {self.pick('+', '-')} interval '{self.pick('1 month', '36 hours', '2 days')}')",
                lambda: f"date_trunc('day', {spelled or sub()})::timestamp",
                lambda: f"{sub('date')}::timestamp",
            ],
        }
        return self.pick(*common, *own[kind], *own[kind])

    def condition(self, scope, depth=2):
        kind = self.pick(*VALUES)
        key = self.pick(*KEYS)
        negated = self.pick("", "not ")

        def sub(of=kind):
            return self.value(scope, of, depth and self.pick(0, 0, depth - 1))

        def constants(of):
            return ", ".join(self.random.sample(CONSTANTS[of], 2))

        operator = self.pick("=", "<>", "<", "<=", ">", ">=")
        patterns = ["'a%'", "'%b'", "'_e'", "'%a%b%'", "'ł%'", "'a!_b' escape '!'", "'%'", "'D_'"]
        simple = [
            lambda: f"{sub()} {operator} {self.pick(*CONSTANTS[kind])}",
            lambda: f"{sub()} {operator} {self.pick(*CONSTANTS[kind])}",
            lambda: f"{sub()} {operator} {sub()}",
            lambda: f"{sub('int')} {operator} {sub('float')}",
            lambda: f"{sub()} {negated}in ({constants(kind)}{self.pick('', '', '', ', null')})",
            lambda: f"{sub('int')} {negated}between 0 and {sub('int')}",
            lambda: f"{sub(self.pick(kind, key))} is {negated}null",
            lambda: f"{sub('text')} {negated}{self.pick('like', 'ilike')} {self.pick(*patterns)}",
            lambda: f"{sub(key)} {self.pick('=', '<>')} {self.pick(*CONSTANTS[key])}",
            lambda: f"{sub(key)} {negated}in ({constants(key)})",
            lambda: f"{sub('time')} < now() + interval '200 years'",
            lambda: f"({sub()} is {negated}distinct from {sub()})",
            lambda: self.column(scope, "spelled bool") or "true",
        ]
        if depth == 0 or self.chance(0.65):
            return self.pick(*simple)
        joined = f"{self.condition(scope, depth - 1)} {self.pick('and', 'or')} {self.condition(scope, depth - 1)}"
        return f"({negated}({joined}))"

    def alias(self):
        return f"a{next(self.numbers)}"

    def table(self):
        alias = self.alias()
        scope = [(f"{alias}.{name}", column[2]) for name, column in COLUMNS.items()]
        return f"{self.pick('', '', '', 'main.')}{self.pick(*TABLES)} {self.pick('', 'as ')}{alias}", scope

    def simple_select(self, kinds):
        source, scope = self.table()
        items = [f"{self.value(scope, kind, self.pick(0, 0, 1))} as c{i}" for i, kind in enumerate(kinds)]
        where = f" where {self.condition(scope, 1)}" if self.chance(0.5) else ""
        return f"select {', '.join(items)} from {source}{where}"

    def set_operation(self, kinds):
        operators = ["union", "union", "union all", "intersect", "except", "intersect all", "except all"]
        text = self.simple_select(kinds)
        for _ in range(self.pick(1, 1, 2)):
            text += f" {self.pick(*operators)} {self.simple_select(kinds)}"
        return text

    def subquery(self, depth):
        """Its text and the kinds of its columns c0, c1 and so on. The first is a key."""
        kinds = [self.pick(*KEYS), *self.random.choices(VALUES, k=self.pick(0, 0, 1, 2))]
        form = self.pick("plain", "distinct", "set", "set", "grouped", "joined")
        if form == "set":
            return self.set_operation(kinds), kinds
        if form in ("plain", "distinct"):
            return self.simple_select(kinds).replace("select", "select" + " distinct" * (form == "distinct"), 1), kinds
        source, scope = self.source(depth - 1) if form == "joined" else self.table()
        key = self.column(scope, kinds[0])
        if key is None:
            return self.subquery(depth)
        if form == "joined":
            return f"select {key} as c0, {self.value(scope, 'int', 1)} as c1 from {source}", [kinds[0], "int"]
        having = self.pick("", " having count(*) > 1")
        items = f"{key} as c0, count(*) as c1, max({self.value(scope, 'float', 0)}) as c2"
        return f"select {items} from {source} group by 1{having}", [kinds[0], "int", "float"]

    def relation(self, depth):
        if depth == 0 or self.chance(0.75):
            return self.table()
        text, kinds = self.subquery(depth)
        alias = self.alias()
        scope = [(f"{alias}.c{i}", kind) for i, kind in enumerate(kinds)]
        if self.chance(0.5):
            return f"({text}) {alias}", scope
        self.named.append(f"w{alias} as ({text})")
        return f"w{alias} {alias}", scope

    def equality(self, left, right):
        """Of a key on each side, or None."""
        kinds = [kind for kind in KEYS if self.column(left, kind) and self.column(right, kind)]
        kind = self.pick(*kinds) if kinds else None
        return kind and f"{self.column(left, kind)} = {self.column(right, kind)}"

    def source(self, depth):
        text, scope = self.relation(depth)
        for count in range(self.pick(0, 0, 0, 1, 1, 2, 3)):
            next_text, next_scope = self.relation(depth)
            partner = self.one_table(scope)
            equality = self.equality(partner, next_scope)
            if not equality:
                continue
            conditions = [equality]
            if self.chance(0.1):
                conditions.append(self.equality(partner, next_scope))
            if self.chance(0.25):
                conditions.append(self.condition(self.pick(next_scope, next_scope, partner), 0))
            shared = count == 0 and len(scope) == len(next_scope) == len(COLUMNS) and self.chance(0.3)
            how = f"using ({self.pick('k', 'j', 'kf', 'k, j')})" if shared else f"on {' and '.join(conditions)}"
            text += (
                f" {self.pick('join', 'join', 'inner join', 'left join', 'left join', 'right join')} {next_text} {how}"
            )
            scope = scope + next_scope
        return text, scope

    def subquery_test(self, scope):
        kind = self.pick(*KEYS, *KEYS, "int", "text")
        outer = self.column(scope, kind)
        if outer is None:
            return "true"
        negated = self.pick("", "not ")
        if self.chance(0.2):
            return f"{outer} {negated}in ({self.set_operation([kind])})"
        source, inner = self.source(0) if self.chance(0.3) else self.table()
        conditions = [self.condition(self.one_table(inner), 1)] * self.pick(0, 1)
        if self.chance(0.5):
            conditions += [self.equality(inner, scope) or "true"] * self.chance(0.15)
            return f"{outer} {negated}in (select {self.column(inner, kind)} from {source}{self.where(conditions)})"
        conditions.append(f"{self.column(inner, kind)} = {outer}")
        conditions += [f"{self.value(inner, 'int', 0)} > {self.value(scope, 'int', 0)}"] * self.chance(0.1)
        return f"{negated}exists (select {self.pick('1', '*')} from {source}{self.where(conditions)})"

    @staticmethod
    def where(conditions):
        return " where " + " and ".join(conditions) if conditions else ""

    def aggregate(self, scope, numeric=False):
        own = self.one_table(scope)
        key = self.column(own, self.pick(*KEYS)) or self.value(own, "int", 0)
        number = self.value(own, self.pick("int", "float"), 1)

        def test():
            return self.subquery_test(scope) if self.chance(0.1) else self.condition(self.one_table(scope), 1)

        call = self.pick(
            "count(*)",
            "count(*)",
            f"count(distinct {key})",
            f"approx_count_distinct({key})",
            lambda: f"count({self.value(own, self.pick(*VALUES, *KEYS), 1)})",
            lambda: f"count(distinct {self.value(own, self.pick(*VALUES), 1)})",
            lambda: f"count(distinct case when {test()} then {key} end)",
            lambda: f"{self.pick('sum', 'avg')}(case when {test()} then 1 else 0 end)",
            lambda: f"sum({number} * {self.value(scope, 'int', 0)})",
            f"sum({number})",
            f"avg({number})",
            lambda: f"{self.pick('min', 'max')}({number if numeric else self.value(own, self.pick(*VALUES), 1)})",
        )
        return call + (f" filter (where {test()})" if self.chance(0.15) else "")

    def figure(self, scope):
        def sub():
            return self.aggregate(scope, numeric=True)

        return self.pick(
            *[lambda: self.aggregate(scope)] * 8,
            lambda: f"{sub()} {self.pick('+', '-', '*')} {sub()}",
            lambda: f"100.0::float8 * {sub()} / nullif(count(*), 0)",
            lambda: f"coalesce({sub()}, 0)",
            lambda: f"{self.pick('low', 'high')}({sub()})",
            lambda: f"case when count(*) > 3 then {sub()} end",
            lambda: f"count(*) - (select count(*) from {self.pick(*TABLES)})",
        )

    def select(self, figures=None):
        source, scope = self.source(2)
        conditions = [self.condition(self.one_table(scope)) for _ in range(self.pick(0, 0, 1, 1, 2))]
        conditions += [self.subquery_test(scope)] if self.chance(0.25) else []
        groups = [self.value(self.one_table(scope), self.pick(*VALUES), 1) for _ in range(self.pick(0, 0, 1, 1, 2))]
        items = groups + [self.figure(scope) for _ in range(self.pick(1, 1, 2, 3))]
        if figures:
            groups, items = [], [self.aggregate(scope, numeric=True) for _ in range(figures)]
        text = f"select {', '.join(f'{item} as r{i}' for i, item in enumerate(items))} /* all */ from {source}"
        text += self.where(conditions)
        if groups:
            named = [
                self.pick(str(i + 1), f"r{i}", each if each[0] == "a" else f"r{i}") for i, each in enumerate(groups)
            ]
            text += f" group by {', '.join(named)}"
        if groups and self.chance(0.25):
            text += f" having {self.aggregate(scope, numeric=True)} {self.pick('>', '<=', '<>')} {self.pick(1, 2, 5)}"
        return text, len(groups), len(items)

    def query(self):
        """Its text, how many of its first columns tell its rows apart, and whether their order is fixed."""
        self.named = []
        form = self.pick(*["select"] * 12, "union", "distinct", "outer", "constant")
        text, keys, width = self.select(1 if form == "union" else None)
        if form == "union":
            text, keys = f"select 1, * from ({text}) x union all select 2, * from ({self.select(1)[0]}) y", 1
        elif form == "distinct":
            self.named = []
            keys = self.pick(1, 2)
            kinds = self.random.choices(VALUES, k=keys)
            operator = self.pick("union", "intersect", "except")
            text = f"{self.simple_select(kinds)} {operator} {self.simple_select(kinds)}"
        elif form == "outer":
            text, keys = f"select count(*), count(r{width - 1}), max(r0) from ({text}) x", 0
        elif form == "constant":
            text, keys = f"select 1, {self.value([], self.pick(*VALUES))}, {self.condition([])}", 0
        ordered = keys > 0 and self.chance(0.5)
        if ordered:
            order = [f"{i + 1}{self.pick('', ' desc', ' asc nulls first', ' desc nulls last')}" for i in range(keys)]
            order = ["count(*) desc"] * (form == "select" and self.chance(0.5)) + order
            text += f" order by {', '.join(order)}{self.pick('', ' limit 3', ' limit 2 offset 1', ' offset 2')}"
        return ("with " + ", ".join(self.named) + " " if self.named else "") + text, keys, ordered
