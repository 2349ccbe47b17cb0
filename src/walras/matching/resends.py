"""The answers to recent commands, kept so that resending one is safe."""

from walras.protocol import Command, Envelope, Event, ListOrders, Rejected, pack, unpack

WINDOW = 40_000
"""At least this many of a market's newest answers are kept, or `WINDOW_BYTES` of them."""

WINDOW_BYTES = 16 << 20

Answer = tuple[Command, list[Event]]


def resend_key(envelope: Envelope[Command]) -> str | None:
    """An order is known by its id, and any other command by its `ref`, if it has one."""
    command = envelope.command
    if command.creates_order:
        return f"{envelope.account}\0{getattr(command, 'id', None)!r}"
    if envelope.ref is None or type(command) is ListOrders:
        return None
    return f"{envelope.account}\0\0{envelope.ref}"


class Resends:
    """Two generations: when the newer is full it becomes the older, which is cheaper than a queue.

    Answers are held packed, which makes them small and a snapshot of them a plain copy.
    """

    def __init__(self, older: dict[str, bytes], newer: dict[str, bytes]) -> None:
        self.older, self.newer = older, newer
        self._size = sum(map(len, newer.values()))

    def recall(self, key: str) -> Answer | None:
        packed = self.newer.get(key) or self.older.get(key)
        return None if packed is None else unpack(packed, Answer)

    def remember(self, key: str, answer: Answer) -> None:
        newer, packed = self.newer, pack(answer)
        self._size += len(packed) - len(newer.get(key, b""))
        newer[key] = packed
        if len(newer) >= WINDOW or self._size >= WINDOW_BYTES:
            self.older, self.newer, self._size = newer, {}, 0


def was_refused(answer: list[Event]) -> bool:
    return bool(answer) and isinstance(answer[0], Rejected)
