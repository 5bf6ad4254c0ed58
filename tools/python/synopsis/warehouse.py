"""A handle on a warehouse."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from synopsis import _core
from synopsis.errors import BadInputError
from synopsis.options import CommitOptions, RollInOptions, TableOptions, complete
from synopsis.parts import Definition, Parts
from synopsis.results import Answer, PartitionInfo, Result, RollInSummary, TableInfo
from synopsis.sources import to_sources, with_partition

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Warehouse:
    """Any number of threads may use one handle. Long calls release the GIL, and Ctrl-C stops them."""

    def __init__(self, native: _core.Warehouse) -> None:
        self._native = native

    def __enter__(self) -> Warehouse:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Lets go of the directory or the connections."""
        self._native.close()

    def roll_in(self, table: str, data: object, **options: Unpack[RollInOptions]) -> RollInSummary:
        """Reads `data` once, and stores all its partitions in one atomic write.

        `data` is a path or a list of them (text files, Parquet files, folders), a pandas or Polars frame, a DuckDB
        relation, a dictionary of columns, or anything else with `__arrow_c_stream__`. The options are the flags of
        `synopsis roll-in`, such as `partition=`, `partition_by=`, `key=` and `append=`.
        """
        settings = complete(options, RollInOptions)
        sources = to_sources(data)
        if len(sources) == 1:
            return RollInSummary(*self._native.roll_in(table, sources[0].open(), with_partition(settings, sources[0])))
        parts = Definition(self._native.definition(table, settings))._build(sources, settings)
        return RollInSummary(*self._native.commit(parts._native, settings))

    def definition(self, table: str, **options: Unpack[TableOptions]) -> Definition:
        """What is needed to build the table's partitions somewhere else."""
        return Definition(self._native.definition(table, complete(options, TableOptions)))

    def commit(self, parts: Parts, **options: Unpack[CommitOptions]) -> RollInSummary:
        """Stores built partitions, unless the table's definition has changed since they were built."""
        return RollInSummary(*self._native.commit(parts._native, complete(options, CommitOptions)))

    def execute(self, statements: str, *, confidence: float = 0.95) -> list[Result]:
        """Runs statements separated by `;`. The first that fails raises, and those before it stand."""
        return [
            Result([Answer(*a) for a in answers], series, [dict(zip(names, row, strict=True)) for row in rows], message)
            for answers, series, names, rows, message in self._native.execute(statements, confidence)
        ]

    def query(self, text: str, *, confidence: float = 0.95) -> Answer | list[Answer]:
        """A query's answer; for `for each`, GROUP BY or any other number of answers, a list of them."""
        results = self.execute(text, confidence=confidence)
        answers = [answer for result in results for answer in result.answers]
        return answers[0] if len(answers) == 1 and not any(result.series for result in results) else answers

    def roll_out(
        self, table: str, selector: str | None = None, *, keep_last: int | None = None, dry_run: bool = False
    ) -> list[str]:
        """Removes the selected partitions, or all but the last few, and returns their names."""
        if keep_last is not None and keep_last < 0:
            raise BadInputError("keep_last cannot be negative")
        return self._native.roll_out(table, selector or "", -1 if keep_last is None else keep_last, dry_run)

    def merge(self, table: str, selector: str, *, into: str) -> RollInSummary:
        """Replaces the selected partitions by one."""
        return RollInSummary(*self._native.merge(table, selector, into))

    def tables(self) -> list[TableInfo]:
        return [TableInfo(*fields) for fields in self._native.tables()]

    def partitions(self, table: str) -> list[PartitionInfo]:
        return [PartitionInfo(*fields) for fields in self._native.partitions(table)]

    def export_theta(self, expression: str) -> bytes:
        """A set of single values as a DataSketches compact theta sketch."""
        return self._native.export_theta(expression)

    def import_theta(
        self, table: str, column: str, sketch: bytes, *, partition: str, type: str = "", replace: bool = False
    ) -> RollInSummary:
        """Stores a compact theta sketch as a partition's column. `type` is "int", "text" or "float"."""
        return RollInSummary(*self._native.import_theta(table, column, bytes(sketch), partition, type, replace))


def open(
    location: str | os.PathLike[str],
    *,
    read_only: bool = False,
    wait: float = 30,
    seed: int | None = None,
    token: str = "",
    tls_ca: str | os.PathLike[str] = "",
) -> Warehouse:
    """Opens a directory, `tcp://host:port` or `tls://host:port`.

    A first write creates the directory. With `seed`, it is created at once, or must have that seed already.
    """
    return Warehouse(_core.Warehouse.open(os.fspath(location), read_only, wait, seed, token, os.fspath(tls_ca)))
