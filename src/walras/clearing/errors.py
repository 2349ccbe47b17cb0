"""What can go wrong in clearing a batch."""

OUT_OF_RANGE = "the book's numbers are too far apart in size to solve for prices"


class BookError(ValueError):
    """The book is malformed. The message names the place and the cause.

    `where` is the way to the fault in the JSON shape, such as `("orders", 3)`, if that is known.
    """

    def __init__(self, message: str, *where: str | int) -> None:
        super().__init__(message)
        self.where = where


class ClearingError(RuntimeError):
    """No clearing prices were found, or the back end cannot run here."""
