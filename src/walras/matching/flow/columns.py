"""Steps as the lists and maps of decimal text that a batch's reports hold, one for each account.

`Plain` gives Python's objects. `Packed` gives the MessagePack of the same, without making them,
which for a large batch is several times quicker.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from msgspec import Raw
from numpy.typing import NDArray

from walras.matching.flow.steps import WORD, Steps, is_worth_arrays, spelt, texts
from walras.protocol import OrderId, pack

Marks = NDArray[np.bool_]

_SHORT_TEXT, _NIL, _LIST, _MAP = 0xA0, 0xC0, (0x90, 0xDC), (0x80, 0xDE)
_IN_EACH_CHARACTER = 0x20202020  # Digits and the point have this bit, and a null byte has not.


class Plain:
    """In each method, account `i` has what lies from `ends[i]` up to `ends[i + 1]`."""

    def __init__(self, assets: list[str], decimals: int) -> None:
        self._assets, self._decimals = np.array(assets, object), decimals

    def ids(self, ids: list[OrderId], ends: list[int]) -> list[Any]:
        return [ids[start:end] for start, end in pairwise(ends)]

    def lists(self, steps: Steps, ends: list[int], absent: Marks | None = None) -> list[Any]:
        """Where `absent`, a list holds None."""
        written: list[Any] = texts(steps, self._decimals)
        for place in () if absent is None else np.flatnonzero(absent).tolist():
            written[place] = None
        return [written[start:end] for start, end in pairwise(ends)]

    def maps(self, held: Steps, shown: Marks) -> list[Any]:
        """For each row of steps by asset, a map from the names of those that are `shown`."""
        columns, steps, ends = _cells(held, shown)
        names, written = self._assets[columns].tolist(), texts(steps, self._decimals)
        return [dict(zip(names[a:b], written[a:b], strict=True)) for a, b in pairwise(ends)]


class Packed(Plain):
    """Each item is spelt out in a row of one width, and the null bytes that pad it are dropped."""

    def __init__(self, assets: list[str], decimals: int) -> None:
        super().__init__(assets, decimals)
        keys = [pack(asset) for asset in assets]
        words = (max(map(len, keys)) + 5) // 4  # The last two bytes are left for `_rows`.
        self._keys = np.array(keys, f"S{4 * words}").view(WORD).reshape(-1, words).T.copy()

    def ids(self, ids: list[OrderId], ends: list[int]) -> list[Raw]:
        return _each_packed(super().ids(ids, ends))

    def lists(self, steps: Steps, ends: list[int], absent: Marks | None = None) -> list[Raw]:
        if not is_worth_arrays(steps):
            return _each_packed(super().lists(steps, ends, absent))
        if absent is None:
            return _cut(np.stack(self._rows(steps), 1), ends, _LIST)
        present = np.flatnonzero(~absent)
        words = self._rows(steps[present])
        rows = np.zeros((len(steps), len(words)), WORD)
        rows[:, 0] = _NIL
        for place, word in enumerate(words):
            rows[:, place][present] = word
        return _cut(rows, ends, _LIST)

    def maps(self, held: Steps, shown: Marks) -> list[Raw]:
        columns, steps, ends = _cells(held, shown)
        if not is_worth_arrays(steps):
            return _each_packed(super().maps(held, shown))
        keys, (head, *digits) = [words.take(columns) for words in self._keys], self._rows(steps)
        keys[-1] |= head
        return _cut(np.stack([*keys, *digits], 1), ends, _MAP)

    def _rows(self, steps: Steps) -> list[NDArray[Any]]:
        """The words of each text. The first ends with its length, as packed, and its sign."""
        digits, negative = spelt(steps, self._decimals), (steps < 0).view(np.uint8)
        length = sum((np.bitwise_count(word & _IN_EACH_CHARACTER) for word in digits), negative)
        head = (length + _SHORT_TEXT).astype(WORD) << 16 | negative * np.uint32(ord("-") << 24)
        return [head, *digits]


def _cells(held: Steps, shown: Marks) -> tuple[NDArray[np.intp], Steps, list[int]]:
    """The column and the steps of each cell that is shown, and where the rows end."""
    columns = np.broadcast_to(np.arange(held.shape[1]), held.shape)[shown]
    return columns, held[shown], [0, *shown.sum(axis=1).cumsum().tolist()]


def _each_packed(values: list[Any]) -> list[Raw]:
    return [Raw(pack(each)) for each in values]


def _cut(rows: NDArray[np.uint32], ends: list[int], kind: tuple[int, int]) -> list[Raw]:
    return [
        Raw(_header(kind, end - start) + rows[start:end].tobytes().translate(None, b"\0"))
        for start, end in pairwise(ends)
    ]


def _header(kind: tuple[int, int], count: int) -> bytes:
    short, long = kind
    if count < 16:
        return bytes([short + count])
    if count < 1 << 16:
        return bytes([long]) + count.to_bytes(2)
    return bytes([long + 1]) + count.to_bytes(4)
