"""What can go wrong in clearing a batch."""


class BookError(ValueError):
    """The book is malformed. The message names the place and the cause."""


class ClearingError(RuntimeError):
    """No clearing prices were found, or the back end cannot run here."""
