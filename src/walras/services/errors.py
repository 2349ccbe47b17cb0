"""What stops an exchange from starting, or its data from being read."""


class SetupError(Exception):
    """Something that the user must put right first. The text says what."""


class AlreadySaid(SetupError):
    """A service has told the user what to put right, and there is nothing to add."""


class DamagedArchive(Exception):
    """A block cannot be read, and is not merely the unfinished end of the newest file."""
