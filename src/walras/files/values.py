"""Reading the path that a value follows."""

from pathlib import Path
from typing import Any

from walras.files.errors import InputError
from walras.files.rows import Layout
from walras.files.tables import read_rows
from walras.files.units import MONEY
from walras.protocol import Number
from walras.protocol.plain import plain

_SECONDS = {"s": Number(1), "seconds": Number(1), "ms": Number("0.001"), "min": Number(60)}
_PATH = Layout(
    "path",
    ("t", "value"),
    aliases={"t": ("time", "seconds"), "value": ("price",)},
    headless=True,
    strict=True,
    units={"t": _SECONDS, "value": MONEY},
)


def value_table(table: Any, folder: Path = Path()) -> Any:
    """A `[values.X]` table whose `path` is a list of pairs, and whose `start` may come from it.

    The path may be given as a file in `folder`, a dict, a pandas series or a frame of two columns.
    """
    if not isinstance(table, dict) or (path := table.get("path")) is None:
        return table
    if isinstance(path, str | Path):
        path = read_path(folder / path)
    elif hasattr(path, "columns"):
        path = path.to_numpy()
    elif hasattr(path, "items"):
        path = list(path.items())
    if not isinstance(path := plain(path), list | tuple):
        return table
    points = [list(point) if isinstance(point, tuple) else point for point in path]
    first = points[0] if points and isinstance(points[0], list) else []
    start = {"start": first[1]} if len(first) == 2 else {}
    return start | table | {"path": points}


def read_path(file: Path) -> list[tuple[float, float]]:
    """From a table with the columns `t`, in seconds from the start, and `value`."""
    points: list[tuple[float, float]] = []
    for row in read_rows(file, _PATH):
        t = float(row.amount("t"))
        if t < (points[-1][0] if points else 0):
            raise row.error("Times are seconds from the start, and must not go back.", "t")
        points.append((t, float(row.amount("value"))))
    if not points:
        raise InputError(file, "The path has no rows.")
    return points
