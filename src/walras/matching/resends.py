"""The answers to recent commands, kept so that resending one is safe."""

from typing import cast

from walras.protocol import CancelAll, Command, Envelope, Event, ListOrders, Rejected, pack, unpack

WINDOW = 40_000
"""At least this many of a market's newest answers are kept, or `WINDOW_BYTES` of them."""

WINDOW_BYTES = 16 << 20

Answer = tuple[Command, list[Event]]
SavedResends = tuple[dict[str, bytes], dict[str, bytes], int]


def resend_key(envelope: Envelope[Command]) -> str | None:
    """An order or a `cancel_all` is known by its id, and any other command by its `ref`."""
    command = envelope.command
    if command.creates_order:
        return f"{envelope.account}\0{getattr(command, 'id', None)!r}"
    if type(command) is CancelAll and command.id is not None:
        return f"{envelope.account}\0all\0{command.id!r}"
    if envelope.ref is None or type(command) is ListOrders:
        return None
    return f"{envelope.account}\0\0{envelope.ref}"


class Resends:
    """Two generations: when the newer is full it becomes the older, which is cheaper than a queue.

    If `packed`, answers are held as bytes, so that a snapshot of them is a plain copy. Virtual time
    takes no snapshots, and saves a tenth of its work by holding them as they are.
    """

    def __init__(self, packed: bool) -> None:
        self._packed = packed
        self.older: dict[str, bytes | Answer] = {}
        self.newer: dict[str, bytes | Answer] = {}
        self._size = 0

    def recall(self, key: str) -> Answer | None:
        held = self.newer.get(key) or self.older.get(key)
        return unpack(held, tuple[Command, list[Event]]) if isinstance(held, bytes) else held

    def remember(self, key: str, answer: Answer) -> None:
        newer = self.newer
        if self._packed:
            packed = newer[key] = pack(answer)
            self._size += len(packed)
        else:
            newer[key] = answer
        if len(newer) >= WINDOW or self._size >= WINDOW_BYTES:
            self.older, self.newer, self._size = newer, {}, 0

    def save(self) -> SavedResends:
        older, newer = (
            cast(dict[str, bytes], held) if self._packed else _packed(held)
            for held in (self.older, self.newer)
        )
        return older, newer, self._size

    def load(self, saved: SavedResends) -> None:
        older, newer, self._size = saved
        self.older, self.newer = dict(older), dict(newer)


def _packed(held: dict[str, bytes | Answer]) -> dict[str, bytes]:
    return {key: each if isinstance(each, bytes) else pack(each) for key, each in held.items()}


def was_refused(answer: list[Event]) -> bool:
    return bool(answer) and isinstance(answer[0], Rejected)
