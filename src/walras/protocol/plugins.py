"""Finding code: the modules of a package, and a user's files and modules."""

import importlib
import importlib.util
import os
import pkgutil
import sys
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from walras.protocol.words import unknown

T = TypeVar("T")


def import_all(package: str) -> list[ModuleType]:
    """Import each module of a package, so that its registry lines run."""
    found = pkgutil.iter_modules(importlib.import_module(package).__path__)
    return [importlib.import_module(f"{package}.{module.name}") for module in found]


def on_first_use(package: str, **modules: str) -> Callable[[str], Any]:
    """A `__getattr__` for a package, which takes each name from a module that is slow to import."""

    def find(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{package}.{modules[name]}"), name)

    return find


def blame(error: BaseException) -> str:
    """What follows "It failed" in a message: the user's innermost line, if any, and the cause."""
    cause = f": {type(error).__name__}: {error}"
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        path = Path(frame.filename)
        if not is_installed(path) and not frame.filename.startswith("<frozen"):
            return f", in {path.name}, line {frame.lineno}{cause}"
    return cause


def is_installed(file: Path) -> bool:
    """Whether some code is Walras's, Python's or a library's, and so not the user's own."""
    ours = (Path(__file__).parents[1], Path(os.__file__).parent)
    return any(map(file.is_relative_to, ours)) or "site-packages" in file.parts


def find_class(
    kind: str, base: type[T], ours: Callable[[], Mapping[str, type[T]]], called: str
) -> type[T]:
    """The subclass that `FILE.py:Class`, `module:Class` or a name of `ours` names.

    Raises `ValueError`, in which ours are `called` so.
    """
    word = base.__name__
    if kind.endswith(".py"):
        raise ValueError(f"Name the {word.lower()}'s class too, as in {kind}:My{word}")
    source, _, name = kind.rpartition(":")
    classes = _subclasses_in(source, base) if source else ours()
    if name in classes:
        return classes[name]
    if source:
        raise ValueError(f"{source}: {unknown(f'subclass of {word} named', name, classes)}")
    raise ValueError(f"{unknown(called, name, classes)} Your own is FILE.py:Class.")


def _subclasses_in(source: str, base: type[T]) -> dict[str, type[T]]:
    try:
        members = vars(load_module(source))
    except Exception as error:
        raise ValueError(f"Cannot load {source}{blame(error)}") from error
    return {
        name: each
        for name, each in members.items()
        if isinstance(each, type) and issubclass(each, base) and each is not base
    }


def load_module(source: str) -> ModuleType:
    """Import a module by its name, or a `.py` file by its path. Either runs only once."""
    if not source.endswith(".py"):
        return importlib.import_module(source)
    path = Path(source).resolve()
    if not path.is_file():
        raise ImportError(f"There is no file {source}")
    known = sys.modules.get(path.stem)
    # A file called `random.py` must not replace the module of that name.
    name = path.stem if known is None or getattr(known, "__file__", "") == str(path) else str(path)
    if name in sys.modules:
        return sys.modules[name]
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec and spec.loader
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # So that it can import the files beside it.
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
    return module
