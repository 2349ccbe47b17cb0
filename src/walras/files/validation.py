"""Plain data to typed messages, forgiving letter case and stray spaces."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from functools import cache
from typing import Any, TypeVar

from msgspec import inspect

from walras.files.places import Where
from walras.files.vocabulary import meaning
from walras.protocol import Malformed, Number, convert, number
from walras.protocol.codec import resolve
from walras.protocol.words import SIDES, fold, quoted, suggestion

T = TypeVar("T")

_BOOLEANS = {"true": True, "yes": True, "false": False, "no": False}
_STEP = re.compile(r"\.(\w+)|\[(\d+)\]|\[\.\.\.\].*")
_PLAIN_WORDS = {
    r"Object missing required field": "Missing the key",
    r"Expected `str` matching regex .*": "A name has only letters, digits, `_`, `.` and `-`",
    r"`(NoneType|null)`": "null",
    r"`(decimal|float)( \| null)?`": "a number",
    r"`int( \| null)?`": "a whole number",
    r"`str( \| null)?`": "text",
    r"`bool( \| null)?`": "true or false",
    r"`(array|list)( \| null)?`": "a list",
    r"`(object|dict)( \| null)?`": "keys with values",
}


class Invalid(Exception):
    """The value at `where` is not of its type."""

    def __init__(self, cause: str, where: Where) -> None:
        super().__init__(cause)
        self.cause, self.where = cause, where


def validate(value: object, kind: type[T]) -> T:
    """Raises `Invalid`."""
    try:
        return convert(_tidy(value, _type_info(resolve(kind)), ()), kind)
    except RecursionError:
        raise Invalid("The data is nested too deeply.", ()) from None
    except Malformed as error:
        cause, _, place = str(error).partition(" - at `")
        for pattern, words in _PLAIN_WORDS.items() if cause.startswith(("Ex", "Obj")) else ():
            cause = re.sub(pattern, words, cause)
        steps = [key or int(index) for key, index in _STEP.findall(place) if key or index]
        raise Invalid(cause.removesuffix(".") + ".", tuple(steps)) from None


def respell(table: Mapping[str, Any], known: Iterable[str], where: Where = ()) -> dict[str, Any]:
    """The table with each key that is a way to write a known one, written as that one."""
    spellings = _spellings(tuple(known))
    result = {}
    for key, value in table.items():
        name = spellings.get(key) or spellings.get(fold(key), key)
        if name in result:
            raise Invalid("The key appears twice.", (*where, name))
        result[name] = value
    return result


@cache
def _spellings(known: tuple[str, ...]) -> dict[str, str]:
    return {fold(word): word for word in known} | {word: word for word in known}


@cache
def _type_info(kind: Any) -> inspect.Type:
    return inspect.type_info(kind)


def _tidy(value: Any, kind: inspect.Type, where: Where) -> Any:
    """The value as its type spells it. What is plainly of another type is left for `convert`."""
    options = kind.types if isinstance(kind, inspect.UnionType) else (kind,)
    options = tuple(each.type if isinstance(each, inspect.Metadata) else each for each in options)
    if isinstance(value, dict):
        if structs := [each for each in options if isinstance(each, inspect.StructType)]:
            return _tidy_struct(value, structs, where)
        inner = next((each.value_type for each in options if hasattr(each, "value_type")), None)
        return {
            _text(key, where): _tidy(item, inner or inspect.AnyType(), (*where, key))
            for key, item in value.items()
        }
    if isinstance(value, list):
        inner = next((each.item_type for each in options if hasattr(each, "item_type")), None)
        return [
            _tidy(item, inner or inspect.AnyType(), (*where, index))
            for index, item in enumerate(value)
        ]
    try:
        return _tidy_scalar(value, options, where)
    except ValueError as error:
        raise Invalid(f"{error}.", where) from None


def _tidy_struct(table: dict[str, Any], options: list[inspect.StructType], where: Where) -> Any:
    kind, tidied = options[0], {}
    if tag_field := kind.tag_field:
        table = respell(table, [tag_field], where)
        tags = {str(each.tag): each for each in options}
        if tag_field not in table and len(tags) > 1:
            raise Invalid(f"Missing the key `{tag_field}`. {suggestion('', tags)}", where)
        tag = _choice(table.pop(tag_field, kind.tag), tags, (*where, tag_field))
        kind, tidied = tags[tag], {tag_field: tag}
    fields = {field.encode_name: field.type for field in kind.fields}
    for key, value in respell(table, fields, where).items():
        if key in fields:
            tidied[key] = _tidy(value, fields[key], (*where, key))
        elif kind.forbid_unknown_fields:
            same = (name for name in fields if meaning(name) == (meaning(key) or key))
            raise Invalid(f"Unknown key. {suggestion(next(same, key), fields)}", (*where, key))
    return tidied


def _tidy_scalar(value: Any, options: tuple[inspect.Type, ...], where: Where) -> Any:
    if value is None:
        return None
    if isinstance(value, str):
        value = _text(value, where).strip()
    match [each for each in options if not isinstance(each, inspect.NoneType)]:
        case [inspect.LiteralType(values=words)] if all(isinstance(word, str) for word in words):
            return _choice(value, map(str, words), where)
        case [inspect.BoolType()] if isinstance(value, str):
            return _BOOLEANS.get(value.casefold(), value)
        case [inspect.CustomType(cls=cls)] if cls is Number:
            return number(value)
        case [inspect.FloatType()] if isinstance(value, str | Decimal):
            return float(number(value))
        case [inspect.IntType()] if isinstance(value, str | Decimal | float):
            exact = number(value)
            return int(exact) if exact == int(exact) else value
        case [inspect.AnyType()] if isinstance(value, Decimal):
            # Whoever takes a float reads it by its decimal text, so only a longer one is kept.
            return float(value) if number(float(value)) == value else value
    return value


def _choice(value: object, words: Iterable[str], where: Where) -> str:
    spellings = _spellings(known := tuple(words))
    if set(known) == {"buy", "sell"}:
        spellings = {**SIDES}
    if isinstance(value, str) and (word := spellings.get(value) or spellings.get(fold(value))):
        return word
    raise Invalid(f"Unknown value {quoted(value)}. {suggestion(str(value), known)}", where)


def _text(text: T, where: Where) -> T:
    """JSON can spell half of a character, which nothing could write out again."""
    try:
        str(text).encode()
    except UnicodeError:
        raise Invalid("The text holds half of a Unicode character.", where) from None
    return text
