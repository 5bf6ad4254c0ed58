"""Rolls in a PySpark DataFrame. The package must be installed on the executors too."""

from __future__ import annotations

import inspect
import itertools
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import pyarrow

import synopsis
from synopsis.options import BuildOptions, CommitOptions, RollInOptions, TableOptions, complete

if TYPE_CHECKING:
    from pyspark.sql import DataFrame
    from typing_extensions import Unpack

_SCHEMA = "partition string, parts binary"
_PARTS_AT_ONCE = 16


def _row(partition: str, parts: synopsis.Parts) -> Any:
    return pyarrow.record_batch({"partition": [partition], "parts": [parts.to_bytes()]})


def _build(definition: synopsis.Definition, options: Any, batches: Iterator[Any]) -> Iterator[Any]:
    first = next(batches, None)
    if first is None:
        return
    reader = pyarrow.RecordBatchReader.from_batches(first.schema, itertools.chain([first], batches))
    for partition, parts in definition.build(reader, **options).split().items():
        yield _row(partition, parts)


def _merge(definition: synopsis.Definition, batches: Iterator[Any]) -> Iterator[Any]:
    pending: dict[str, list[synopsis.Parts]] = defaultdict(list)
    for batch in batches:
        for row in batch.to_pylist():
            parts = pending[row["partition"]]
            parts.append(synopsis.Parts.from_bytes(row["parts"]))
            if len(parts) == _PARTS_AT_ONCE:
                parts[:] = [definition.merge(parts)]
    for partition, parts in pending.items():
        yield _row(partition, definition.merge(parts))


def _arrow_schema(dataframe: DataFrame) -> Any:
    from pyspark.sql.pandas.types import to_arrow_schema

    zone = {"timezone": "UTC"} if "timezone" in inspect.signature(to_arrow_schema).parameters else {}
    return to_arrow_schema(dataframe.schema, **zone)


def _only(options: Mapping[str, Any], kind: type) -> Any:
    return {name: value for name, value in options.items() if name in kind.__annotations__}


def roll_in(
    dataframe: DataFrame,
    location: str | os.PathLike[str],
    table: str,
    *,
    token: str = "",
    tls_ca: str | os.PathLike[str] = "",
    **options: Unpack[RollInOptions],
) -> synopsis.RollInSummary:
    """Builds on the executors, merges by partition in Spark, and commits once from the driver.

    Tasks have no side effects, and Spark keeps one attempt's output of each, so a retried or speculated task never
    counts twice. Only the driver opens `location`. The options are those of `Warehouse.roll_in`.
    """
    settings = complete(options, RollInOptions)
    if not (settings["partition"] or settings["partition_by"]):
        raise synopsis.BadInputError("a DataFrame has no name to give its partition; give partition or partition_by")
    with synopsis.open(location, token=token, tls_ca=tls_ca) as warehouse:
        definition = warehouse.definition(table, **_only(options, TableOptions))
    build_options = {"threads": 1} | _only(options, BuildOptions)  # Spark runs a task on every core already.
    rows = (
        dataframe.mapInArrow(lambda batches: _build(definition, build_options, iter(batches)), _SCHEMA)
        .repartition("partition")
        .mapInArrow(lambda batches: _merge(definition, iter(batches)), _SCHEMA)
        .toLocalIterator(prefetchPartitions=True)  # Spark limits the bytes of what is collected at once.
    )
    parts = [synopsis.Parts.from_bytes(row.parts) for row in rows]
    if not parts and settings["partition"]:  # No rows still make a partition, which may replace one.
        nothing = pyarrow.RecordBatchReader.from_batches(_arrow_schema(dataframe), [])
        parts = [definition.build(nothing, **build_options)]
    if sum(part.skipped_rows for part in parts) > settings["skip_bad_rows"]:
        raise synopsis.BadInputError(f"the tasks together met more than {settings['skip_bad_rows']} bad rows")
    with synopsis.open(location, token=token, tls_ca=tls_ca) as warehouse:
        return warehouse.commit(definition.merge(parts), **_only(options, CommitOptions))
