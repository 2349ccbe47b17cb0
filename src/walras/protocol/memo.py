"""Remembering a function's results, in bounded memory."""

from collections.abc import Callable
from typing import Any


class Memo(dict[Any, Any]):
    """A hit costs one dictionary look-up. When it holds `size` results, it forgets them all."""

    def __init__(self, compute: Callable[[Any], Any], size: int = 1 << 16) -> None:
        self._compute = compute
        self._size = size

    def __missing__(self, key: Any) -> Any:
        if len(self) >= self._size:
            self.clear()
        value = self[key] = self._compute(key)
        return value
