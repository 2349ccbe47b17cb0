"""Plausible settings and commands for any registered design, made up from their types."""

import types
from functools import cache
from typing import Annotated, Literal, Union, get_args, get_origin

from msgspec import structs

from walras.matching import all_designs
from walras.protocol import (
    OPERATOR,
    CancelAll,
    Command,
    Malformed,
    Number,
    Order,
    Settings,
    SystemCommand,
    convert,
)
from walras.protocol.messages import FAMILIES
from walras.protocol.rounds import OpenRound, RoundCommand

ACCOUNTS = ["secret-ann", "secret-bob", "secret-cy", "secret-di"]
REFERENCE = "REF"
ASSETS = ["A", "B"]

# Settings that every run uses, if the design has them.
BASE = {
    "tick": 1,
    "lot": 1,
    "value": 100,
    "crowd": 3,
    "specialist": ACCOUNTS[0],
    "reference": REFERENCE,
    "assets": dict.fromkeys(ASSETS, 100),
    "quotation_amount": 5,
    "interval": 2,
    "stage_one": 6,
    "stage_two": 6,
    "start": 0,
    "repeat": 1,
}

CONTROLS = {"self_trades": False, "price_band": "0.03", "band_price": 100, "credit": 4000}

# What each run adds to them.
VARIATIONS = [
    {},
    {"allocation": "pro_rata", "private": 2, "impact": "0.125", "rules": "double", "every": 9},
    {"maker_fee": "-0.001", "taker_fee": "0.002", "max_position": 60, "pause": 0.5, "window": 0},
    {"idle": 1, "private": 1.5, "window": 4, "reference_price": 100},
    CONTROLS | {"taker_fee": "0.002", "every": 9, "indicative": True},
]

# How often a command is sent, against 1 for the operator's and 4 for the others.
WEIGHTS = {"halt": 0.3, "resume": 3, "cancel_all": 0.5, "grant": 0.2, "announce": 0.2}
WEIGHTS |= {"open_session": 6, "clean_up": 12, "cds_start": 0.2, "cds_end_stage": 0.2}
NEW_ORDER_WEIGHT = 16

# How often an optional field is given, against 0.1.
PRESENCE = {"price": 0.75, "qty": 0.5, "display": 0.2, "stp": 0.2, "total": 0.5}
PRICES = {"price", "stop", "value", "bid", "offer", "ask", "p_low", "p_high"}

_NOT_THE_DESIGNS = SystemCommand, OpenRound, RoundCommand

fields = cache(structs.fields)


def settings_for(kind, variation):
    known = {field.name for field in fields(kind)}
    hints = {name: value for name, value in (BASE | variation).items() if name in known}
    return convert({"name": "X", "design": kind.__struct_config__.tag, **hints}, Settings)


def command_types(settings, *, supported=True):
    """The commands that accounts can send, with or without a handler in this design."""
    market = all_designs()[type(settings)]
    return [
        kind
        for tag, kind in sorted(FAMILIES[Command].items())
        if hasattr(market, f"on_{tag}") == supported and not issubclass(kind, _NOT_THE_DESIGNS)
    ]


class Commands:
    """Draws (account, command) pairs for one market."""

    def __init__(self, settings, rng):
        self.settings, self.rng = settings, rng
        self._kinds = command_types(settings)
        self._weights = [_weight(kind, settings) for kind in self._kinds]
        self._ids = {account: ["secret-order"] for account in [*ACCOUNTS, OPERATOR]}

    def draw(self, now, kind=None):
        kind = kind or self.rng.choices(self._kinds, self._weights)[0]
        account = kind.sender or self.rng.choice(ACCOUNTS)
        for _ in range(100):
            given = self._fields(kind, now) | self._id(kind, account)
            given |= {"type": kind.__struct_config__.tag, "market": self.settings.name}
            try:
                return account, convert(given, Command)
            except Malformed as error:
                fault = error
        raise AssertionError(f"Cannot make up a {kind.__name__}: {fault}")

    def _id(self, kind, account):
        if "id" not in kind.__struct_fields__:
            return {}
        ids = self._ids[account]
        if kind.creates_order:
            ids.append(f"secret-order-{len(ids)}")
            return {"id": ids[-1]}
        return {"id": self.rng.choice(ids[-3:])}

    def _fields(self, kind, now):
        given = {
            field.name: self._value(field.name, field.type, now)
            for field in fields(kind)
            if field.required or self.rng.random() < PRESENCE.get(field.name, 0.1)
        }
        for low, high in (("bid", "offer"), ("p_low", "p_high")):
            if low in given and high in given:
                given[high] = given[low] + self.rng.randint(1, 3)
        if "min_qty" in given and self.rng.random() < 0.5:
            given["tif"] = "ioc"
        if "weights" in given and "p_low" in given and "p_high" in given and self._coin():
            given["weights"] = dict.fromkeys(given["weights"], -1)
            given["p_low"], given["p_high"] = -given["p_high"], -given["p_low"]
        return given

    def _value(self, name, hint, now):
        origin, arguments, rng = get_origin(hint), get_args(hint), self.rng
        if origin is Annotated:
            return self._value(name, arguments[0], now)
        if origin in (Union, types.UnionType):
            return self._value(name, arguments[0], now)
        if origin is Literal:
            return rng.choice(arguments)
        if origin is list:
            return [self._value(name, arguments[0], now) for _ in range(3)]
        if name == "weights":
            return {rng.choice(ASSETS): 1}
        if origin is dict:
            return {self._value(name, arguments[0], now): self._value(name, arguments[1], now)}
        return self._scalar(name, hint, now)

    def _scalar(self, name, hint, now):
        rng = self.rng
        if hint is Number:
            if name in PRICES:
                return rng.randint(97, 103)
            if name == "change":  # More would take a price band away from the orders.
                return rng.randint(1, 12) / 100
            return rng.choice([0, 0, 2, 3]) if name == "display" else rng.randint(1, 12)
        if hint is float:
            return rng.randint(3, 10) + (now if name == "expires" else 0)
        if hint is str:
            return "X" if name in ("headline", "instrument") else rng.choice(ACCOUNTS)
        if hint is bool:
            return self._coin()
        assert hint is int, f"Teach {__name__} to make up `{name}`, a {hint}"
        return rng.randint(0, 2)

    def _coin(self):
        return self.rng.random() < 0.5


def requote(rng, step):
    """Commands that move the reference market, and now and then leave it one-sided."""
    yield CancelAll(REFERENCE)
    for side, price in (("buy", rng.randint(94, 99)), ("sell", rng.randint(101, 106))):
        if rng.random() < 0.9:
            yield Order(REFERENCE, f"{side}-{step}", side, Number(1), Number(price))


def _weight(kind, settings):
    if kind is Order and getattr(settings, "has_controls", False):
        return 2 * NEW_ORDER_WEIGHT  # The controls refuse many, and every `execute`.
    usual = NEW_ORDER_WEIGHT if kind.creates_order else 1 if kind.sender else 4
    return WEIGHTS.get(kind.__struct_config__.tag, usual)
