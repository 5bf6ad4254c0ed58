"""Reads Parquet files as one Arrow stream."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from synopsis.frames import extension_field, pyarrow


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


def _is_wanted(field: Any, name: str, wanted: Callable[[str], bool]) -> bool:
    if not pyarrow().types.is_struct(field.type):
        return wanted(name)
    return any(_is_wanted(child, f"{name}.{child.name.strip()}", wanted) for child in field.type)


def _repetitive(fragments: list[Any], schema: Any) -> set[str]:
    """The columns of text that are stored as a few values and their numbers. Spelling those out takes longest."""
    most_bytes_a_cell = 3
    names = {field.name for field in schema if field.type == pyarrow().string() and not field.metadata}
    for fragment in fragments:
        plain = {field.name for field in fragment.physical_schema if field.type == pyarrow().string()}
        names -= set(fragment.physical_schema.names) - plain
        if fragment.metadata.num_row_groups == 0:
            continue
        group = fragment.metadata.row_group(0)
        for chunk in map(group.column, range(group.num_columns)):
            if not chunk.has_dictionary_page or chunk.total_uncompressed_size > most_bytes_a_cell * chunk.num_values:
                names.discard(chunk.path_in_schema)
    return names


def _stream(root: Path, names: list[str], wanted: Callable[[str], bool]) -> object:
    arrow = pyarrow()
    # In nanoseconds, the years before 1677 and after 2262 would overflow.
    parquet = arrow.dataset.ParquetFileFormat(coerce_int96_timestamp_unit="us")
    # The first file alone would hide columns that were added later.
    fragments = list(arrow.dataset.dataset(names, format=parquet).get_fragments())
    schema = arrow.unify_schemas(list(map(_file_schema, fragments)), promote_options="permissive")
    coded = _repetitive(fragments, schema)
    parquet = arrow.dataset.ParquetFileFormat(coerce_int96_timestamp_unit="us", dictionary_columns=coded)
    numbered = arrow.dictionary(arrow.int32(), arrow.string())
    schema = arrow.schema(field.with_type(numbered) if field.name in coded else field for field in schema)
    keys = [field for field in _folder_fields(root, list(map(Path, names))) if field.name not in schema.names]
    dataset = arrow.dataset.dataset(
        names,
        schema=arrow.schema([*schema, *keys]),
        format=parquet,
        partitioning=arrow.dataset.partitioning(arrow.schema(keys), flavor="hive") if keys else None,
        partition_base_dir=str(root),
    )
    columns = [field.name for field in dataset.schema if _is_wanted(field, field.name.strip(), wanted)]
    # Where none is wanted, the error names those that there are.
    chosen = columns if 0 < len(columns) < len(dataset.schema) else None
    return dataset.scanner(columns=chosen, batch_readahead=2, fragment_readahead=1).to_reader().__arrow_c_stream__()


def open_parquet(root: str, files: list[str], wanted: Callable[[str], bool]) -> object:
    """For the extension: a stream of the wanted columns, or else a message. `root` is the one file, or their folder."""
    try:
        arrow = pyarrow()
    except ImportError as error:
        return f"{root}: {error}"
    try:
        return _stream(Path(root), files, wanted)
    except (arrow.ArrowException, OSError) as error:
        return f"{files[0] if len(files) == 1 else root}: cannot read it as Parquet: {error}"
