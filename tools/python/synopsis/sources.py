"""Turns what users have into what the extension reads: lists of text files, and Arrow streams."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from synopsis.errors import BadInputError, NotFoundError


@dataclass(frozen=True)
class Source:
    open: Callable[[], object]
    partition: str = ""
    """Where its rows go if the caller names no partition. Text files name their own."""


def _pyarrow() -> Any:
    try:
        import pyarrow.dataset
    except ImportError as error:
        raise ImportError("Parquet, pandas and dictionaries need pyarrow: pip install pyarrow") from error
    return pyarrow


def _is_parquet(path: Path) -> bool:
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            return file.read(5) == b"PAR1\x15" or path.suffix.lower() == ".parquet"
    except OSError:
        return False  # The extension reports it.


def _data_files(folder: Path) -> list[Path]:
    """Leaves out what writers keep beside the data, such as _SUCCESS and .crc files."""
    return sorted(
        path
        for path in folder.rglob("*")
        if path.is_file() and not any(part.startswith((".", "_")) for part in path.relative_to(folder).parts)
    )


def _parquet_stream(path: Path, files: list[Path]) -> object:
    arrow = _pyarrow()
    layout = {"format": "parquet", "partitioning": "hive", "partition_base_dir": str(path)}
    try:
        dataset = arrow.dataset.dataset([str(file) for file in files], **layout)
        if len(files) > 1:  # The first file alone would hide columns that were added later.
            schemas = [dataset.schema, *(fragment.physical_schema for fragment in dataset.get_fragments())]
            schema = arrow.unify_schemas(schemas, promote_options="permissive")
            dataset = arrow.dataset.dataset([str(file) for file in files], schema=schema, **layout)
    except (arrow.ArrowException, OSError) as error:
        raise BadInputError(f"{path}: cannot read it as Parquet: {error}") from error
    return dataset.scanner(batch_readahead=2, fragment_readahead=1).to_reader().__arrow_c_stream__()


def _path_sources(paths: list[Path]) -> Iterator[Source]:
    texts: list[str] = []
    for path in paths:
        files = _data_files(path) if path.is_dir() else [path]
        if not files:
            raise NotFoundError(f"{path}: the folder holds no data files")
        if all(map(_is_parquet, files)):
            yield Source(partial(_parquet_stream, path, files), path.name if path.is_dir() else path.stem)
        else:
            texts += map(str, files)
    if texts:
        yield Source(lambda: texts)


def _memory_stream(data: Any) -> object:
    if type(data).__module__.partition(".")[0] == "pandas" and hasattr(data, "columns"):
        named = [name for name in data.index.names if name is not None and name not in data.columns]
        try:
            data = _pyarrow().Table.from_pandas(data.reset_index(named) if named else data, preserve_index=False)
        except (ValueError, TypeError) as error:
            raise BadInputError(f"the DataFrame cannot be converted to Arrow: {error}") from error
    elif isinstance(data, Mapping):
        data = _pyarrow().table(dict(data))
    elif hasattr(data, "scanner"):  # A pyarrow Dataset.
        data = data.scanner().to_reader()
    elif type(data).__name__ == "LazyFrame":
        data = data.collect()
    if not hasattr(data, "__arrow_c_stream__"):
        raise TypeError(f"cannot roll in a {type(data).__name__}; give paths, a DataFrame, a relation or Arrow data")
    return data.__arrow_c_stream__()


def to_sources(data: object) -> list[Source]:
    if isinstance(data, str | os.PathLike):
        data = [data]
    if not isinstance(data, list | tuple):
        return [Source(partial(_memory_stream, data))]
    if not data:
        raise BadInputError("there is nothing to roll in")
    paths = [Path(item) for item in data if isinstance(item, str | os.PathLike)]
    others = [Source(partial(_memory_stream, item)) for item in data if not isinstance(item, str | os.PathLike)]
    return [*_path_sources(paths), *others]


def with_partition(options: dict[str, Any], source: Source) -> dict[str, Any]:
    named = options["partition"] or options["partition_by"]
    return options if named else options | {"partition": source.partition}
