"""The one error that every reader raises."""

from pathlib import Path


class InputError(ValueError):
    """Bad input. Its text names the file, the place and the cause."""

    def __init__(
        self, path: Path | str, cause: str, line: int | None = None, column: str | int | None = None
    ) -> None:
        super().__init__(path, cause, line, column)
        self.path, self.cause, self.line, self.column = path, cause, line, column

    def __str__(self) -> str:
        place = [str(self.path)]
        if self.line is not None:
            place.append(f"line {self.line}")
        if self.column is not None:
            place.append(f"column {self.column}")
        return f"{', '.join(place)}: {self.cause}"
