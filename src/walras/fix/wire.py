"""FIX's tag=value encoding: cutting a stream into messages, and writing them.

Values are text in Latin-1, one character to a byte, so whatever a client sent goes back unchanged.
"""

import re
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import lru_cache

from walras.fix.vocabulary import DATA_LENGTHS, TAGS

SOH = "\x01"
BEGIN_STRING = "FIX.4.4"

Pairs = list[tuple[str, str]]

_BEGIN = b"8=FIX"
_START = re.compile(rb"8=FIX[^\x01=]{0,12}\x019=0{0,20}([0-9]{1,10})\x01")
_START_BYTES = 52
_TRAILER = b"\x0110="
_TAG = re.compile(r"-?[0-9]{1,10}")
_PREFIXES = {name: f"{tag}=" for name, tag in TAGS.items()}
_PLAIN_TAGS = frozenset(TAGS.values()) - DATA_LENGTHS.keys()


class TooLarge(Exception):
    """A message says that it is longer than the limit."""


class Cutter:
    """Finds the messages in a stream. It holds at most `limit` bytes and one read."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self._buffer = bytearray()

    def feed(self, data: bytes) -> Iterator[Pairs | None]:
        """Each whole message's fields, and None for what is garbled. Raises `TooLarge`."""
        buffer = self._buffer
        buffer += data
        while len(buffer) >= len(_BEGIN):
            if not (start := _START.match(buffer)):
                if len(buffer) < _START_BYTES and _may_yet_start(buffer):
                    return
                found = buffer.find(_BEGIN, 1)
                del buffer[: found if found > 0 else 1 - len(_BEGIN)]
                yield None
                continue
            if int(start[1]) > self.limit:
                raise TooLarge
            # With a wrong length, a message reaches as far as the next checksum.
            declared = start.end() + int(start[1]) - 1
            end = buffer.find(_TRAILER, declared)
            if end < 0 or len(buffer) < end + 8:
                if len(buffer) > self.limit + 2 * _START_BYTES:
                    raise TooLarge
                return
            body = buffer[: end + 1]
            sound = end == declared and buffer[end + 4 : end + 8] == b"%03d\x01" % (sum(body) % 256)
            del buffer[: end + 8 if buffer[end + 7] == 1 else end + 4]
            yield _split(body[:-1].decode("latin-1")) if sound else None


def _may_yet_start(buffer: bytearray) -> bool:
    return buffer.startswith(_BEGIN) and buffer.count(1) < 2


def _split(text: str) -> Pairs | None:
    pairs: Pairs = []
    parts = iter(text.split(SOH))
    for part in parts:
        tag, equals, value = part.partition("=")
        if not equals:
            return None
        if tag not in _PLAIN_TAGS:
            if not _TAG.fullmatch(tag):
                return None
            if pairs and DATA_LENGTHS.get(tag) == pairs[-1][0] and _TAG.fullmatch(pairs[-1][1]):
                value = _raw_data(value, int(pairs[-1][1]), parts)
        pairs.append((tag, value))
    return pairs if len(pairs) > 2 and pairs[2][0] == "35" else None


def _raw_data(first: str, length: int, parts: Iterator[str]) -> str:
    """A data field may hold the delimiter, so the field before it gives its length."""
    pieces, size = [first], len(first)
    while size < length and (piece := next(parts, None)) is not None:
        pieces.append(piece)
        size += len(piece) + 1
    return SOH.join(pieces)


def fields(**values: object) -> str:
    """Fields by name, in the order given, less those that are None."""
    return "".join(
        [f"{_PREFIXES[name]}{value!s}\x01" for name, value in values.items() if value is not None]
    )


def frame(content: str) -> bytes:
    """A whole message, from its fields between BodyLength and CheckSum."""
    data = f"8={BEGIN_STRING}\x019={len(content)}\x01{content}".encode("latin-1")
    return b"%b10=%03d\x01" % (data, sum(data) % 256)


def as_value(text: str) -> str | None:
    """Text from the rest of the exchange, as UTF-8."""
    return text.replace(SOH, " ").encode(errors="replace").decode("latin-1") or None


def timestamp(instant: float) -> str:
    return _written(round(instant * 1000))


def instant_of(text: str) -> float:
    """Of a UTCTimestamp that has the right shape. Raises `ValueError` if there is no such time."""
    return _read_second(text[:17]) + float(text[17:] or 0)


@lru_cache(maxsize=64)
def _written(milliseconds: int) -> str:
    seconds, rest = divmod(milliseconds, 1000)
    return time.strftime(f"%Y%m%d-%H:%M:%S.{rest:03}", time.gmtime(seconds))


@lru_cache(maxsize=1024)
def _read_second(text: str) -> float:
    year, month, day = int(text[:4]), int(text[4:6]), int(text[6:8])
    hour, minute, second = map(int, text[9:].split(":"))
    if second > 60:  # A leap second is allowed.
        raise ValueError(text)
    return datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp() + second
