"""Finds one stock's messages among all those of an ITCH file, at compiled speed."""

import numpy as np
from numpy.typing import NDArray

from walras.clearing.cpu.compiled import kernel


@kernel
def _short(data: NDArray[np.uint8], at: int) -> int:
    return int(np.int64(data[at]) * 256 + data[at + 1])


@kernel
def scan(
    data: NDArray[np.uint8],
    lengths: NDArray[np.int64],
    stock_at: NDArray[np.int64],
    stock: NDArray[np.uint8],
    locate: int,
    found: NDArray[np.int64],
) -> tuple[int, int, int, int, bool]:
    """Write the offset and the ordinal of each message about `stock` to `found`. Empty means any.

    `lengths` and `stock_at` give, by a message's type, its length and the offset of its stock. One
    that names none goes by `locate`, the stock's number for the day. Returns the bytes used, the
    messages seen and found, `locate`, and whether the scan stopped at damage.
    """
    at = seen = kept = 0
    while at + 3 <= len(data):
        stated, kind = _short(data, at), data[at + 2]
        length = lengths[kind] if lengths[kind] else stated
        is_letter = 65 <= kind <= 90 or 97 <= kind <= 122
        # Some writers leave the stated length at zero.
        if not is_letter or not 11 <= length <= 255 or (stated != 0 and stated != length):
            return at, seen, kept, locate, True
        start = at + 2
        if start + length > len(data):
            break
        own = _short(data, start + 1)
        wanted = len(stock) == 0 or own == locate
        if stock_at[kind]:
            wanted = True
            for letter in range(len(stock)):
                if data[start + stock_at[kind] + letter] != stock[letter]:
                    wanted = False
                    break
            if wanted:
                locate = own
        if wanted:
            found[kept, 0], found[kept, 1] = start, seen
            kept += 1
        at, seen = start + length, seen + 1
    return at, seen, kept, locate, False
