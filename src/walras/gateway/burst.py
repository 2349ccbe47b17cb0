"""Commands that come one to a frame, in one read of a socket. They go in together, for less."""

import asyncio
from collections.abc import Callable, Iterable

from walras.protocol import Command

MOST = 500


class Burst:
    """A reader does not yield while it has frames, so the loop's next turn is the burst's end."""

    def __init__(self, room: Callable[[], int], submit: Callable[[list[Command]], None]) -> None:
        self._room, self._submit = room, submit
        self._commands: list[Command] = []
        self._most = 0

    def takes(self, messages: Iterable[object]) -> bool:
        """If it does not, `flush` before handling them, so that nothing is overtaken."""
        if not (type(messages) is tuple and messages and isinstance(messages[0], Command)):
            return False
        if not self._commands:
            self._most = min(self._room(), MOST)
            asyncio.get_running_loop().call_soon(self.flush)
        if len(self._commands) >= self._most:
            return False
        self._commands.append(messages[0])
        return True

    def flush(self) -> None:
        if commands := self._commands:
            self._commands = []
            self._submit(commands)
