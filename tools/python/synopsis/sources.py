"""Turns what users have into what the extension reads: lists of paths, and Arrow streams."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from synopsis.errors import BadInputError
from synopsis.frames import arrow_stream
from synopsis.records import column_chunks, is_row, named_rows

Source = Callable[[], object]
"""Opens a list of paths, or an Arrow stream."""


def _item_sources(items: Iterable[object]) -> Iterator[Source]:
    paths: list[str] = []
    for item in items:
        if isinstance(item, str | os.PathLike):
            paths.append(str(Path(item)))
        else:
            yield partial(arrow_stream, item)
    if paths:
        yield lambda: paths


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
