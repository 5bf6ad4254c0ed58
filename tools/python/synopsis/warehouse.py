"""A handle on a warehouse."""

from __future__ import annotations

import itertools
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from synopsis import _core
from synopsis.errors import BadInputError
from synopsis.joins import JoinEstimates, JoinTable, estimate_joins
from synopsis.options import BuildOptions, CommitOptions, LoadOptions, Names, RollInOptions, TableOptions, complete
from synopsis.parameters import to_values
from synopsis.parts import Definition, Parts
from synopsis.results import (
    Answer,
    ColumnProfile,
    Damage,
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
from synopsis.rows import Column, Rows
from synopsis.sources import to_sources

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Prepared:
    """A statement to run many times, until its warehouse is closed. It stays right when tables change."""

    def __init__(self, native: _core.Prepared, warehouse: Warehouse) -> None:
        self._native = native
        self._warehouse = warehouse  # It would be closed once nothing else holds it.
        parameters, columns = native.description()
        self.parameters: list[str] = parameters
        """The types of `$1` and on; auto where any will do."""
        self.columns = [Column(*column) for column in columns]

    def execute(self, parameters: Sequence[object] = (), *, confidence: float = 0.95) -> Result:
        return Result._from_fields(self._native.execute(to_values(parameters), confidence))

    def select(self, parameters: Sequence[object] = (), *, confidence: float = 0.95) -> Rows:
        """The typed rows of a query."""
        if not self.columns:
            raise BadInputError("select takes one query; use execute for anything else")
        return self.execute(parameters, confidence=confidence).table


class Warehouse:
    """Any number of threads may use one handle. Long calls release the GIL, and Ctrl-C stops them.

    A served or read-only handle also works in other processes, whether it is inherited or pickled.
    """

    def __init__(self, native: _core.Warehouse, reopen: Callable[[], Warehouse] | None = None) -> None:
        self._native = native
        self._reopen = reopen

    def __reduce__(self) -> tuple[Callable[[], Warehouse], tuple[()]]:
        if self._reopen is None:
            raise TypeError(
                "a writable directory belongs to one process; serve the warehouse and open its address, "
                "or have the workers build parts for this process to commit"
            )
        return self._reopen, ()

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
        relation, a dictionary of columns, rows with named fields, a database cursor, an iterator of frames, or anything
        else with `__arrow_c_stream__`. The options are the flags of `synopsis roll-in`,
        such as `partition=`, `partition_by=`, `key=` and `append=`.
        """
        settings = complete(options, RollInOptions)
        sources = to_sources(data)
        first, *second = itertools.islice(sources, 2)
        if not second:
            return RollInSummary(*self._native.roll_in(table, first(), settings))
        definition = Definition(self._native.definition(table, settings))
        parts = definition._build(itertools.chain([first], second, sources), settings)
        return RollInSummary(*self._native.commit(parts._native, settings))

    def load(
        self, *sources: str | os.PathLike[str] | Sequence[str | os.PathLike[str]], **options: Unpack[LoadOptions]
    ) -> LoadSummary:
        """Makes a table of each file, subfolder or database table, with nothing declared.

        A source is a file, a folder or a postgresql:// address. The options are the flags of `synopsis load`. If a
        table fails, the others are loaded, and then its error is raised.
        """
        listed = [each for given in sources for each in ([given] if isinstance(given, str | os.PathLike) else given)]
        settings = complete({}, BuildOptions) | complete(options, LoadOptions)
        summary = LoadSummary._from_fields(*self._native.load([os.fspath(each) for each in listed], settings))
        for table in summary.tables:
            if table.error is not None:
                raise table.error
        return summary

    def report(
        self, file: str | os.PathLike[str] | None = None, *, table: Names = (), column: Names = (), by: Names = ()
    ) -> str:
        """The HTML page of `synopsis report`, which is also written to `file` if that is given."""
        page = self._native.report(
            *(names.split(",") if isinstance(names, str) else list(names) for names in (table, column, by))
        )
        if file is not None:
            Path(file).write_text(page, encoding="utf-8")
        return page

    def definition(self, table: str, **options: Unpack[TableOptions]) -> Definition:
        """What is needed to build the table's partitions somewhere else."""
        return Definition(self._native.definition(table, complete(options, TableOptions)))

    def commit(self, parts: Parts, **options: Unpack[CommitOptions]) -> RollInSummary:
        """Stores built partitions, unless the table's definition has changed since they were built."""
        return RollInSummary(*self._native.commit(parts._native, complete(options, CommitOptions)))

    def execute(self, statements: str, parameters: Sequence[object] = (), *, confidence: float = 0.95) -> list[Result]:
        """Runs statements separated by `;`. The first that fails raises, and those before it stand."""
        return [
            Result._from_fields(each) for each in self._native.execute(statements, to_values(parameters), confidence)
        ]

    def select(self, text: str, parameters: Sequence[object] = (), *, confidence: float = 0.95) -> Rows:
        """The typed rows of one query, of any shape. `parameters` are the values of `$1`, `$2` and so on."""
        return Rows._from_fields(*self._native.select(text, to_values(parameters), confidence))

    def prepare(self, statement: str) -> Prepared:
        """Checks one statement, which may have parameters, without running it."""
        return Prepared(self._native.prepare(statement), self)

    def query(self, text: str, parameters: Sequence[object] = (), *, confidence: float = 0.95) -> Answer | list[Answer]:
        """A query's answer; for `for each`, GROUP BY or any other number of answers, a list of them."""
        results = self.execute(text, parameters, confidence=confidence)
        if any(result.message for result in results) and _core.writes(text):
            warnings.warn("query() ran a statement that changed the warehouse; use execute() for that", stacklevel=2)
        for note in (note for result in results for note in result.table.hidden):
            warnings.warn(f"answers may be missing: {note}", stacklevel=2)
        answers = [answer for result in results for answer in result.answers]
        if not answers and any(result.table.rows for result in results):
            raise BadInputError("this query has no numeric figure to give as an answer; use select for its rows")
        return answers[0] if len(answers) == 1 and not any(result.series for result in results) else answers

    def estimate_joins(
        self,
        tables: Mapping[str, JoinTable | str],
        equalities: Iterable[Iterable[str]] = (),
        *,
        confidence: float = 0.95,
    ) -> JoinEstimates:
        """The sizes of all connected parts of a join. Tables go by alias, and equal columns are "alias.column"."""
        return estimate_joins(self._native, tables, equalities, confidence)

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

    def profile(self, *tables: str) -> Profile:
        """Every column of the given tables, or of all tables, and how the columns overlap."""
        described, overlaps = self._native.profile(list(tables))
        columns = [
            ColumnProfile(table, name, rows, nulls, Answer(*distinct), key)
            for table, name, rows, nulls, distinct, key in described
        ]
        return Profile(
            columns, [Overlap(columns[source], columns[target], *rest) for source, target, *rest in overlaps]
        )

    def verify(self) -> Verification:
        """Reads and checks every record."""
        records, damage = self._native.verify()
        return Verification(records, [Damage(*each) for each in damage])

    def backup(self, directory: str | os.PathLike[str]) -> None:
        """Copies one snapshot into a new directory on this machine. The copy is itself a warehouse."""
        self._native.backup(os.fspath(directory))

    def stats(self) -> list[Metric]:
        """The warehouse's size and, from a server, request counts and latencies."""
        return [Metric(*fields) for fields in self._native.stats()]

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
    place = os.fspath(location)
    native = _core.Warehouse.open(place, read_only, wait, seed, token, os.fspath(tls_ca))
    served = "://" in place
    trusted = tls_ca and os.path.realpath(tls_ca)
    place = place if served else os.path.realpath(place)
    reopen = partial(open, place, read_only=read_only, wait=wait, token=token, tls_ca=trusted)
    return Warehouse(native, reopen if served or read_only else None)


def salvage(damaged: str | os.PathLike[str], directory: str | os.PathLike[str], *, wait: float = 30) -> Salvage:
    """Copies all that is intact in a damaged warehouse to a new directory, and lists what is not."""
    partitions, lost, complete = _core.Warehouse.salvage(os.fspath(damaged), os.fspath(directory), wait)
    return Salvage(partitions, [Damage(*each) for each in lost], complete)
