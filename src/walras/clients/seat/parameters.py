"""A bot's parameters: its annotated class attributes, set by name and checked by type."""

import inspect
import typing
from contextlib import suppress
from copy import deepcopy
from functools import cache, lru_cache
from pathlib import Path
from types import UnionType
from typing import Any, ClassVar

from walras.files.validation import Invalid, validate
from walras.protocol.plain import plain
from walras.protocol.words import suggestion

_DATA = (str, int, float, list, tuple, set, dict)
"""What is validated. Any other object, such as a model or a function, need only be of its class."""


class BadParameter(ValueError):
    """A parameter that is unknown, missing or not of its type."""

    def __init__(self, parameter: str, message: str) -> None:
        super().__init__(parameter, message)
        self.parameter, self.message = parameter, message

    def __str__(self) -> str:
        return self.message


@cache
def parameters(kind: type) -> dict[str, Any]:
    """The types of a class's parameters, by name. An attribute with a default counts too."""
    found: dict[str, Any] = {
        name: float if type(default) is int else type(default)
        for base in reversed(kind.__mro__)
        for name, default in vars(base).items()
        if type(default) in (bool, int, float, str)
    }
    found |= typing.get_type_hints(kind, include_extras=True)
    return {
        name: hint
        for name, hint in found.items()
        if not name.startswith("_") and typing.get_origin(hint) is not ClassVar
    }


def checked(kind: type, given: dict[str, Any]) -> dict[str, Any]:
    """`given`, each as its declared type. Values are read as in an input file."""
    known = parameters(kind)
    values = {}
    for name, value in given.items():
        if name not in known:
            hint = suggestion(name, known)
            raise BadParameter(name, f"{kind.__name__} has no parameter `{name}`. {hint}")
        recurs = type(value) in (str, int) or (type(value) is float and value != 0)  # 0.0 == -0.0
        values[name] = (_recurring_as_type if recurs else _as_type)(kind, name, value)
    for name in known:
        if name not in values and not hasattr(kind, name) and name in _declared(kind):
            raise BadParameter(name, f"{kind.__name__} needs the parameter `{name}`.")
    return values


def own_defaults(kind: type) -> dict[str, Any]:
    """A copy of each default that can change, so that no two bots and no two runs share one."""
    copies = {}
    for name in _changeable(kind):
        with suppress(TypeError):  # A lock, a file or a connection cannot be copied.
            copies[name] = deepcopy(getattr(kind, name))
    return copies


def own_data(value: Any) -> Any:
    """A copy of lists, sets and tables. Any other object in them, such as a model, is shared."""
    if type(value) is dict:
        return {key: own_data(each) for key, each in value.items()}
    if type(value) in (list, tuple, set):
        return type(value)(map(own_data, value))
    return value


@cache
def _changeable(kind: type) -> list[str]:
    defaults = {name: inspect.getattr_static(kind, name, None) for name in parameters(kind)}
    return [
        name
        for name, default in defaults.items()
        if not isinstance(default, str | int | float | None) and not hasattr(default, "__get__")
    ]


def _as_type(kind: type, name: str, value: Any) -> object:
    hint, classes = parameters(kind)[name], _classes(kind, name)
    if hint in (type(value), Any, object):
        return value
    if not isinstance(value, _DATA) and _is_among(value, classes):
        return value
    if name not in _declared(kind) and type(plain(value)) is type(getattr(kind, name)):
        return plain(value)
    if isinstance(value, str) and Path in classes:
        return Path(value)
    with suppress(Invalid, TypeError):  # As given first, which keeps an array where `Any` may be.
        return validate(value, hint)
    try:
        return validate(plain(value), hint)
    except (Invalid, TypeError) as error:
        cause = error if isinstance(error, Invalid) else f"Expected {hint}."
        raise BadParameter(name, f"{kind.__name__}, parameter `{name}`: {cause}") from None


# A study makes thousands of bots with the same few numbers.
_recurring_as_type = lru_cache(maxsize=1024, typed=True)(_as_type)


@cache
def _classes(kind: type, name: str) -> list[Any]:
    """The alternatives of a parameter's type, without their arguments."""
    hint = parameters(kind)[name]
    is_union = typing.get_origin(hint) in (typing.Union, UnionType)
    options = typing.get_args(hint) if is_union else (hint,)
    return [typing.get_origin(each) or each for each in options]


def _is_among(value: object, classes: list[Any]) -> bool:
    try:
        return isinstance(value, tuple(classes))
    except TypeError:  # `Any`, `Literal` or a protocol.
        return False


@cache
def _declared(kind: type) -> frozenset[str]:
    return frozenset(typing.get_type_hints(kind))
