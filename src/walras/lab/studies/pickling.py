"""Pickling for other processes. Left alone, cloudpickle drops the fields of a notebook's struct."""

import abc
import io
from types import MemberDescriptorType
from typing import Any

import cloudpickle
from msgspec import NODEFAULT, StructMeta, field
from msgspec.structs import fields

_OPTIONS = "frozen", "eq", "order", "dict", "forbid_unknown_fields", "omit_defaults"
_MADE_WITH_THE_CLASS = "__struct_", "__msgspec_", "__slots__", "__match_args__", "_abc_", "__dict__"


def dumps(value: object) -> bytes:
    file = io.BytesIO()
    _Pickler(file).dump(value)
    return file.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, StructMeta) and (
            value.__module__ == "__main__" or "<locals>" in value.__qualname__
        ):
            return _reduce(value)
        return super().reducer_override(value)


def _reduce(kind: Any) -> tuple[Any, ...]:
    """The methods follow as state, since they may refer to the class."""
    own = [each for each in fields(kind) if each.name in kind.__annotations__]
    declared = [(each.name, each.type, each.default, each.default_factory) for each in own]
    options = {name: getattr(kind.__struct_config__, name) for name in _OPTIONS}
    options["kw_only"] = any(
        each.kind is each.KEYWORD_ONLY and name in kind.__annotations__
        for name, each in kind.__signature__.parameters.items()
    )
    members = {
        name: member
        for name, member in vars(kind).items()
        if not name.startswith(_MADE_WITH_THE_CLASS) and type(member) is not MemberDescriptorType
    }
    shape = type(kind), kind.__name__, kind.__bases__, declared, options, "__post_init__" in members
    return _declare, shape, members, None, None, _furnish


def _declare(
    meta: Any, name: str, bases: Any, declared: Any, options: dict[str, bool], checks: bool
) -> Any:
    body: dict[str, Any] = {
        key: field(default=default) if make is NODEFAULT else field(default_factory=make)
        for key, _, default, make in declared
    }
    body["__annotations__"] = {key: hint for key, hint, *_ in declared}
    if checks:  # msgspec looks for it once, before the real one is there.
        body["__post_init__"] = lambda self: self.__post_init__()
    return meta(name, bases, body, **options)


def _furnish(kind: type, members: dict[str, Any]) -> None:
    for name, member in members.items():
        setattr(kind, name, member)
    abc.update_abstractmethods(kind)
