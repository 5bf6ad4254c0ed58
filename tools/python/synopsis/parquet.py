"""Reads Parquet files as one Arrow stream."""

import re
from pathlib import Path
from typing import Any

from synopsis.errors import BadInputError
from synopsis.frames import extension_field, pyarrow


def is_parquet(path: Path) -> bool:
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            return file.read(5) == b"PAR1\x15" or path.suffix.lower() == ".parquet"
    except OSError:
        return False  # The extension reports it.


def _meant(field: Any, stored: dict[str, Any], path: str) -> Any:
    """With what Parquet's schema says and Arrow's leaves out: UUIDs, and that Spark's INT96 timestamps are instants."""
    arrow = pyarrow()
    if arrow.types.is_struct(field.type):
        return field.with_type(arrow.struct(_meant(child, stored, f"{path}.{child.name}") for child in field.type))
    if arrow.types.is_list(field.type):
        inner = next((each for each in stored if each.startswith(f"{path}.")), path)
        return field.with_type(arrow.list_(_meant(field.type.value_field, stored, inner)))
    column = stored.get(path)
    if column is not None and column.physical_type == "INT96":
        return field.with_type(arrow.timestamp("us", "UTC"))
    if column is not None and column.logical_type.type == "UUID" and field.type == arrow.binary(16):
        return extension_field(field.name, field.type, "arrow.uuid")
    return field


def _file_schema(fragment: Any) -> Any:
    stored = {column.path: column for column in fragment.metadata.schema}
    return pyarrow().schema(_meant(field, stored, field.name) for field in fragment.physical_schema)


def _folder_fields(folder: Path, files: list[Path]) -> list[Any]:
    """The columns that Hive's folder names give. They are text, so that 00501 is not 501."""
    arrow = pyarrow()
    values: dict[str, set[str]] = {}
    for file in files:
        for part in file.relative_to(folder).parts[:-1]:
            name, equals, value = part.partition("=")
            if equals:
                values.setdefault(name, set()).update({value} - {"__HIVE_DEFAULT_PARTITION__"})
    return [
        extension_field(name, arrow.string(), "synopsis.folder_number")
        if all(re.fullmatch("-?[0-9]+", value) and abs(int(value)) < 2**31 for value in seen)
        else arrow.field(name, arrow.string())
        for name, seen in values.items()
    ]


def parquet_stream(path: Path, files: list[Path]) -> object:
    """`path` is the one file, or the folder of them all."""
    arrow = pyarrow()
    names = [str(file) for file in files]
    # In nanoseconds, the years before 1677 and after 2262 would overflow.
    parquet = arrow.dataset.ParquetFileFormat(coerce_int96_timestamp_unit="us")
    try:
        # The first file alone would hide columns that were added later.
        fragments = arrow.dataset.dataset(names, format=parquet).get_fragments()
        schema = arrow.unify_schemas(list(map(_file_schema, fragments)), promote_options="permissive")
        keys = [field for field in _folder_fields(path, files) if field.name not in schema.names]
        dataset = arrow.dataset.dataset(
            names,
            schema=arrow.schema([*schema, *keys]),
            format=parquet,
            partitioning=arrow.dataset.partitioning(arrow.schema(keys), flavor="hive") if keys else None,
            partition_base_dir=str(path),
        )
    except (arrow.ArrowException, OSError) as error:
        raise BadInputError(f"{path}: cannot read it as Parquet: {error}") from error
    return dataset.scanner(batch_readahead=2, fragment_readahead=1).to_reader().__arrow_c_stream__()
