"""Running a script."""

from collections.abc import Iterator
from pathlib import Path

from walras.files import InputError, read_script, suggestion
from walras.lab.clearing import solve
from walras.matching import Exchange
from walras.protocol import Event, Settings


def run_script(path: Path) -> Iterator[Event]:
    """The events that a script's lines cause. Raises `InputError` at a line that is bad."""
    exchange = Exchange(solve)
    for line, t, account, action in read_script(path):
        # One instant at a time, so that a long wait's batches stream instead of piling up.
        while exchange.due <= t:
            yield from exchange.advance(exchange.due)
        if action is None:
            continue
        named = action.follows if isinstance(action, Settings) else action.market
        if named and named not in exchange.engines:
            hint = suggestion(named, exchange.engines) if exchange.engines else ""
            raise InputError(path, f"No line above opens a market {named!r}. {hint}".strip(), line)
        if not isinstance(action, Settings):
            yield from exchange.submit(t, account, action)
            continue
        try:
            yield from exchange.open(action, t)
        except ValueError as error:
            raise InputError(path, f"{error}.", line) from None
