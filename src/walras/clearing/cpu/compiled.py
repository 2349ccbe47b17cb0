"""How every CPU kernel is compiled.

Numba's cache watches only a kernel's own file. After changing a kernel or a constant that another
file's kernels use, delete the `__pycache__` folder here.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])

# Unsigned, so that Numba does not test each index for wrapping around.
Indices = NDArray[np.uint32]


def kernel(function: Function) -> Function:
    """Compile on first use, and cache on disk. Sums may be reordered, which lets them vectorise."""
    options = {"nogil": True, "fastmath": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(function, cache=True, **options))
    except RuntimeError:  # No folder is writable, as in a read-only container.
        return cast(Function, numba.njit(function, **options))
