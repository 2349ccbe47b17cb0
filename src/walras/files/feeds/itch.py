"""NASDAQ's TotalView-ITCH 5.0, as its daily files hold it: each message after a two-byte length."""

from collections.abc import Iterator
from pathlib import Path
from struct import Struct

from walras.files.errors import InputError
from walras.files.feeds.records import MAX_SIZE, MID_PACKET, ROW_AT, Action, FeedRow
from walras.files.packed import DamagedError, open_bytes
from walras.files.text import Progress
from walras.protocol import ZERO, Grid, Number, Side
from walras.protocol.words import quoted

_LENGTHS = {
    "S": 12,
    "R": 39,
    "H": 25,
    "Y": 20,
    "L": 26,
    "V": 35,
    "W": 12,
    "K": 28,
    "J": 35,
    "h": 21,
    "A": 36,
    "F": 40,
    "E": 31,
    "C": 36,
    "X": 23,
    "D": 19,
    "U": 35,
    "P": 44,
    "Q": 40,
    "B": 19,
    "I": 50,
    "N": 20,
    "O": 48,
}
_STOCK_AT = {"R": 11, "H": 11, "A": 24, "F": 24, "P": 24, "Q": 19}
_STOCK_BYTES = 8
_BODY_AT = 11  # After the type, the stock's number, a tracking number and the time.
_ORDER = Struct(">QcI8xI")
_BODIES = {
    **dict.fromkeys("AFP", _ORDER),
    **dict.fromkeys("EX", Struct(">QI")),
    "C": Struct(">QI8xcI"),
    "D": Struct(">Q"),
    "U": Struct(">QQII"),
    "Q": Struct(">Q8xI"),
    "H": Struct(">8xc"),
}
_SIDES: dict[bytes, Side] = {b"B": "buy", b"S": "sell"}
_DOLLARS = Grid(Number("0.0001")).numbers
_BLOCK_BYTES = 1 << 20


def is_itch(start: bytes) -> bool:
    """Whether a file that starts so begins with a message."""
    length = _LENGTHS.get(start[2:3].decode("latin-1"))
    return length is not None and int.from_bytes(start[:2]) in (0, length)


def orders(path: Path, symbol: str | None, progress: Progress | None) -> Iterator[FeedRow]:
    """A row's `line` is the number of its message, and its time is in seconds after midnight."""
    book, first = _Orders(), None
    for line, message in _messages(path, symbol, progress):
        kind = chr(message[0])
        if kind not in _BODIES:
            continue
        if not symbol and kind in "AFP":
            stock = message[_STOCK_AT[kind] :][:_STOCK_BYTES].decode("latin-1").strip()
            if stock != (first := first or stock):
                both = f"{quoted(first)} and {quoted(stock)}, from message {line:,}"
                raise InputError(path, f"The file mixes {both}. Pick one: --symbol.")
        try:
            yield from book.rows(line, kind, message)
        except ValueError as error:
            raise InputError(path, f"Message {line:,} is damaged: {error}.") from None


class _Orders:
    """Remembers each open order's terms, since later messages give only its number."""

    def __init__(self) -> None:
        self._open: dict[int, tuple[Side, Number, int]] = {}

    def rows(self, line: int, kind: str, message: bytes) -> list[FeedRow]:
        at = line, int.from_bytes(message[5:_BODY_AT]) / 1e9, None
        match kind, _BODIES[kind].unpack_from(message, _BODY_AT):
            case "A" | "F", (order, side, size, price):
                if side not in _SIDES:
                    raise ValueError("its side is neither B nor S")
                return [FeedRow(*at, "add", order, *self._add(order, _SIDES[side], price, size))]
            case "D", (order,):
                return [FeedRow(*at, "delete", order, *self._take(order, None))]
            case "E" | "X", (order, size):
                action: Action = "execute" if kind == "E" else "reduce"
                return [FeedRow(*at, action, order, *self._take(order, size))]
            case "C", (order, size, printable, price):
                side, limit, _ = self._take(order, size)
                if printable == b"N":  # Its shares are in the print of a cross.
                    return [FeedRow(*at, "reduce", order, side, limit, size)]
                return [FeedRow(*at, "execute", order, side, _DOLLARS[price], size)]
            case "U", (order, new, size, price):
                terms = self._take(order, None)
                if (side := terms[0]) is None:
                    return [FeedRow(*at, "delete", order, *terms)]
                gone = ROW_AT[MID_PACKET](*at, "delete", order, *terms)
                return [gone, FeedRow(*at, "add", new, *self._add(new, side, price, size))]
            case "P", (_, _, size, price):  # Since 2014 its side is always B, whoever rested.
                return [FeedRow(*at, "hidden_execution", 0, None, _DOLLARS[price], size)]
            case "Q", (size, price):
                if size > MAX_SIZE:
                    raise ValueError(f"it crosses {size:,} shares")
                return [FeedRow(*at, "cross", 0, None, _DOLLARS[price], size)]
            case _, state:
                return [FeedRow(*at, "resume" if state == (b"T",) else "halt")]

    def _add(self, order: int, side: Side, price: int, size: int) -> tuple[Side, Number, int]:
        self._open[order] = side, _DOLLARS[price], size
        return self._open[order]

    def _take(self, order: int, size: int | None) -> tuple[Side | None, Number, int]:
        """The terms of what leaves an order: `size` shares, or else all."""
        if order not in self._open:
            return None, ZERO, size or 0
        side, price, left = self._open.pop(order)
        if size is not None and size < left:
            self._open[order] = side, price, left - size
        return side, price, left if size is None else size


def _messages(
    path: Path, symbol: str | None, progress: Progress | None
) -> Iterator[tuple[int, bytes]]:
    """The messages about one stock, each with its number in the file."""
    import numpy as np

    from walras.files.feeds.itch_scan import scan

    lengths, stock_at = (
        np.array([table.get(chr(kind), 0) for kind in range(256)], np.int64)
        for table in (_LENGTHS, _STOCK_AT)
    )
    name = symbol.upper().encode().ljust(_STOCK_BYTES) if symbol else b""
    if len(name) > _STOCK_BYTES:
        return
    stock, found = np.frombuffer(name, np.uint8), np.empty((_BLOCK_BYTES // _BODY_AT, 2), np.int64)
    rest, locate, count, offset, damaged = b"", -1, 0, 0, False
    try:
        with open_bytes(path) as (data, position):
            while not damaged and (block := data.read1(_BLOCK_BYTES)):
                block = rest + block
                used, seen, kept, locate, damaged = scan(
                    np.frombuffer(block, np.uint8), lengths, stock_at, stock, locate, found
                )
                for start, ordinal in found[:kept].tolist():
                    yield count + ordinal + 1, block[start : start + 50]
                rest, count, offset = block[used:], count + seen, offset + used
                if progress:
                    progress(position())
        if not any(rest) and len(rest) in (0, 2):  # A length of zero may end the session.
            return
        cause = "The file is damaged, or is not ITCH 5.0." if damaged else "The file is cut short."
    except DamagedError as error:
        cause = error.cause
    raise InputError(path, f"{cause} It is whole up to message {count:,}, at byte {offset:,}.")
