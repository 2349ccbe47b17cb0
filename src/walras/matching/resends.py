"""The answers to recent commands, kept so that resending one is safe."""

from collections import OrderedDict

from walras.protocol import Command, Envelope, Event, ListOrders, Rejected, pack, unpack

WINDOW = 50_000
"""How many of a market's newest answers are kept."""

WINDOW_BYTES = 32 << 20


class Resends:
    """Answers are held packed, which makes them small and a snapshot of them a plain copy."""

    def __init__(self, saved: dict[bytes, bytes] | None = None) -> None:
        self.answers = OrderedDict(saved or {})
        self._size = sum(map(len, self.answers.values()))

    @staticmethod
    def key(envelope: Envelope[Command]) -> bytes | None:
        """An order is known by its id, and any other command by its `ref`, if it has one."""
        command = envelope.command
        if command.creates_order:
            return pack((envelope.account, getattr(command, "id", None)))
        if envelope.ref is None or isinstance(command, ListOrders):
            return None
        return pack((envelope.account, None, envelope.ref))

    def recall(self, key: bytes) -> tuple[Command, list[Event]] | None:
        packed = self.answers.get(key)
        return None if packed is None else unpack(packed, tuple[Command, list[Event]])

    def remember(self, key: bytes, command: Command, answer: list[Event]) -> None:
        answers = self.answers
        packed = pack((command, answer))
        self._size += len(packed) - len(answers.pop(key, b""))
        answers[key] = packed
        while len(answers) > WINDOW or self._size > WINDOW_BYTES:
            self._size -= len(answers.popitem(last=False)[1])


def was_refused(answer: list[Event]) -> bool:
    return bool(answer) and isinstance(answer[0], Rejected)
