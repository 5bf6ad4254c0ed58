"""Building apart from storing. Both classes can be pickled, and so sent to other machines."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from synopsis import _core
from synopsis.errors import BadInputError
from synopsis.options import BuildOptions, complete
from synopsis.sources import Source, to_sources

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Parts:
    """Built partitions that are not stored yet; `Warehouse.commit` stores them."""

    def __init__(self, native: _core.Parts) -> None:
        self._native = native

    @property
    def partitions(self) -> list[str]:
        return self._native.partitions()

    @property
    def skipped_rows(self) -> int:
        return self._native.skipped_rows()

    def split(self) -> dict[str, Parts]:
        """Each partition on its own, by name."""
        return dict(zip(self.partitions, map(Parts, self._native.split()), strict=True))

    def to_bytes(self) -> bytes:
        return self._native.serialize()

    @staticmethod
    def from_bytes(data: bytes) -> Parts:
        return Parts(_core.Parts.parse(bytes(data)))

    def __reduce__(self) -> tuple[Callable[[bytes], Parts], tuple[bytes]]:
        return Parts.from_bytes, (self.to_bytes(),)


class Definition:
    """All that is needed to build a table's partitions; `Warehouse.definition` gives it."""

    def __init__(self, native: _core.Definition) -> None:
        self._native = native

    def build(self, data: object, **options: Unpack[BuildOptions]) -> Parts:
        """Reads anything that `Warehouse.roll_in` takes. No warehouse need be open."""
        return self._build(to_sources(data), complete(options, BuildOptions))

    def _build(self, sources: Iterable[Source], options: dict[str, Any]) -> Parts:
        total: Parts | None = None
        for source in sources:
            parts = Parts(_core.Parts.build(self._native, source(), options))
            total = parts if total is None else self.merge([total, parts])
            if total.skipped_rows > options["skip_bad_rows"]:
                raise BadInputError(f"the inputs together have more than {options['skip_bad_rows']} bad rows")
        return total or self.merge([])

    def merge(self, parts: Iterable[Parts]) -> Parts:
        """Adds up parts built from this definition; partitions of the same name become one."""
        return Parts(_core.Parts.merge(self._native, [part._native for part in parts]))

    def to_bytes(self) -> bytes:
        return self._native.serialize()

    @staticmethod
    def from_bytes(data: bytes) -> Definition:
        return Definition(_core.Definition.parse(bytes(data)))

    def __reduce__(self) -> tuple[Callable[[bytes], Definition], tuple[bytes]]:
        return Definition.from_bytes, (self.to_bytes(),)
