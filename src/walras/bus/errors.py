"""How a call to Redis can fail."""


class BusError(Exception):
    """Redis did not answer, so a write may or may not have happened."""


class BusRefused(BusError):
    """Redis answered that it did not do it."""


class BusUnusable(BusError, ValueError):
    """No wait would make this address or this server work. The text says what to change."""
