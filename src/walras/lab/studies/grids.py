"""From a grid of settings to its points, and from rows to a table."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any

import pyarrow as pa

from walras.lab.studies.setups import Row
from walras.protocol.plain import plain

MAX_RUNS = 1_000_000

Grid = Mapping[str, Iterable[object] | Mapping[str, object]]
"""For each setting its values, or its values by the labels that should stand for them."""


def combinations(grid: Grid, runs_each: int) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    """Each point of a grid, as its labels and as its values."""
    axes = []
    for key, given in grid.items():
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise ValueError(f"`{key}` needs a list of values, such as [{given!r}].")
        pairs = given.items() if isinstance(given, Mapping) else ((each, each) for each in given)
        axes.append([(key, plain(label), plain(value)) for label, value in pairs])
    if not 1 <= runs_each * math.prod(map(len, axes)) <= MAX_RUNS:
        raise ValueError(f"A study takes from 1 to {MAX_RUNS:,} runs.")
    return [
        ({key: label for key, label, _ in point}, {key: value for key, _, value in point})
        for point in product(*axes)
    ]


def table(rows: Sequence[Row]) -> pa.Table:
    """A figure that a row lacks is null, and a column that Arrow cannot type is text."""
    columns = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        cells = [row.get(name) for row in rows]
        try:
            columns[name] = pa.array(cells, from_pandas=True)
        except (pa.ArrowException, OverflowError):
            columns[name] = pa.array([None if cell is None else str(cell) for cell in cells])
    return pa.table(columns)
