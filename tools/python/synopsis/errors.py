"""One exception for each of the library's error codes."""


class Error(Exception):
    """The base of all; its message names the place, the cause and the way out."""

    code = "internal"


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


BY_CODE: dict[str, type[Error]] = {"internal": Error, "cancelled": Error} | {
    kind.code: kind for kind in Error.__subclasses__()
}
