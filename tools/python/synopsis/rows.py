"""The typed rows of a query."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import TYPE_CHECKING, Any, overload

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

Value = None | bool | int | float | str | date | datetime
"""Timestamps are in UTC, and carry no time zone."""


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    """boolean, int, float, text, date or timestamp; before a statement has run, also auto."""
    estimated: bool
    """An aggregate goes into it, so its cells are Estimates."""


@dataclass(frozen=True)
class Estimate:
    """An aggregate with its interval. Counts are rounded, and an end is None where there is no bound."""

    estimate: Value
    low: Value
    high: Value
    exact: bool


Row = dict[str, Value | Estimate]


@dataclass(frozen=True)
class Rows(Sequence[Row]):
    """A list of rows, each a dictionary by column name."""

    columns: list[Column]
    rows: list[Row]
    notes: list[list[str]]
    """For each row: why an interval is wide, or why rows may be missing."""
    hidden: list[str] = field(default_factory=list)
    """Why rows may be missing, where no row is there to say so."""

    @staticmethod
    def _from_fields(
        columns: list[tuple[str, str, bool]], rows: list[tuple[list[Any], list[str]]], hidden: list[str]
    ) -> Rows:
        named = [Column(*column) for column in columns]

        def to_row(cells: list[Any]) -> Row:
            pairs = zip(named, cells, strict=True)
            return {column.name: Estimate(*cell) if column.estimated else cell[0] for column, cell in pairs}

        return Rows(named, [to_row(cells) for cells, _ in rows], [notes for _, notes in rows], hidden)

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> list[Row]: ...
    def __getitem__(self, index: int | slice) -> Row | list[Row]:
        return self.rows[index]

    def _flat(self, intervals: bool) -> list[tuple[str, str, list[Value]]]:
        """Each column's name, type and values, with the parts of an estimate as columns of their own."""
        flat = []
        taken = {column.name for column in self.columns}
        for column in self.columns:
            cells = [row[column.name] for row in self.rows]
            flat.append((column.name, column.type, [c.estimate if isinstance(c, Estimate) else c for c in cells]))
            for part in ("low", "high", "exact") if intervals and column.estimated else ():
                name = f"{column.name}_{part}"
                while name in taken:
                    name += "_"
                flat.append((name, "boolean" if part == "exact" else column.type, [getattr(c, part) for c in cells]))
        # A sum beyond 64 bits comes as a float.
        return [
            (name, "float" if kind == "int" and any(isinstance(each, float) for each in values) else kind, values)
            for name, kind, values in flat
        ]

    def to_pandas(self, *, intervals: bool = True) -> pandas.DataFrame:
        """With `intervals`, an estimated column `n` is followed by `n_low`, `n_high` and `n_exact`."""
        import pandas

        types = {"boolean": "boolean", "int": "Int64", "float": "float64", "text": "string"}
        return pandas.DataFrame(
            {
                name: pandas.Series(values, dtype=types.get(kind, "datetime64[us]"))
                for name, kind, values in self._flat(intervals)
            }
        )

    def to_arrow(self, *, intervals: bool = True) -> pyarrow.Table:
        """The same columns as `to_pandas`."""
        import pyarrow

        types = {"int": "int64", "float": "float64", "text": "string", "date": "date32", "timestamp": "timestamp[us]"}
        return pyarrow.table(
            {name: pyarrow.array(values, types.get(kind, "bool")) for name, kind, values in self._flat(intervals)}
        )

    def to_polars(self, *, intervals: bool = True) -> polars.DataFrame:
        """The same columns as `to_pandas`."""
        import polars

        types: dict[str, Any] = {
            "boolean": bool,
            "int": int,
            "float": float,
            "text": str,
            "date": date,
            "timestamp": datetime,
        }
        return polars.DataFrame(
            [polars.Series(name, values, types[kind]) for name, kind, values in self._flat(intervals)]
        )
