"""NumPy's numbers as Python's, for settings that a researcher computes."""

from collections.abc import Mapping
from typing import Any


def plain(value: Any) -> Any:
    """The same data with no NumPy scalar or array in it. A `float32` keeps its decimal text."""
    if isinstance(value, Mapping):
        return {plain(key): plain(each) for key, each in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(plain, value))
    if type(value).__module__ != "numpy" or not hasattr(value, "ndim"):
        return value
    if value.ndim:
        return [plain(each) for each in value]
    item = value.item()
    return float(str(value)) if isinstance(item, float) else item
