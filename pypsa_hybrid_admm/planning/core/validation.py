"""Types of checked values, and one message for all the faults of an input."""

import datetime
import difflib
import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, TypeVar

import pandas as pd
from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, ValidationError

from .units import Unit

Parsed = TypeVar("Parsed")

NO_UNKNOWN_KEYS = ConfigDict(extra="forbid")

# Strict, so that neither true nor "1,700" passes for a number.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
NonNegative = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
Share = Annotated[Number, Field(ge=0, le=1), Unit("")]
Rate = Annotated[Number, Field(ge=0, lt=1), Unit("")]
YearlyRate = Annotated[Number, Field(ge=0, lt=1), Unit("a year")]
Escalation = Annotated[Number, Field(gt=-1, lt=1), Unit("a year")]
Probability = Annotated[Number, Field(gt=0, lt=1)]
Limit = Annotated[float, Field(strict=True, ge=0, le=math.inf)]
Flag = Annotated[bool, Field(strict=True)]


def check_name(name: str) -> str:
    """Refuse a name that would not read as one in a table or a log."""
    if not isinstance(name, str) or not name.strip() or name != name.strip():
        raise ValueError(f"a name must be text with no space at either end, not {name!r}")
    if any(unicodedata.category(character) == "Cc" for character in name):
        raise ValueError(f"the name {name!r} has a line break or another control character")
    return name


def _check_duration(text: str) -> str:
    try:
        # A bare number would be read as nanoseconds.
        valid = pd.Timedelta(text) >= pd.Timedelta(seconds=1)
    except (ValueError, OverflowError):
        valid = False
    if not valid:
        raise ValueError(f"should be a duration such as '15min', '6h' or '3D', not {text!r}")
    return text


def _as_text(value: Any) -> Any:
    return value.isoformat() if isinstance(value, datetime.date) else value


def _check_date(text: str) -> str:
    try:
        datetime.datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"should be a date such as 2024-01-31, not {text!r}") from None
    return text


def _check_local(text: str) -> str:
    if pd.Timestamp(text).tz is not None:
        raise ValueError("should be in the site's standard time, with no offset from UTC")
    return text


Date = Annotated[str, BeforeValidator(_as_text), AfterValidator(_check_date)]
LocalDate = Annotated[Date, AfterValidator(_check_local)]
Name = Annotated[str, AfterValidator(check_name)]
Duration = Annotated[str, AfterValidator(_check_duration)]


def suggestion(word: str, known: Iterable[str]) -> str:
    """The way out for a word that is not among the known ones."""
    known = list(known)
    close = difflib.get_close_matches(word.lower(), known, n=1)
    return f"Did you mean {close[0]!r}?" if close else f"Choose from: {', '.join(known)}."


def parse(
    kind: type[Parsed], fields: Any, faults: list[str], within: Sequence[str] = ()
) -> Parsed | None:
    """Make the pydantic dataclass `kind` from `fields`, or add each fault to `faults`."""
    if not isinstance(fields, Mapping):
        faults.append(f"{place_of(within)}: should be a table of keys, not {_brief(fields)}.")
        return None
    try:
        return kind(**fields)
    except ValidationError as error:
        faults += _faults_of(error, list(kind.__dataclass_fields__), within)  # type: ignore[attr-defined]
        return None


def place_of(keys: Sequence[str]) -> str:
    """Keys as a dotted path that cannot break a line of output."""
    return ".".join(key if key.isprintable() else repr(key) for key in keys)


def _faults_of(error: ValidationError, known: list[str], within: Sequence[str]) -> list[str]:
    faults: dict[str, str] = {}
    for fault in error.errors():
        key = [str(part) for part in fault["loc"][:1]]
        if fault["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
            cause = f"unknown key. {suggestion(key[0], known)}"
        elif fault["type"] == "missing" and len(fault["loc"]) == 1:
            cause = "is required."
        elif fault["type"] == "value_error":
            cause = f"{fault['ctx']['error']}."
        else:
            cause = f"{fault['msg'].removeprefix('Input ')}, not {_brief(fault['input'])}."
        place = place_of([*within, *key])
        # A value that may have several types fails once for each of them.
        faults.setdefault(place, f"{place}: {cause}" if place else cause)
    return list(faults.values())


def refusal(subject: str, faults: Sequence[str]) -> ValueError:
    """One error for all the faults."""
    if len(faults) == 1:
        return ValueError(f"{subject}: {faults[0]}")
    return ValueError(f"{subject}: {len(faults)} faults.\n  " + "\n  ".join(faults))


def _brief(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
