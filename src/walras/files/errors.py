"""The one error that every reader raises, and the one warning that it gives."""

import warnings
from pathlib import Path


class InputError(ValueError):
    """Bad input. Its text names the file, the place and the cause."""

    def __init__(
        self,
        path: Path | str,
        cause: str,
        line: int | None = None,
        column: str | int | None = None,
        sheet: str = "",
    ) -> None:
        super().__init__(path, cause, line, column, sheet)
        self.path, self.cause, self.line, self.column, self.sheet = path, cause, line, column, sheet

    def __str__(self) -> str:
        place = [str(self.path)]
        if self.sheet:
            place.append(f"sheet {self.sheet!r}")
        if self.line is not None:
            place.append(f"{'row' if self.sheet else 'line'} {self.line}")
        if self.column is not None:
            place.append(f"column {self.column}")
        return f"{', '.join(place)}: {self.cause}"

    def warn(self) -> None:
        """Say it without stopping, as an `InputWarning`."""
        warnings.warn(str(self), InputWarning, stacklevel=2)


class InputWarning(UserWarning):
    """Something in a file was not read, or may not mean what its writer thinks."""
