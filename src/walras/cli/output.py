"""Tables and progress bars."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from walras.protocol.streams import escaping, unescaped
from walras.protocol.words import printable


def aligned(rows: Sequence[Sequence[str]], text: int = 1) -> str:
    """Rows in columns, of which the first `text` are set left and the others right."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.ljust if index < text else str.rjust for index in range(len(widths))]
    lines = ([pad(cell, n) for pad, cell, n in zip(pads, row, widths, strict=True)] for row in rows)
    return "\n".join("  ".join(line).rstrip() for line in lines)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], text: int = 1) -> None:
    """The first `text` columns are set left. No figure is cut to fit the terminal."""
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    from walras.lab.report import Noted, readable

    columns = [
        Column(printable(heading), justify="left" if index < text else "right")
        for index, heading in enumerate(headings)
    ]
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        cells = (filter(None, cell[:2]) if isinstance(cell, Noted) else [cell] for cell in row)
        table.add_row(*("\n".join(printable(readable(line)) for line in cell) for cell in cells))
    print()
    out = unescaped(sys.stdout)
    Console(file=out, width=1000, markup=False, highlight=False, emoji=False).print(table)


@contextmanager
def progress_bar(label: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    """A bar on standard error, if that is a terminal. Gives `move(done)` or `move(done, total)`."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import MofNCompleteColumn, Progress

    # It is drawn without a thread of its own, since the workers may be forked.
    with (
        Progress(
            *Progress.get_default_columns(),
            MofNCompleteColumn(),
            console=Console(file=unescaped(sys.stderr)),
            auto_refresh=False,
            transient=True,
            disable=not sys.stderr.isatty(),
        ) as bar,
        escaping(),
    ):
        task = bar.add_task(escape(printable(label)), total=total)
        drawn = 0.0

        def move(done: int, total: int | None = None) -> None:
            nonlocal drawn
            if time.monotonic() - drawn >= 0.1:
                bar.update(task, completed=done, total=total, refresh=True)
                drawn = time.monotonic()

        yield move
