"""What calls return."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from synopsis.rows import Rows

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Answer:
    """An estimate with its interval. Counts are not rounded; a ratio of 0/0 is NaN."""

    estimate: float
    low: float
    high: float
    confidence: float
    exact: bool
    method: str
    partitions: int
    notes: list[str]
    each: str | None
    """The partition of a `for each` row, or the value of a GROUP BY row."""


@dataclass(frozen=True)
class Result:
    """What one statement gave: answers, the rows of `describe` or `explain`, or a message about a change."""

    answers: list[Answer]
    series: bool
    rows: list[dict[str, str | int | float | None]]
    message: str
    table: Rows = field(default_factory=lambda: Rows([], [], []), compare=False, repr=False)
    """The typed rows of a query."""

    @staticmethod
    def _from_fields(fields: tuple[Any, ...]) -> Result:
        answers, series, names, listed, message, *table = fields
        listing = [dict(zip(names, row, strict=True)) for row in listed]
        return Result([Answer(*each) for each in answers], series, listing, message, Rows._from_fields(*table))

    def to_pandas(self) -> pandas.DataFrame:
        """The rows of a query, or of `describe`, `explain` or `show tables`."""
        import pandas

        return self.table.to_pandas() if self.table.columns else pandas.DataFrame(self.rows)


@dataclass(frozen=True)
class RollInSummary:
    table: str
    rows: int
    skipped_rows: int
    bytes: int
    partitions: list[str]
    replaced: list[str]
    repeated: bool
    """The batch id was already there, so nothing changed."""
    notes: list[str]


@dataclass(frozen=True)
class LoadedTable:
    table: str
    declaration: str
    """The `create table` that was chosen. Empty if the table was declared already."""
    notes: list[str]
    files: int
    """That are read. A database's table counts as one."""
    unchanged_files: int
    summary: RollInSummary | None
    """If anything was written."""
    error: Exception | None = field(repr=False)


@dataclass(frozen=True)
class LoadSummary:
    tables: list[LoadedTable]
    foreign_keys: list[tuple[str, str, str, str]]
    """Each is a table and its column, and the table and the column that it refers to."""
    questions: list[str]
    """Some queries that the new tables answer."""
    notes: list[str]

    @staticmethod
    def _from_fields(tables: list[Any], *others: Any) -> LoadSummary:
        def to_table(fields: Any) -> LoadedTable:
            name, declaration, notes, files, unchanged, written, error = fields
            return LoadedTable(name, declaration, notes, files, unchanged, written and RollInSummary(*written), error)

        return LoadSummary(list(map(to_table, tables)), *others)


@dataclass(frozen=True)
class TableInfo:
    table: str
    columns: list[str]
    partitions: int
    rows: int | None
    bytes: int


@dataclass(frozen=True)
class PartitionInfo:
    table: str
    partition: str
    rows: int | None
    """Unknown for an imported theta sketch."""
    bytes: int
    sampled_rows: int


@dataclass(frozen=True)
class ColumnProfile:
    table: str
    column: str
    rows: int | None
    nulls: int | None
    distinct: Answer
    likely_key: bool


@dataclass(frozen=True)
class Overlap:
    source: ColumnProfile
    target: ColumnProfile
    containment: float
    """The share of the source's values that are in the target."""
    jaccard: float
    likely_foreign_key: bool
    similar: bool


@dataclass(frozen=True)
class Profile:
    columns: list[ColumnProfile]
    overlaps: list[Overlap]
    """Each column's strongest, not all pairs."""


@dataclass(frozen=True)
class Damage:
    table: str
    partition: str
    cause: str


@dataclass(frozen=True)
class Verification:
    """The warehouse is sound if there is no damage."""

    records: int
    damage: list[Damage]


@dataclass(frozen=True)
class Salvage:
    partitions: int
    """That were copied."""
    lost: list[Damage]
    """Partitions to roll in again, and sets to save again."""
    complete: bool
    """False if the account of what the warehouse held was lost too. Then more may be missing, or out of date."""


@dataclass(frozen=True)
class Metric:
    """A counter or a gauge, named by Prometheus's conventions."""

    name: str
    labels: str
    value: float
