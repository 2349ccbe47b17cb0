"""A digest of data and code that is the same in any process, and changes when they do."""

import hashlib
import inspect
import pickle
import sys
from collections.abc import Iterator, Mapping
from functools import cache, cached_property, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from msgspec import Struct
from msgspec.structs import astuple

from walras.protocol.plugins import is_installed

_PACKAGE = Path(__file__).parents[2]


def fingerprint(value: object) -> str:
    """It follows a user's functions and classes, and the globals that they name."""
    digest = hashlib.blake2b(digest_size=16)
    for part in _parts(value, {}):
        digest.update(part if isinstance(part, bytes) else f"{part}\0".encode())
    return digest.hexdigest()


@cache
def own_code() -> str:
    return fingerprint([path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py"))])


def _parts(value: Any, seen: dict[int, object]) -> Iterator[str | bytes]:
    yield type(value).__qualname__
    if value is None or isinstance(value, str | bytes | int | float):
        yield repr(value)
    elif isinstance(value, type | FunctionType | ModuleType) and not _is_users(value):
        yield getattr(value, "__qualname__", value.__name__)
    elif id(value) not in seen:  # Code refers to itself.
        contents = _contents(value)
        yield contents if isinstance(contents, bytes) else str(len(contents))
        for each in _code_behind(value) + ([] if isinstance(contents, bytes) else contents):
            yield from _parts(each, seen | {id(value): value})


def _code_behind(value: Any) -> list[Any]:
    """Its class if that is the user's, and the function that it wraps, as a cache does."""
    wrapped = getattr(value, "__dict__", {}).get("__wrapped__")
    return [type(value) if _is_users(type(value)) else None, wrapped]


def _contents(value: Any) -> list[Any] | bytes:
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, list | tuple | Struct):
        return list(astuple(value) if isinstance(value, Struct) else value)
    if isinstance(value, set | frozenset):
        return sorted(map(fingerprint, value))
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, FunctionType):
        named = [value.__globals__.get(name) for name in _names(value.__code__)]
        closure = [cell.cell_contents for cell in value.__closure__ or ()]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, named, closure]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType | staticmethod | classmethod):
        return [value.__func__, getattr(value, "__self__", None)]
    if isinstance(value, property | cached_property):
        return [value.fget, value.fset] if isinstance(value, property) else [value.func]
    if isinstance(value, ModuleType):
        return [Path(file).read_bytes() for file in _files_behind(value)]
    if isinstance(value, type):
        members = {name: each for name, each in vars(value).items() if _matters(name, each)}
        return [value.__bases__, members]
    if _is_users(type(value)) and hasattr(value, "__dict__"):
        return [vars(value)]
    try:
        return pickle.dumps(value)
    except Exception:  # Its text probably holds its address, so that a run is done anew.
        return repr(value).encode()


def _files_behind(module: ModuleType) -> list[str]:
    """Its own, and those of the user's modules that it holds or takes code from, however far."""
    found = [module]
    for each in found:
        for member in list(vars(each).values()):
            is_code = isinstance(member, type | FunctionType | ModuleType)
            source = inspect.getmodule(member) if is_code else None
            if source and source not in found and _is_users(source):
                found.append(source)
    return sorted(file for each in found if (file := getattr(each, "__file__", None)))


def _names(code: CodeType) -> list[str]:
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return [*code.co_names, *(name for each in inner for name in _names(each))]


def _matters(name: str, member: object) -> bool:
    return isinstance(member, FunctionType) or not name.startswith(("__", "_abc"))


def _is_users(code: type | FunctionType | ModuleType) -> bool:
    """Neither Walras's nor Python's, nor installed."""
    name = code.__name__ if isinstance(code, ModuleType) else code.__module__
    module = vars(sys.modules[name]) if sys.modules.get(name) else {}
    file = module.get("__file__") or next(iter(module.get("__path__") or ()), None)
    if name == "__main__" or file is None:
        return name not in sys.builtin_module_names and not isinstance(code, ModuleType)
    return not is_installed(Path(file))
