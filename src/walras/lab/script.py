"""Running a script."""

from collections.abc import Iterator
from pathlib import Path

from walras.files import InputError, read_script
from walras.lab.solver import solve
from walras.matching import Exchange
from walras.protocol import Event, Settings


def run_script(path: Path) -> Iterator[Event]:
    """The events that a script's lines cause. Raises `InputError` at a line that is bad."""
    exchange = Exchange(solve)
    for line, t, account, action in read_script(path):
        if action is None:
            yield from exchange.advance(t)
        elif isinstance(action, Settings):
            try:
                yield from exchange.open(action, t)
            except ValueError as error:
                raise InputError(path, str(error), line) from None
        elif action.market not in exchange.engines:
            raise InputError(path, f"No line above opens a market {action.market!r}", line)
        else:
            yield from exchange.submit(t, account, action)
