"""A moment in a recording, as people write it."""

import math
from datetime import UTC, datetime, time
from pathlib import Path

from walras.files.errors import InputError

Moment = float | str | time | datetime
"""Seconds on the recording's own clock, a time of day such as `09:45`, or a date and a time."""

_DAY = 86_400


def seconds(path: Path, moment: Moment, first: float, last: float) -> float:
    """A moment on the clock of a recording that runs from `first` to `last`.

    That clock counts from midnight, or from 1970, and then a time with no zone is in UTC.
    """
    if isinstance(moment, str):
        moment = _parsed(path, moment)
    if isinstance(moment, int | float):
        if math.isnan(moment):
            raise InputError(path, "A moment must be a number, not nan.")
        return float(moment)
    if isinstance(moment, time):
        day = datetime.fromtimestamp(first, UTC).date()
        zone = moment.tzinfo if first >= _DAY else None
        today = datetime.combine(day, moment, zone or UTC).timestamp()
        return today + _DAY if today < first and today + _DAY <= last else today
    if first < _DAY:
        raise InputError(path, f"It has no dates. Give a time of day, such as {clock(first)}.")
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def clock(at: float) -> str:
    """A time of a recording, in the form that `seconds` reads."""
    try:
        moment = datetime.fromtimestamp(at, UTC)
    except (OverflowError, ValueError, OSError):
        return f"{at:g}"
    return f"{moment:%H:%M:%S}" if at < _DAY else f"{moment:%Y-%m-%dT%H:%M:%S}"


def _parsed(path: Path, text: str) -> float | time | datetime:
    text = text.strip().upper()
    try:
        if ":" in text[:3]:
            return time.fromisoformat(f"0{text}" if text[1] == ":" else text)
        return datetime.fromisoformat(text) if "-" in text[1:] else float(text)
    except (ValueError, IndexError):
        forms = "seconds, a time such as 09:45, or a date and time such as 2024-01-02T14:30"
        raise InputError(path, f"Expected {forms}. Got {text!r}.") from None
