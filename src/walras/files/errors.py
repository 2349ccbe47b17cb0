"""The one error that every reader raises."""

from pathlib import Path


class InputError(ValueError):
    """Bad input. Its text names the file, the place and the cause."""

    def __init__(
        self, path: Path | str, cause: str, line: int | None = None, column: str | int | None = None
    ) -> None:
        place = [str(path)]
        if line is not None:
            place.append(f"line {line}")
        if column is not None:
            place.append(f"column {column}")
        super().__init__(f"{', '.join(place)}: {cause}")
