"""An inbound message: its fields by name, and the first rule of the dictionary that it breaks."""

import re
from collections.abc import Callable
from enum import Enum
from functools import lru_cache
from typing import Any, NamedTuple

from walras.fix.dictionary import HEADER, INBOUND, Layout
from walras.fix.vocabulary import STANDARD_TAGS, STANDARD_TYPES, TAGS, TYPES, VALUES
from walras.fix.wire import Pairs, fields, instant_of

MAX_VALUE = 256
"""The characters of any field that is read, other than Text."""

Fields = dict[str, Any]
"""Text by name. Under the name of a group's count stands the list of its entries."""


class Why(Enum):
    """A SessionRejectReason, with its words."""

    INVALID_TAG = 0, "Invalid tag number"
    MISSING = 1, "Required tag missing"
    MISPLACED = 2, "Tag not defined for this message type"
    EMPTY = 4, "Tag specified without a value"
    VALUE = 5, "Value is incorrect (out of range) for this tag"
    FORMAT = 6, "Incorrect data format for value"
    COMP_ID = 9, "CompID problem"
    TIME = 10, "SendingTime accuracy problem"
    TYPE = 11, "Invalid MsgType"
    REPEATED = 13, "Tag appears more than once"
    ORDER = 14, "Tag specified out of required order"
    GROUP_ORDER = 15, "Repeating group fields out of order"
    COUNT = 16, "Incorrect NumInGroup count for repeating group"


class Fault(Exception):
    """What a session-level Reject reports."""

    def __init__(self, why: Why, tag: str | None = None) -> None:
        self.code, self.text = why.value
        self.tag = tag


class Message:
    """The header is read even if there is a `fault`. Standard fields of no use here are skipped."""

    __slots__ = ("body", "fault", "header", "pairs", "seq", "type")

    def __init__(self, pairs: Pairs) -> None:
        self.pairs = pairs
        self.type = pairs[2][1]
        self.header: Fields = {}
        self.body: Fields = {}
        self.fault: Fault | None = None
        try:
            self._read()
        except Fault as fault:
            self.fault = fault.with_traceback(None)
            named = [(_FIELDS[tag], value) for tag, value in reversed(pairs) if tag in _HEADER_TAGS]
            self.header = {f.name: value for f, value in named if not _flaw(f, value)}
        self.seq = int(self.header["MsgSeqNum"]) if "MsgSeqNum" in self.header else None

    @property
    def may_be_a_copy(self) -> bool:
        return "Y" in (self.header.get("PossDupFlag"), self.header.get("PossResend"))

    def way_back(self, routes: dict[str, str]) -> str:
        """The header fields that send a reply to where this came from."""
        return fields(**{back: self.header.get(there) for there, back in routes.items()})

    def _read(self) -> None:
        if self.type not in STANDARD_TYPES:
            raise Fault(Why.TYPE)
        layout, known = INBOUND.get(self.type), []
        for tag, value in self.pairs:
            if field := _FIELDS.get(tag):
                if why := _flaw(field, value):
                    raise Fault(why, tag)
                known.append((field.name, value))
            elif tag not in STANDARD_TAGS:
                raise Fault(Why.INVALID_TAG, tag)
            elif not value:
                raise Fault(Why.EMPTY, tag)
        at = _fill(self.header, HEADER, known, 0)
        if layout is not None:
            at = _fill(self.body, layout, known, at)
        for name, _ in known[at:]:
            if name in HEADER or name == "CheckSum":
                raise Fault(Why.REPEATED if name in self.header else Why.ORDER, TAGS[name])
            if layout is not None:
                raise Fault(Why.MISPLACED, TAGS[name])
        _check_required(self.header, HEADER)
        _check_required(self.body, layout or {})


def _fill(
    found: Fields, layout: Layout, known: list[tuple[str, str]], at: int, *, entry: bool = False
) -> int:
    """Take fields for as long as they belong to the layout. Gives the place of the next."""
    while at < len(known):
        name, value = known[at]
        if (member := layout.get(name)) is None:
            break
        if name in found:
            if entry and name == next(iter(layout)):
                break
            raise Fault(Why.REPEATED, TAGS[name])
        found[name], at = value, at + 1
        if group := member.group:
            entries: list[Fields] = []
            found[name] = entries
            while at < len(known) and known[at][0] in group:
                if known[at][0] != next(iter(group)):
                    raise Fault(Why.GROUP_ORDER, TAGS[known[at][0]])
                entries.append({})
                at = _fill(entries[-1], group, known, at, entry=True)
            if len(entries) != int(value):
                raise Fault(Why.COUNT, TAGS[name])
    return at


def _check_required(found: Fields, layout: Layout) -> None:
    """A group requires only its first field, without which there is no entry."""
    for name, member in layout.items():
        if member.required and name not in found:
            raise Fault(Why.MISSING, TAGS[name])


class _Field(NamedTuple):
    name: str
    has_form: Callable[[str], object] | None
    values: frozenset[str]


def _flaw(field: _Field, value: str) -> Why | None:
    name, has_form, values = field
    if not value:
        return Why.EMPTY
    if len(value) > MAX_VALUE and name != "Text":
        return Why.VALUE
    if has_form and not has_form(value):
        return Why.FORMAT
    if values and value not in values:
        return None if name == "ExecInst" and values.issuperset(value.split(" ")) else Why.VALUE
    return None


_DECIMAL = re.compile(r"-?([0-9]+(\.[0-9]*)?|\.[0-9]+)").fullmatch
_TIMESTAMP = re.compile(r"[0-9]{8}-[0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]{1,12})?").fullmatch


@lru_cache(maxsize=256)
def _is_timestamp(text: str) -> bool:
    try:
        return bool(_TIMESTAMP(text)) and instant_of(text) is not None
    except ValueError:
        return False


_FORMS: dict[str, Callable[[str], object]] = {
    "BOOLEAN": re.compile("[YN]").fullmatch,
    "CHAR": re.compile("[!-~]").fullmatch,
    "INT": re.compile("-?[0-9]+").fullmatch,
    "LOCALMKTDATE": lambda text: _is_timestamp(f"{text}-00:00:00"),
    "UTCTIMESTAMP": _is_timestamp,
    **dict.fromkeys(("SEQNUM", "NUMINGROUP"), re.compile("0*[0-9]{1,15}").fullmatch),
    **dict.fromkeys(("AMT", "FLOAT", "PERCENTAGE", "PRICE", "QTY"), _DECIMAL),
}
_FIELDS = {
    tag: _Field(
        name,
        _FORMS.get(TYPES[name]),
        frozenset(each.partition("=")[0] for each in VALUES.get(name, "").split()),
    )
    for name, tag in TAGS.items()
}
_HEADER_TAGS = {TAGS[name] for name in HEADER}
