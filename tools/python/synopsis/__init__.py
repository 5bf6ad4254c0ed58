"""Distinct counts, overlaps and join sizes from small stored sketches.

with synopsis.open("shop") as warehouse:
    warehouse.roll_in("visits", "visits.parquet", partition_by="day(ts)")
    print(warehouse.query("visits[last 7].user"))
"""

from synopsis._core import quote_name, quote_partition, version
from synopsis.errors import (
    BadInputError,
    BusyError,
    ConflictError,
    DamagedError,
    DeniedError,
    Error,
    IoError,
    NewerFormatError,
    NotFoundError,
    OutcomeUnknownError,
    OverLimitError,
    Place,
    UnanswerableError,
)
from synopsis.joins import JoinEstimates, JoinSize, JoinTable
from synopsis.parts import Definition, Parts
from synopsis.results import (
    Answer,
    ColumnProfile,
    Damage,
    LoadedTable,
    LoadSummary,
    Metric,
    Overlap,
    PartitionInfo,
    Profile,
    Result,
    RollInSummary,
    Salvage,
    TableInfo,
    Verification,
)
from synopsis.rows import Column, Estimate, Rows
from synopsis.warehouse import Prepared, Warehouse, open, salvage

__version__ = version()

__all__ = [
    "Answer",
    "BadInputError",
    "BusyError",
    "Column",
    "ColumnProfile",
    "ConflictError",
    "Damage",
    "DamagedError",
    "Definition",
    "DeniedError",
    "Error",
    "Estimate",
    "IoError",
    "JoinEstimates",
    "JoinSize",
    "JoinTable",
    "LoadSummary",
    "LoadedTable",
    "Metric",
    "NewerFormatError",
    "NotFoundError",
    "OutcomeUnknownError",
    "OverLimitError",
    "Overlap",
    "PartitionInfo",
    "Parts",
    "Place",
    "Prepared",
    "Profile",
    "Result",
    "RollInSummary",
    "Rows",
    "Salvage",
    "TableInfo",
    "UnanswerableError",
    "Verification",
    "Warehouse",
    "open",
    "quote_name",
    "quote_partition",
    "salvage",
]
