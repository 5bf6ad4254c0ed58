"""Turns what users have into what the extension reads: lists of text files, and Arrow streams."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from synopsis.errors import BadInputError, NotFoundError
from synopsis.folders import data_files
from synopsis.frames import arrow_stream
from synopsis.parquet import is_parquet, parquet_stream
from synopsis.records import column_chunks, is_row, named_rows


@dataclass(frozen=True)
class Source:
    open: Callable[[], object]
    partition: str = ""
    """Where its rows go if the caller names no partition. Text files name their own."""


def _item_sources(items: Iterable[object]) -> Iterator[Source]:
    texts: list[str] = []
    for item in items:
        if not isinstance(item, str | os.PathLike):
            yield Source(partial(arrow_stream, item))
            continue
        path = Path(item)
        files = data_files(path) if path.is_dir() else [path]
        if not files:
            raise NotFoundError(f"{path}: the folder holds no data files")
        if all(map(is_parquet, files)):
            yield Source(partial(parquet_stream, path, files), path.name if path.is_dir() else path.stem)
        else:
            texts += map(str, files)
    if texts:
        yield Source(lambda: texts)


def to_sources(data: Any) -> Iterator[Source]:
    """At least one. An iterator is read as its sources are taken."""
    if hasattr(type(data), "fetchmany") and not hasattr(type(data), "__arrow_c_stream__"):
        data = named_rows(data)
    if hasattr(type(data), "__arrow_c_stream__") or not isinstance(data, list | tuple | Iterator):
        return _item_sources([data])
    items = iter(data)
    seen = data if isinstance(data, list | tuple) else list(itertools.islice(items, 1))
    if not seen:
        raise BadInputError("there is nothing to roll in")
    items = items if seen is data else itertools.chain(seen, items)
    return _item_sources(column_chunks(items) if any(map(is_row, seen)) else items)


def with_partition(options: dict[str, Any], source: Source) -> dict[str, Any]:
    named = options["partition"] or options["partition_by"]
    return options if named else options | {"partition": source.partition}
