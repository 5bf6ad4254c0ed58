"""The keyword arguments of a roll-in. Each is the command's flag of the same name."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

from synopsis.errors import BadInputError

Names = str | Sequence[str]
Types = str | Mapping[str, str]


class TableOptions(TypedDict, total=False):
    """Shorthand for `create table`, on a table's first roll-in."""

    key: Names
    filter: Names
    size: int
    type: Types


class ReadingOptions(TypedDict, total=False):
    partition_by: str | None
    null: Names
    date_order: str
    decimal: str
    time_format: str
    time_zone: str
    skip_bad_rows: int
    threads: int
    # For text files alone:
    input: str
    delimiter: str
    encoding: str
    columns: Names
    skip_lines: int
    header: bool


class BuildOptions(ReadingOptions, total=False):
    partition: str | None
    weight: str | None
    delete: bool
    only: Names


class LoadOptions(ReadingOptions, total=False):
    dry_run: bool
    replace: bool
    table: Names
    key: Names
    filter: Names


class CommitOptions(TypedDict, total=False):
    replace: bool
    append: bool
    batch_id: str | None
    dry_run: bool


class RollInOptions(TableOptions, BuildOptions, CommitOptions, total=False):
    pass


def _convert(kind: object, name: str, value: Any) -> Any:
    if kind == Types:
        pairs = [each.rpartition("=")[::2] for each in value.split(",")] if isinstance(value, str) else value
        return list(dict(pairs or {}).items())
    if kind != Names:
        return value if value is not None else {bool: False, int: 0}.get(kind if isinstance(kind, type) else str, "")
    if isinstance(value, str):
        return [value] if name == "null" else value.split(",")
    return list(value or ())


def complete(given: Mapping[str, Any], allowed: type) -> dict[str, Any]:
    """Every option of `allowed`, in the form that the extension takes."""
    kinds = allowed.__annotations__
    for name in given.keys() - kinds.keys():
        raise TypeError(f"unexpected keyword argument {name!r}; the options are {', '.join(kinds)}")
    if given.get("replace") and given.get("append"):
        raise BadInputError("give replace or append, not both")
    return {name: _convert(kind, name, given.get(name)) for name, kind in kinds.items()}
