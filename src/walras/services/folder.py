"""A data folder: the embedded server's files, the archive, and who is using them."""

import fcntl
import os
import time
from pathlib import Path

from walras.services.disk import NO_ROOM, no_room
from walras.services.errors import SetupError


class DataFolder:
    """The lock file holds the address of the embedded server for as long as it runs."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.bus = path / "bus"
        self.archive = path / "archive"
        try:
            path.mkdir(parents=True, exist_ok=True, mode=0o700)
            self.lock = (path / "lock").open("a+")
        except OSError as error:
            raise self.unusable(error.errno) from None

    def claim(self, patience: float = 0.0) -> bool:
        """Take the folder. An exchange that was just killed lets go of it within moments."""
        deadline = time.monotonic() + patience
        while True:
            try:
                fcntl.flock(self.lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                if time.monotonic() >= deadline:
                    return False
                time.sleep(0.05)
            else:
                self.publish("")
                return True

    def publish(self, url: str) -> None:
        """Unbuffered, so that a write that fails is not tried again when the file is closed."""
        try:
            os.ftruncate(self.lock.fileno(), 0)
            os.write(self.lock.fileno(), url.encode())
        except OSError as error:
            raise self.unusable(error.errno) from None

    def unusable(self, number: int | None) -> SetupError:
        """What to raise after an error of the operating system."""
        if number in NO_ROOM:
            advice = "make room and start again, and nothing that was answered is lost"
            return SetupError(f"{no_room(self.path, number)}: {advice}.")
        return SetupError(f"Cannot use {self.path} as the data folder: {os.strerror(number or 0)}.")

    def published(self) -> str:
        self.lock.seek(0)
        return self.lock.read()

    def close(self) -> None:
        self.lock.close()
