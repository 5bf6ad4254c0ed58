"""Turns rows, such as dictionaries or a database cursor's, into dictionaries of columns."""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from synopsis.errors import BadInputError

_ROWS_AT_ONCE = 65_536


def _is_column(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def is_row(item: Any) -> bool:
    """A dictionary that holds only lists is a table."""
    if isinstance(item, Mapping):
        return not item or not all(map(_is_column, item.values()))
    return isinstance(item, tuple | list) or dataclasses.is_dataclass(item) or type(item).__name__ == "Row"


def _fields(row: Any, number: int) -> Mapping[Any, Any]:
    if isinstance(row, Mapping):
        return row
    if dataclasses.is_dataclass(row):
        return {field.name: getattr(row, field.name) for field in dataclasses.fields(row)}
    for attribute in ("_fields", "__fields__", "keys"):  # A named tuple, Spark's row and sqlite's.
        if names := getattr(row, attribute, None):
            return dict(zip(names() if callable(names) else names, row, strict=True))
    raise BadInputError(
        f"row {number} is a {type(row).__name__}, which names no columns; give dictionaries, named tuples or a cursor"
    )


def _flat(fields: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested fields get dotted names, as in JSON."""
    for name, value in fields.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def named_rows(cursor: Any) -> Iterator[Any]:
    """Of a DB-API cursor."""
    names = [column[0] for column in cursor.description]
    for name in names:
        if names.count(name) > 1:
            raise BadInputError(f"the cursor has two columns named {name!r}; give one of them an alias")
    while rows := cursor.fetchmany(_ROWS_AT_ONCE):
        yield from (row if isinstance(row, Mapping) else dict(zip(names, row, strict=True)) for row in rows)


def column_chunks(rows: Iterable[Any]) -> Iterator[dict[str, list[Any]]]:
    """A field that a row lacks is NULL."""
    numbered = enumerate(rows, 1)
    names: dict[str, None] = {}
    while chunk := [dict(_flat(_fields(row, number))) for number, row in itertools.islice(numbered, _ROWS_AT_ONCE)]:
        names |= dict.fromkeys(itertools.chain.from_iterable(chunk))
        yield {name: [row.get(name) for row in chunk] for name in names}
