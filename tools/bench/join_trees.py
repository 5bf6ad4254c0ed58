"""Exact sizes of tree-shaped joins on texts or small integers, in time linear in the tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy
from numpy.typing import NDArray

from bench.harness import duck


@dataclass
class Alias:
    """One table of a join. Its `key` equals the `parent_key` of an earlier alias, unless it is the first."""

    table: str
    key: str = ""
    parent: int = 0
    parent_key: str = ""
    between: tuple[str, Any, Any] | None = None
    """A column, and the ends of its range."""


def sql_of(tree: Sequence[Alias]) -> str:
    tests = [f"t{alias.parent}.{alias.parent_key} = t{i}.{alias.key}" for i, alias in enumerate(tree) if i > 0]
    for i, alias in enumerate(tree):
        if alias.between:
            column, *ends = alias.between
            low, high = (f"'{end.astype('datetime64[D]')}'" if "date" in column else end for end in ends)
            tests.append(f"t{i}.{column} between {low} and {high}")
    sources = ", ".join(f"{alias.table} t{i}" for i, alias in enumerate(tree))
    return f"select count(*) from {sources} where {' and '.join(tests)}"


class ExactTables:
    """Columns without NULLs, each read when it is first needed. Texts are numbered, so they serve only as keys."""

    def __init__(self, files: dict[str, Path]) -> None:
        connection = duck()
        numbers: dict[str, int] = {}

        def read(table: str, name: str) -> NDArray[Any]:
            cells = numpy.asarray(connection.execute(f"select {name} from '{files[table]}'").fetchnumpy()[name])
            if cells.dtype != object:
                return cells
            return numpy.array([numbers.setdefault(text, len(numbers)) for text in cells])

        self.column = cache(read)
        self.ordered = cache(lambda table, name: numpy.sort(self.column(table, name)))

    def quantile(self, table: str, name: str, share: float) -> Any:
        values = self.ordered(table, name)
        return values[int(share * (len(values) - 1))]

    def join_size(self, tree: Sequence[Alias]) -> int:
        """Each alias, from the last, tells its parent how many joined rows stand behind each key."""
        weights: list[Any] = [None] * len(tree)
        for i, alias in enumerate(tree):
            if alias.between:
                name, low, high = alias.between
                values = self.column(alias.table, name)
                weights[i] = (values >= low) & (values <= high)
        for i in range(len(tree) - 1, 0, -1):
            alias = tree[i]
            parent_keys = self.column(tree[alias.parent].table, alias.parent_key)
            by_key = numpy.bincount(self.column(alias.table, alias.key), weights[i], minlength=parent_keys.max() + 1)
            found = by_key[parent_keys]
            weights[alias.parent] = found if weights[alias.parent] is None else found * weights[alias.parent]
        return int(weights[0].sum())
