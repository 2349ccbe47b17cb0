"""The longest table, `orders`, is built a column at a time, which keeps loops out of Python."""

from collections.abc import Iterable, Sequence
from itertools import repeat
from operator import attrgetter
from typing import Any

from walras.lab.tables.schemas import SCHEMAS
from walras.lab.tables.terms import Terms
from walras.protocol import Accepted, Amended, Cancelled, Event, Rejected, to_json
from walras.protocol.numbers import floats

ORDER_EVENTS: dict[type[Event], str] = {
    Accepted: "accepted",
    Amended: "amended",
    Cancelled: "cancelled",
    Rejected: "rejected",
}


def order_columns(events: Sequence[Any], terms: Terms) -> list[list[Any]]:
    """The `orders` table's columns, from events of the types in `ORDER_EVENTS`."""

    def field(name: str) -> list[Any]:
        return list(map(getattr, events, repeat(name), repeat(None)))

    ids: list[str | None] = list(map(str, field("id")))
    kinds = list(map(ORDER_EVENTS.__getitem__, map(type, events)))
    reasons = field("reason")
    details = [json_text(each) if each else None for each in field("details")]
    for row in [row for row, kind in enumerate(kinds) if kind == "rejected"]:
        event = events[row]
        ids[row] = None if event.id is None else ids[row]
        reasons[row] = event.code
        details[row] = json_text({"command": event.command, "reason": event.reason})
    head = ("t", "market", "seq", "account")
    columns = {name: list(map(attrgetter(name), events)) for name in head}
    columns |= {"id": ids, "event": kinds, "reason": reasons, "details": details}
    columns |= {name: as_floats(field(name)) for name in ("price", "qty")} | {"side": field("side")}
    terms.add_to(columns, events)
    return [columns[name] for name in SCHEMAS["orders"].names]


def as_floats(numbers: Iterable[Any]) -> list[float | None]:
    return list(map(floats.__getitem__, numbers))


def json_text(value: object) -> str:
    return to_json(value).decode()
