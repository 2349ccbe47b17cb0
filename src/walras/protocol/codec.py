"""JSON and MessagePack, to and from the message types.

In the type asked for, `Command`, `Event` and `Settings` stand for any registered member of that
family, so `unpack(data, list[Event])` gives fills, trades and a plug-in's events alike.
"""

import operator
import re
import types
import typing
from collections.abc import Callable
from decimal import Decimal
from functools import cache, lru_cache, reduce
from typing import Any, TypeVar

import msgspec

from walras.protocol.balances import Balance
from walras.protocol.memo import Memo
from walras.protocol.messages import FAMILIES, Event, on_register
from walras.protocol.numbers import (
    MAX_DIGITS,
    REMEMBERED_TEXTS,
    Number,
    from_shortest,
    is_shortest,
    number,
)

T = TypeVar("T")


class Malformed(ValueError):
    """Data is not the message that was expected. The text says where and why."""


def resolve(kind: Any) -> Any:
    """Replace each family in a type by the union of its members."""
    if kind in FAMILIES:
        return reduce(operator.or_, FAMILIES[kind].values())
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        return reduce(operator.or_, map(resolve, arguments))
    if origin in (None, typing.Literal, typing.Annotated):
        return kind
    return origin[tuple(map(resolve, arguments))]


def _encode_other(value: object) -> object:
    if type(value) is Number:
        return str(value)
    if hasattr(value, "item"):  # A NumPy scalar.
        return value.item()
    raise TypeError(f"A message cannot hold a `{type(value).__name__}`")


def _encoder(kind: Any) -> Callable[[Any], bytes]:
    """The quick hook runs no Python, and knows only a `Number`."""
    quick = kind(enc_hook=operator.attrgetter("_wire_text")).encode
    general = kind(enc_hook=_encode_other).encode

    def encode(value: Any) -> bytes:
        try:
            data: bytes = quick(value)
        except AttributeError:
            data = general(value)
        return data

    return encode


def _write_out(value: Number) -> str:
    return Decimal.__format__(value, "f")


def _given(value: object) -> Number:
    """A number from outside. It will be written with no exponent, and must then be readable."""
    if type(value) is str and is_shortest(value):
        return from_shortest(value)
    read = number(value)
    if len(str(read)) > MAX_DIGITS:
        raise ValueError(f"A number has at most {MAX_DIGITS} characters when written out")
    return read


_KNOWN: dict[object, Number] = Memo(_given, REMEMBERED_TEXTS)
_PLAIN = re.compile(rf"-?[0-9]{{1,{4 * MAX_DIGITS}}}(\.[0-9]{{1,{4 * MAX_DIGITS}}})?")


def _read_given(kind: type, value: object) -> Number:
    if kind is not Number:
        raise TypeError(f"A message cannot hold a `{kind.__name__}`")
    return _KNOWN[value] if type(value) is str or type(value) is int else _given(value)


def _derived(kind: type, value: object) -> Number:
    """A number in an event or a balance. Exact sums and products outgrow the limits on input."""
    if kind is not Number:
        raise TypeError(f"A message cannot hold a `{kind.__name__}`")
    return Number(value) if isinstance(value, str) and _PLAIN.fullmatch(value) else number(value)


# A hit runs no Python, and events hold most of the numbers that are read.
_read_derived: Callable[[Any, Any], Number] = lru_cache(REMEMBERED_TEXTS, typed=True)(_derived)


def _is_derived(kind: Any) -> bool:
    if isinstance(kind, type) and issubclass(kind, Event | Balance):
        return True
    return any(map(_is_derived, typing.get_args(kind)))


pack = _encoder(msgspec.msgpack.Encoder)
pack_totals: Callable[[Any], bytes] = msgspec.msgpack.Encoder(enc_hook=_write_out).encode
"""`pack` for numbers that seldom recur, where remembering their texts is a loss."""
to_json = _encoder(msgspec.json.Encoder)


def to_builtins(value: Any) -> Any:
    """A message as plain dictionaries, lists, strings and numbers."""
    return msgspec.to_builtins(value, enc_hook=_encode_other)


@cache
def decoder(kind: Any, binary: bool) -> Callable[[Any], Any]:
    """`unpack` or `from_json` for one type, to be kept where looking it up would cost too much."""
    full, hook = resolve(kind), _read_derived if _is_derived(kind) else _read_given
    if binary:
        read = msgspec.msgpack.Decoder(full, dec_hook=hook).decode
    else:
        read = msgspec.json.Decoder(full, dec_hook=hook, float_hook=Decimal).decode

    def decode(data: Any) -> Any:
        try:
            return read(data)
        except (msgspec.DecodeError, UnicodeError, ArithmeticError) as error:
            raise Malformed(str(error)) from None
        except RecursionError:
            raise Malformed("The message is nested too deeply") from None

    return decode


on_register.append(decoder.cache_clear)


def _decode(data: bytes | str | msgspec.Raw, kind: Any, binary: bool) -> Any:
    return decoder(kind, binary)(data)


def unpack(data: bytes | msgspec.Raw, kind: type[T]) -> T:
    """Decode MessagePack. Raises `Malformed`."""
    return typing.cast(T, _decode(data, kind, True))


def unpack_events(data: bytes, wanted: Callable[[type[Event]], bool]) -> list[Event]:
    """The events of the wanted types in a packed list. The others are skipped, for far less."""
    return [each for each in _sieve(wanted)(data) if type(each).__base__ is not _Skipped]


class _Skipped(msgspec.Struct, tag_field="type", gc=False):
    pass


@cache
def _sieve(wanted: Callable[[type[Event]], bool]) -> Callable[[bytes], list[Event]]:
    kinds = [
        kind if wanted(kind) else msgspec.defstruct(tag, [], bases=(_Skipped,), tag=tag)
        for tag, kind in typing.cast(dict[str, type[Event]], FAMILIES[Event]).items()
    ]
    union: Any = reduce(operator.or_, kinds)
    return msgspec.msgpack.Decoder(list[union], dec_hook=_read_derived).decode


on_register.append(_sieve.cache_clear)


def from_json(data: bytes | str | msgspec.Raw, kind: type[T]) -> T:
    """Decode JSON, reading numbers by their decimal text. Raises `Malformed`."""
    return typing.cast(T, _decode(data, kind, False))


def convert(value: object, kind: type[T], *, from_text: bool = False) -> T:
    """Validate plain data, such as a parsed TOML table. Raises `Malformed`.

    With `from_text`, a string may stand for a number or a boolean, as in a URL or a flag.
    """
    hook = _read_derived if _is_derived(kind) else _read_given
    try:
        typed = msgspec.convert(value, resolve(kind), strict=not from_text, dec_hook=hook)
        return typing.cast(T, typed)
    except msgspec.ValidationError as error:
        raise Malformed(str(error)) from None
