"""Copying a running simulation, with the closures that its bots have handed to timers.

`copy.deepcopy` shares functions, so a copy's timers would ring for the original. This goes through
pickle, which can rebuild a closure, and shares by reference whatever cannot change.
"""

import io
import pickle
from decimal import Decimal
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

from walras.lab.agenda import SimulationError
from walras.lab.seen import SeenBook
from walras.protocol import Command, Event, Settings

T = TypeVar("T")

_SHARED = (type, ModuleType, CodeType, Decimal, Event, Command, Settings)
_PLAIN = {str, int, float, bool, bytes, tuple, list, dict, type(None)}


class _Globals:
    """A module's namespace, on its way by reference."""

    def __init__(self, namespace: dict[str, Any]) -> None:
        self.namespace = namespace


class _Writer(pickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self.shared: list[object] = []

    def persistent_id(self, thing: Any) -> int | None:
        if type(thing) in _PLAIN or not _is_shared(thing):
            return None
        self.shared.append(thing.namespace if type(thing) is _Globals else thing)
        return len(self.shared) - 1

    def reducer_override(self, thing: Any) -> Any:
        if type(thing) is FunctionType:
            parts = (
                thing.__code__,
                _Globals(thing.__globals__),
                thing.__name__,
                None,
                thing.__closure__,
            )
            rest = thing.__defaults__, thing.__kwdefaults__, thing.__dict__
            return FunctionType, parts, rest, None, None, _finish_function
        if type(thing) is CellType:
            try:
                return CellType, (), [thing.cell_contents], None, None, _fill_cell
            except ValueError:  # It is empty.
                return CellType, ()
        if type(thing) is SeenBook:
            return object.__reduce_ex__(thing, pickle.HIGHEST_PROTOCOL)
        return NotImplemented


class _Reader(pickle.Unpickler):
    shared: list[object]

    def persistent_load(self, index: int) -> object:
        return self.shared[index]


def clone(original: T) -> T:
    """Raises `SimulationError` if it holds something that cannot be copied, such as a file."""
    file = io.BytesIO()
    writer = _Writer(file)
    try:
        writer.dump(original)
    except (TypeError, pickle.PicklingError) as error:
        raise SimulationError(f"A bot holds something that cannot be copied: {error}") from error
    file.seek(0)
    reader = _Reader(file)
    reader.shared = writer.shared
    copy: T = reader.load()
    return copy


def _is_shared(thing: Any) -> bool:
    if type(thing) is FunctionType:
        is_local = "<" in thing.__qualname__
        return not (is_local and (thing.__closure__ or thing.__defaults__ or thing.__kwdefaults__))
    if type(thing).__module__.startswith("numba."):
        return True
    if hasattr(type(thing), "__array_interface__") and thing.ndim:
        return not thing.flags.writeable
    return isinstance(thing, (*_SHARED, _Globals))


def _finish_function(function: FunctionType, rest: tuple[Any, Any, Any]) -> None:
    function.__defaults__, function.__kwdefaults__, function.__dict__ = rest


def _fill_cell(cell: CellType, contents: list[object]) -> None:
    cell.cell_contents = contents[0]
