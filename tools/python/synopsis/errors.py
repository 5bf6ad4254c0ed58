"""One exception for each of the library's error codes."""

import warnings
from dataclasses import dataclass


@dataclass(frozen=True)
class Place:
    """Where a fault lies. Parts that do not apply are empty or 0."""

    name: str = ""
    """A file, a directory or a server."""
    line: int = 0
    """Of the file or the statements, from 1. For data in memory, the row."""
    column: int = 0


class Error(Exception):
    """The base of all. Its message is made of the fields: "place: cause; hint"."""

    code = "internal"
    place = Place()
    hint = ""
    _cause = ""

    @property
    def cause(self) -> str:
        return self._cause or str(self)

    @property
    def precise_code(self) -> str:
        return self.code


class BadInputError(Error, ValueError):
    """Fix the statement, the option or the data."""

    code = "bad_input"


class NotFoundError(Error, LookupError):
    """There is no such warehouse, file, table, column, partition or saved set."""

    code = "not_found"


class ConflictError(Error):
    """The warehouse's contents forbid this write."""

    code = "conflict"


class UnanswerableError(Error):
    """No stored synopsis can answer; the message says what to track."""

    code = "unanswerable"


class OverLimitError(Error):
    """The request is past a documented limit."""

    code = "over_limit"


class BusyError(Error):
    """Someone else holds the warehouse; try again."""

    code = "busy"


class DeniedError(Error):
    """The handle is read-only, or the token is missing or wrong."""

    code = "denied"


class DamagedError(Error):
    """Stored or received bytes are corrupt."""

    code = "damaged"


class NewerFormatError(Error):
    """A later release wrote this."""

    code = "newer_format"


class IoError(Error, OSError):
    """The disk or the network failed."""

    code = "io"


class OutcomeUnknownError(IoError):
    """The disk or the connection was lost at the moment of commit. Look, or repeat the write with its batch id."""

    @property
    def precise_code(self) -> str:
        return "outcome_unknown"


BY_CODE: dict[str, type[Error]] = {"internal": Error, "cancelled": Error, "outcome_unknown": OutcomeUnknownError} | {
    kind.code: kind for kind in Error.__subclasses__()
}


def from_fields(code: str, message: str, cause: str, hint: str, name: str, line: int, column: int) -> Error:
    """The exception that the extension raises."""
    error = BY_CODE[code](message)
    error.place, error._cause, error.hint = Place(name, line, column), cause, hint
    return error


def _add_note(raised: BaseException, note: str) -> None:
    raised.__notes__ = [*getattr(raised, "__notes__", []), note]  # type: ignore[attr-defined, unused-ignore]


def report_earlier(raised: BaseException, writes: int) -> None:
    """For what a signal's handler raised in a script that had written."""
    _add_note(raised, f"{writes} of the script's writes had been made before the interrupt")


def report_late(raised: BaseException) -> None:
    """For what a signal's handler raised just after a write. Ctrl-C becomes a warning; all else is raised, marked."""
    message = "the interrupt came too late to stop the write, which was made"
    if not isinstance(raised, KeyboardInterrupt):
        _add_note(raised, message)
        raise raised
    warnings.warn(message, RuntimeWarning, stacklevel=3)
