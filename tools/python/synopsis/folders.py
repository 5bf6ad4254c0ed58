"""Finds the data files in a folder."""

import itertools
from collections.abc import Iterator
from pathlib import Path

from synopsis.errors import BadInputError, NotFoundError


def _refuse_logged_table(folder: Path) -> None:
    """Such a table's folder also holds the files that its log has removed."""
    if (folder / "_delta_log").is_dir():
        kind, reader = "a Delta", "deltalake.DeltaTable(path).to_pyarrow_dataset()"
    elif any((folder / "metadata").glob("*.metadata.json")):
        kind, reader = "an Iceberg", "table.scan().to_arrow_batch_reader() of PyIceberg"
    elif (folder / ".hoodie").is_dir():
        kind, reader = "a Hudi", "a Spark frame"
    else:
        return
    raise BadInputError(
        f"{folder}: this is {kind} table, and only its log tells which files count; roll in {reader} instead"
    )


def _walk(folder: Path, visited: set[Path]) -> Iterator[Path]:
    _refuse_logged_table(folder)
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "_")):
            continue
        if path.is_file():
            yield path
        elif not path.exists():
            raise NotFoundError(f"{path}: the link leads nowhere")
        elif path.is_dir():
            target = path.resolve()
            if path.is_symlink():
                if any(map(target.is_relative_to, visited)):
                    continue
                visited.add(target)
            elif target in visited:
                continue
            yield from _walk(path, visited)


def data_files(folder: Path) -> list[Path]:
    """Leaves out what writers keep beside the data, such as _SUCCESS. A folder that links lead to is read once."""
    real = folder.resolve()
    try:
        for inner, parent in itertools.pairwise([real, *real.parents]):
            if "=" not in inner.name and inner.name != "data":
                break
            _refuse_logged_table(parent)
        return sorted(_walk(folder, {real}))
    except PermissionError as error:
        raise BadInputError(f"{error.filename}: cannot list the folder: {error.strerror}") from error
