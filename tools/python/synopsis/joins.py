"""The sizes of all parts of a join, for query planners."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from synopsis import _core
from synopsis.errors import BadInputError


@dataclass(frozen=True)
class JoinTable:
    name: str
    conditions: Sequence[str] = ()
    """Each is SQL on this table's columns."""
    schema: str = ""


@dataclass(frozen=True)
class JoinSize:
    """The figures are not rounded, and an end that has no bound is infinite."""

    estimate: float
    low: float
    high: float
    exact: bool


@dataclass(frozen=True)
class JoinEstimates:
    sizes: dict[frozenset[str], JoinSize]
    """By the aliases of the tables."""
    obstacles: dict[str, str]
    """Why something was left out: a table "u", a condition "u: age > 30", a column "u.id" or a join "u, p"."""
    complete: bool
    """False if there were too many joins, and the larger ones were left out."""


def estimate_joins(
    native: _core.Warehouse,
    tables: Mapping[str, JoinTable | str],
    equalities: Iterable[Iterable[str]],
    confidence: float,
) -> JoinEstimates:
    aliases = list(tables)
    asked = [JoinTable(each) if isinstance(each, str) else each for each in tables.values()]
    names = [list(equality) for equality in equalities]

    def column_of(name: str) -> tuple[int, str]:
        alias, _, column = name.partition(".")
        if alias not in tables or not column:
            raise BadInputError(f"{name!r} is no column of these tables; write alias.column")
        return aliases.index(alias), column

    if any(isinstance(table.conditions, str) for table in asked):
        raise BadInputError("conditions must be a list of texts, not one text")
    read, joined, joins, complete = native.estimate_joins(
        [(table.name, list(table.conditions), table.schema) for table in asked],
        [[column_of(name) for name in equality] for equality in names],
        confidence,
    )
    obstacles = {}
    for alias, table, (obstacle, of_conditions) in zip(aliases, asked, read, strict=True):
        obstacles[alias] = obstacle
        obstacles |= {f"{alias}: {text}": why for text, why in zip(table.conditions, of_conditions, strict=True)}
    for equality, of_columns in zip(names, joined, strict=True):
        obstacles |= zip(equality, of_columns, strict=True)
    sizes = {}
    for bits, obstacle, *figures in joins:
        inside = [alias for i, alias in enumerate(aliases) if bits >> i & 1]
        if obstacle:
            obstacles[", ".join(inside)] = obstacle
        else:
            sizes[frozenset(inside)] = JoinSize(*figures)
    return JoinEstimates(sizes, {what: why for what, why in obstacles.items() if why}, complete)
