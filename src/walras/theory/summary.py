"""The shape in which each model reports itself to `walras theory`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

Cell = float | str | bool


@dataclass(frozen=True)
class Summary:
    """Single `figures`, and `tables` given as columns. No name occurs twice."""

    figures: Mapping[str, Cell]
    tables: Sequence[Mapping[str, Sequence[Cell]]]

    def flat(self) -> dict[str, Cell | Sequence[Cell]]:
        columns = {name: column for table in self.tables for name, column in table.items()}
        return {**self.figures, **columns}
