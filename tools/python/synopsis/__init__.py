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
from synopsis.parts import Definition, Parts
from synopsis.results import Answer, PartitionInfo, Result, RollInSummary, TableInfo
from synopsis.warehouse import Warehouse, open

__version__ = version()

__all__ = [
    "Answer",
    "BadInputError",
    "BusyError",
    "ConflictError",
    "DamagedError",
    "Definition",
    "DeniedError",
    "Error",
    "IoError",
    "NewerFormatError",
    "NotFoundError",
    "OutcomeUnknownError",
    "OverLimitError",
    "PartitionInfo",
    "Parts",
    "Place",
    "Result",
    "RollInSummary",
    "TableInfo",
    "UnanswerableError",
    "Warehouse",
    "open",
    "quote_name",
    "quote_partition",
]
