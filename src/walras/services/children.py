"""Child processes that cannot outlive their parent."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Self

from walras.bus import server_command
from walras.services.folder import DataFolder

Process = subprocess.Popen[bytes]

_KEEP_FREED_MEMORY = {
    "MALLOC_MMAP_THRESHOLD_": f"{32 << 20}",
    "MALLOC_TRIM_THRESHOLD_": f"{128 << 20}",
}
"""The embedded server allocates with the C library. Left alone, glibc gives each copy of a large
flow batch fresh pages, which costs the server twice as much as the batch itself."""


class Children:
    """They share a process group with a reaper, which kills the group when the parent is gone.

    Being outside the terminal's group, they also leave Ctrl-C to the parent.
    """

    def __init__(self) -> None:
        # Not in the data folder: a socket's path is limited to about a hundred bytes.
        self._private = Path(tempfile.mkdtemp(prefix="walras-"))
        self._socket = self._private / "bus.sock"
        self.server_url = f"unix://{self._socket}"
        self._reaper = self._start_reaper(0)
        self.group = self._reaper.pid

    def start(self, command: list[str], env: Mapping[str, str] | None = None) -> Process:
        environment = os.environ | dict(env or {})
        return subprocess.Popen(
            command, env=environment, stdin=subprocess.DEVNULL, process_group=self.group
        )

    def start_server(self, folder: DataFolder, binary: str | None = None) -> Process:
        """The server shares the folder's lock, so the folder is in use for as long as it lives."""
        folder.publish(self.server_url)
        return subprocess.Popen(
            server_command(folder.bus, self._socket, binary),
            env=_KEEP_FREED_MEMORY | os.environ,
            stdin=subprocess.DEVNULL,
            process_group=self.group,
            pass_fds=[folder.lock.fileno()],
        )

    def keep_reaper(self) -> None:
        if self._reaper.poll() is not None:
            self._reaper = self._start_reaper(self.group)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._reaper.communicate()

    def _start_reaper(self, group: int) -> Process:
        command = [sys.executable, "-I", "-S", Path(__file__).with_name("reaper.py"), self._private]
        return subprocess.Popen(list(map(str, command)), stdin=subprocess.PIPE, process_group=group)


def stop(processes: Iterable[Process], patience: float = 5.0) -> None:
    """Ask processes to end, and kill those that have not within `patience` seconds."""
    running = list(processes)
    for process in running:
        process.terminate()
    deadline = time.monotonic() + patience
    for process in running:
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(max(deadline - time.monotonic(), 0))
        process.kill()
        process.wait()
