"""How the kernel and the crowds are compiled, and cached."""

import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

log = logging.getLogger("walras.kernel")


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba watches only a function's own file, and the kernel's files are compiled together."""

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return (*super()._index_key(signature, codegen), _source_digest())

    def load_overload(self, signature: Any, context: Any) -> Any:
        found = super().load_overload(signature, context)
        if found is None:
            _tell()
        return found


@cache
def _source_digest() -> str:
    here = Path(__file__).parent
    files = [*sorted(here.rglob("*.py")), here.parent / "protocol" / "recorded.py"]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


@cache
def _tell() -> None:
    log.warning("Compiling for this machine, which takes a while. Later runs start at once.")


def dispatcher(function: Function, **options: Any) -> Function:
    compiled = numba.njit(function, nogil=True, no_cfunc_wrapper=True, **options)
    with suppress(RuntimeError):  # No folder is writable, or the function has no file.
        compiled._cache = _Cache(function)
    return cast(Function, compiled)


def entry(function: Function) -> Function:
    """A function that Python calls."""
    return dispatcher(function, error_model="numpy")


def inner(function: Function) -> Function:
    """A function that only compiled code calls."""
    return cast(Function, register_jitable(error_model="numpy")(function))


def inlined(function: Function) -> Function:
    """As `inner`, for a small function on the path of every order."""
    return cast(Function, register_jitable(error_model="numpy", forceinline=True)(function))
