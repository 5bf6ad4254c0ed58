"""Turns frames, dictionaries and Python's own values into Arrow streams."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any
from uuid import UUID

from synopsis.errors import BadInputError


def pyarrow() -> Any:
    try:
        import pyarrow.dataset
    except ImportError as error:
        raise ImportError("Parquet, pandas and dictionaries need pyarrow: pip install pyarrow") from error
    return pyarrow


def extension_field(name: str, storage: Any, extension: str) -> Any:
    return pyarrow().field(name, storage, metadata={"ARROW:extension:name": extension})


def _library(data: object) -> str:
    return type(data).__module__.partition(".")[0]


def _is_missing(value: object) -> bool:
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def _as_text(value: Any) -> Any:
    """As a text file would have it. Raises TypeError, with the type's name, if nothing would."""
    if _library(value) == "numpy":
        value = value.astype("datetime64[us]").tolist() if value.dtype.kind == "M" else value.tolist()
    if _is_missing(value) or (isinstance(value, float) and value != value):
        return None
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Decimal):
        text = f"{value:f}"
        return text.rstrip("0").removesuffix(".") if "." in text else text
    if isinstance(value, datetime | time) and value.tzinfo is None:
        text = str(value)
        return text.rstrip("0") if "." in text else text
    if isinstance(value, str | numbers.Integral | float | UUID | date):
        return str(value)
    if isinstance(value, list | tuple | set | frozenset):
        return [_as_text(element) for element in value]
    raise TypeError(type(value).__name__)


def _is_uniform(values: Sequence[Any]) -> bool:
    """Arrow would cast the others to the first one's type, and so drop a time of day or an offset."""
    types = {kind for kind in set(map(type, values)) if kind.__name__ not in ("NoneType", "NAType", "NaTType")}
    if any(issubclass(kind, date) for kind in types):
        dates = [value for value in values if isinstance(value, date) and not _is_missing(value)]
        return len({(type(value), getattr(value, "tzinfo", None) is None) for value in dates}) <= 1
    return True


def _column(name: str, values: Any, *, nan_is_null: bool) -> tuple[Any, Any]:
    """A field and its array. One that cannot be read gets a type that a roll-in refuses, if it wants the column."""
    arrow = pyarrow()
    if isinstance(values, arrow.Array | arrow.ChunkedArray):
        return arrow.field(name, values.type), values
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise BadInputError(f"column {name!r} is one {type(values).__name__}; give a list of values, or a list of rows")
    objects = str(getattr(values, "dtype", "object")).lower() == "object"
    values = list(values) if objects else values
    try:
        if not objects or _is_uniform(values):
            array = arrow.array(values, from_pandas=nan_is_null or None)
            return arrow.field(name, array.type), array
    except (arrow.ArrowException, ValueError, TypeError, OverflowError):
        pass
    try:
        texts = [_as_text(value) for value in values]
        if any(isinstance(text, list) for text in texts):
            texts = [[text] if isinstance(text, str) else text for text in texts]
        array = arrow.array(texts)
        return arrow.field(name, array.type), array
    except (TypeError, arrow.ArrowException) as error:
        held = "list" if isinstance(error, arrow.ArrowException) else error
        return extension_field(name, arrow.int8(), f"python.{held}"), arrow.repeat(arrow.scalar(0, "int8"), len(values))


def _table(columns: Iterable[tuple[object, Any]], *, nan_is_null: bool = False) -> Any:
    arrow = pyarrow()
    made = [_column(str(name), values, nan_is_null=nan_is_null) for name, values in columns]
    for field, array in made:
        if len(array) != len(made[0][1]):
            raise BadInputError(
                f"column {field.name!r} has {len(array)} values, and column {made[0][0].name!r} has {len(made[0][1])}"
            )
    return arrow.Table.from_arrays([array for _, array in made], schema=arrow.schema(field for field, _ in made))


def _from_polars(frame: Any) -> Any:
    """An Object column would come as the objects' addresses."""
    if all(str(kind) != "Object" for kind in frame.dtypes):
        return frame
    return _table(
        (column.name, column.to_list() if str(column.dtype) == "Object" else column.to_arrow()) for column in frame
    )


def arrow_stream(data: Any) -> object:
    kind = type(data)  # A frame or a relation has its columns for attributes.
    if _library(data) == "pandas" and hasattr(kind, "columns"):
        named = [name for name in data.index.names if name is not None and name not in data.columns]
        data = _table((data.reset_index(named) if named else data).items(), nan_is_null=True)
    elif isinstance(data, Mapping):
        data = _table(data.items())
    elif hasattr(kind, "scanner"):  # A pyarrow Dataset.
        data = data.scanner().to_reader()
    elif kind.__name__ == "LazyFrame":
        data = data.collect()
    if _library(data) == "polars" and hasattr(type(data), "dtypes"):
        data = _from_polars(data)
    if not hasattr(data, "__arrow_c_stream__"):
        raise TypeError(f"cannot roll in a {kind.__name__}; give paths, a DataFrame, a relation, rows or Arrow data")
    return data.__arrow_c_stream__()
