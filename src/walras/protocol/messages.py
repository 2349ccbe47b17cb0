"""The three families of message, and the table in which a design enters its own."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

from msgspec import Meta, Struct

from walras.protocol.numbers import ZERO, Number

Name = Annotated[str, Meta(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.\-]*\Z", max_length=40)]
"""Of a market, an asset or a basket. Safe in a URL, a file name, a key and an MQTT topic."""

Account = Annotated[str, Meta(min_length=1, max_length=64)]
OrderId = Annotated[str, Meta(min_length=1, max_length=64)] | Annotated[int, Meta(ge=0, le=2**53)]
Side = Literal["buy", "sell"]
Instant = Annotated[float, Meta(ge=0, le=1e11)]
Duration = Annotated[float, Meta(ge=0, le=1e9)]
Interval = Annotated[float, Meta(ge=0.001, le=1e9)]
Text = Annotated[str, Meta(max_length=500)]

OPPOSITE: dict[Side, Side] = {"buy": "sell", "sell": "buy"}
SIGN: dict[Side, int] = {"buy": 1, "sell": -1}

OPERATOR = "operator"
SYSTEM = "system"  # Sends time, clearing prices and other markets' quotes.
EXCHANGE = "exchange"  # Earns the fees, and trades as the small market maker of a flow market.
CROWD = "crowd"  # The trading crowd of a specialist market.
BANK = "bank"  # The other side of every grant.
HOUSE_ACCOUNTS = frozenset({OPERATOR, SYSTEM, EXCHANGE, CROWD, BANK})


def _snake_case(name: str) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "_", name.rpartition(".")[2]).lower()


class Message(Struct, frozen=True, tag_field="type", tag=_snake_case, omit_defaults=True):
    """An object with a `type`: the name of its class, in snake case."""

    @property
    def type(self) -> str:
        return str(self.__struct_config__.tag)


class Command(Message, frozen=True, forbid_unknown_fields=True):
    """Something asked of one market."""

    market: Annotated[str, Meta(max_length=40)]  # It is looked up, which spares `Name`'s pattern.

    sender: ClassVar[str | None] = None
    """The one account that may send it, if not everyone may."""
    needs_open: ClassVar[bool] = True
    """Whether a halted market refuses it."""
    creates_order: ClassVar[bool] = False
    """Whether its `id` names a new order, which makes resending it safe."""


class Event(Message, frozen=True, gc=False):
    """Something that happened in one market."""

    market: str
    seq: int
    t: float

    public: ClassVar[bool] = False
    """Whether it is a `PublicEvent`. On a hot path this is several times quicker to ask."""
    posts: ClassVar[bool] = False
    """Whether events of this type can change cash or positions."""


class PublicEvent(Event, frozen=True):
    """An event that anyone may see. It never names an account."""

    public = True

    def prints(self, instrument: str) -> Iterable[tuple[str, Number, Number]]:
        """The (instrument, price, volume) rows that it adds to the tape."""
        return ()


class OpenOrder(Struct, omit_defaults=True):
    """An order as its owner sees it. `qty` is what remains."""

    id: OrderId
    side: Side | None
    qty: Number | None
    price: Number | None
    details: dict[str, Any] | None = None


class Posting(Struct, frozen=True):
    """What an event adds to its account. `fee` is paid on top, to the exchange."""

    cash: Number
    positions: dict[str, Number]
    fee: Number = ZERO


class PrivateEvent(Event, frozen=True):
    """An event that only `account` sees."""

    account: str

    def __init_subclass__(cls) -> None:
        cls.posts = cls.posting is not PrivateEvent.posting

    def posting(self, instrument: str) -> Posting | None:
        """Its effect on cash and positions, in a market that trades `instrument`."""
        return None

    def update(self, orders: dict[OrderId, OpenOrder]) -> None:
        """Apply it to the account's open orders in this market."""


def answer_of(account: str, events: list[Event]) -> list[Event]:
    """The part of a command's events that answers its sender. The operator gets them all."""
    if account == OPERATOR:
        return events
    return [each for each in events if getattr(each, "account", None) == account]


class Settings(Struct, frozen=True, kw_only=True, tag_field="design", forbid_unknown_fields=True):
    """What every market has. A design's subclass has the design's name as its tag."""

    name: Name
    tick: Number = Number("0.01")
    lot: Number = Number(1)
    instrument: Name | None = None
    description: Text = ""

    service: ClassVar[str] = "book"
    """The service that hosts markets of this design."""
    listed_apart: ClassVar[tuple[str, ...]] = ()
    """The settings that the first release's clients would refuse as unknown. See `Listing`."""

    def __post_init__(self) -> None:
        for name, step in (("tick", self.tick), ("lot", self.lot)):
            if not Number("1e-9") <= step <= 10**9:
                raise ValueError(f"`{name}` must lie between 1e-9 and 1e9")

    @property
    def design(self) -> str:
        return str(self.__struct_config__.tag)

    @property
    def follows(self) -> str | None:
        """The market whose best bid and offer arrive here, as `reference_quote` commands."""
        return None

    @property
    def symbol(self) -> str:
        """The instrument under which positions are kept."""
        return self.instrument or self.follows or self.name

    def public(self) -> Self:
        """The settings as anyone may see them. A design blanks those that name an account."""
        return self

    @property
    def opening_prices(self) -> dict[str, Number]:
        """The prices at which positions are valued until the first trade."""
        return {}


M = TypeVar("M", bound=type[Command | Event | Settings])

FAMILIES: dict[type, dict[str, type[Struct]]] = {Command: {}, Event: {}, Settings: {}}
"""Every registered type by its tag, under its family."""

on_register: list[Callable[[], None]] = []


def message(kind: M) -> M:
    """Class decorator: let a command, an event or a design's settings travel on the wire."""
    family = next(members for base, members in FAMILIES.items() if issubclass(kind, base))
    tag = str(kind.__struct_config__.tag)
    if tag in family:
        raise TypeError(f"The tag {tag!r} already belongs to {family[tag].__qualname__}")
    family[tag] = kind
    for listener in on_register:
        listener()
    return kind
