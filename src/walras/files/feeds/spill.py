"""An array that grows in a temporary file, so that a day of any length fits in memory."""

import tempfile
import weakref
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from walras.files.errors import InputError

CHUNK_ROWS = 8_192
MEMORY_BYTES = 1 << 23
"""Anything smaller stays in memory."""


class Spill:
    """Rows of one `dtype`, each of one `shape`. The file has no name, so nothing is left behind."""

    def __init__(self, dtype: DTypeLike, shape: tuple[int, ...] = ()) -> None:
        self.dtype, self.shape, self.length = np.dtype(dtype), shape, 0
        self._row_bytes = self.dtype.itemsize * int(np.prod(shape))
        self._file = tempfile.SpooledTemporaryFile(MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, rows: NDArray[Any]) -> None:
        try:
            self._file.seek(self.length * self._row_bytes)
            self._file.write(rows.astype(self.dtype, copy=False).tobytes())
            self._file.flush()
        except OSError as error:
            cause = (
                f"Cannot keep the tape here: {error.strerror}. Set TMPDIR to a folder with room."
            )
            raise InputError(tempfile.gettempdir(), cause) from None
        self.length += len(rows)

    def read(self, start: int, count: int) -> NDArray[Any]:
        self._file.seek(start * self._row_bytes)
        data = bytearray(self._file.read(count * self._row_bytes))
        return np.frombuffer(data, self.dtype).reshape(-1, *self.shape)

    def chunks(self) -> Iterator[NDArray[Any]]:
        """Read rather than mapped, so that the pages do not stay with the process."""
        return (self.read(start, CHUNK_ROWS) for start in range(0, self.length, CHUNK_ROWS))

    def whole(self) -> NDArray[Any]:
        if self.length * self._row_bytes <= MEMORY_BYTES:
            return self.read(0, self.length)
        return np.asarray(np.memmap(self._file, self.dtype, "c", shape=(self.length, *self.shape)))
