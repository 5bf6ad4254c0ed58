"""What calls return."""

from dataclasses import dataclass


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
