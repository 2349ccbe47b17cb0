"""Telling a full disk from other failures, and saying so."""

import contextlib
import errno
import os
import signal
import tempfile
from pathlib import Path

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

_PROBE_BYTES = 1 << 16
_LOG_BYTES = 2_000


def no_room(place: object, number: int | None) -> str:
    """The start of a sentence, for one of the errors `NO_ROOM`."""
    if number == errno.EFBIG:
        return f"A file in {place} has reached the size limit (`ulimit -f`)"
    return f"The disk that holds {place} is full"


def why_no_room(folder: Path, pid: int, status: int) -> int | None:
    """The error in `NO_ROOM` that ended the embedded server, if one did.

    Its log may have had no room to say so, and it gives back the room that its last write took.
    So neither the log nor a probe tells alone.
    """
    if status <= 0:
        return errno.EFBIG if status == -signal.SIGXFSZ else None
    try:
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(bytes(_PROBE_BYTES))
    except OSError as error:
        return error.errno if error.errno in NO_ROOM else None
    for line in _last_words(folder / "server.log", pid):
        for number in NO_ROOM:
            if os.strerror(number) in line:
                return number
        if "Short write" in line:
            return errno.ENOSPC
    return None


def _last_words(log: Path, pid: int) -> list[str]:
    with contextlib.suppress(OSError), log.open("rb") as file:
        file.seek(max(log.stat().st_size - _LOG_BYTES, 0))
        lines = file.read().decode(errors="replace").splitlines()
        return [line for line in lines if line.startswith(f"{pid}:")]
    return []
