"""The values of `$1`, `$2` and so on."""

import numbers
from collections.abc import Sequence
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from uuid import UUID

from synopsis.errors import BadInputError
from synopsis.rows import Value


def _to_value(number: int, given: object) -> Value:
    if type(given).__name__ in ("NAType", "NaTType"):  # pandas's missing values
        return None
    if type(given).__name__ == "datetime64":
        given = getattr(given, "astype")("datetime64[us]")  # noqa: B009
    if type(given).__module__ == "numpy":
        given = getattr(given, "item")()  # noqa: B009
    if isinstance(given, datetime) and given.tzinfo is not None:
        return given.astimezone(timezone.utc).isoformat(" ")  # Only as text does it stay an instant.
    if given is None or isinstance(given, bool | str | date):
        return given
    if isinstance(given, timedelta):
        return f"{given.days} days {given.seconds}.{given.microseconds:06} seconds"
    if isinstance(given, UUID):
        return str(given)
    if isinstance(given, numbers.Integral):
        # A wider integer is kept as its text, as a roll-in keeps it.
        return int(given) if -(2**63) <= int(given) < 2**63 else str(given)
    if isinstance(given, Decimal) and given.is_finite() and given != Decimal(repr(float(given))):
        return f"{given:f}"  # It has more digits than a float.
    if isinstance(given, numbers.Real | Decimal):
        return float(given)
    raise BadInputError(
        f"${number} is a {type(given).__name__}; give None, a bool, a number, a str, a date, a datetime or a timedelta"
    )


def to_values(parameters: Sequence[object]) -> list[Value]:
    """In the types that the extension takes."""
    if isinstance(parameters, str | bytes | dict):
        raise BadInputError("parameters are a list or a tuple, with the value of $1 first")
    return [_to_value(number, given) for number, given in enumerate(parameters, 1)]
