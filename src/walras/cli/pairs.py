"""Settings given as `key=value`."""

import tomllib
from collections.abc import Iterator
from typing import Any

from walras.cli.app import fail


def pairs(flag: str, given: list[str] | None, example: str) -> Iterator[tuple[str, str]]:
    """Each key with its text."""
    seen = set()
    for pair in given or []:
        key, equals, text = map(str.strip, pair.partition("="))
        if not key or not equals:
            fail(f"{flag} takes key=value, such as {example}, not {pair!r}")
        if key in seen:
            fail(f"{key} is given twice")
        seen.add(key)
        yield key, text


def value_of(text: str) -> object:
    """As in a scenario, except that a word needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        try:
            return float(text)  # Such as .5
        except ValueError:
            return text.strip()


def values(flag: str, given: list[str] | None, example: str) -> dict[str, Any]:
    return {key: value_of(text) for key, text in pairs(flag, given, example)}
