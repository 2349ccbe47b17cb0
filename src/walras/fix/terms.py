"""From the fields of a FIX order to a command."""

from msgspec.structs import replace

from walras.fix.message import Fields
from walras.fix.vocabulary import TAGS
from walras.fix.wire import instant_of
from walras.protocol import Amend, Command, Malformed, Number, Order, Side, pack, unpack
from walras.protocol.commands import SelfTradePrevention, TimeInForce
from walras.protocol.designs.flow import FlowAmend, FlowOrder

SIDES: dict[str, Side] = {"1": "buy", "2": "sell", "5": "sell", "6": "sell"}
FLOW_SIDES: dict[str, Side] = SIDES | {"B": "buy", "C": "sell"}

_ECHOED = (
    *("Account", "OrdType", "StopPx", "ExecInst", "MinQty", "MaxFloor", "MaxShow"),
    *("TimeInForce", "ExpireDate", "ExpireTime"),
)
_TIFS: dict[str, TimeInForce] = {"0": "gtc", "1": "gtc", "3": "ioc", "4": "fok", "6": "gtd"}
_STPS: dict[str, SelfTradePrevention] = {"T": "taker", "M": "maker", "B": "both"}
_POST_ONLY, _ALL_OR_NONE = "6", "G"
_INSTRUCTIONS = frozenset("1256BEFGHJNb")  # The others among them ask for what happens anyway.
_UNSUPPORTED = (
    *("CashOrderQty", "OrderPercent", "EffectiveTime"),
    *("PegOffsetValue", "DiscretionInst", "TargetStrategy"),
)
_NOT_IN_FLOW = ("Price", "StopPx", "ExecInst", "MinQty", "MaxFloor", "MaxShow")
_DIGITS = 40


class Refused(Exception):
    """A request that goes no further, with a code as in a `rejected` event or an error."""

    def __init__(self, code: str, reason: str) -> None:
        self.code = code
        self.reason = reason


def echoed(body: Fields) -> dict[str, str]:
    """The terms that each of an order's reports repeats."""
    return {name: body[name] for name in _ECHOED if name in body}


def single_order(body: Fields, market: str, id: str) -> Order:
    _refuse_any(body, _UNSUPPORTED)
    if body["Side"] not in SIDES or body["OrdType"] not in "1234":
        raise Refused("unsupported", "Side must be 1, 2, 5 or 6, and OrdType from 1 to 4.")
    instructions = body.get("ExecInst", "").split()
    if unknown := set(instructions) - _INSTRUCTIONS:
        raise Refused("unsupported", f"ExecInst {min(unknown)} is not supported.")
    tif, expires = _life(body)
    if _ALL_OR_NONE in instructions:
        if tif not in ("ioc", "fok"):
            raise Refused("unsupported", "An all-or-none order cannot wait: use TimeInForce 4.")
        tif = "fok"
    return Order(
        market,
        id,
        SIDES[body["Side"]],
        _needed(body, "OrderQty"),
        _needed(body, "Price") if body["OrdType"] in "24" else None,
        tif,
        expires,
        display=_given(body, "MaxFloor" if "MaxFloor" in body else "MaxShow"),
        post_only=_POST_ONLY in instructions,
        stop=_needed(body, "StopPx") if body["OrdType"] in "34" else None,
        min_qty=_given(body, "MinQty") or None,
        stp=_STPS.get(body.get("SelfTradePrevention", "")),
    )


def flow_order(body: Fields, market: str, id: str) -> FlowOrder:
    """A sale is given as the purchase is, with the side changed."""
    _refuse_any(body, _UNSUPPORTED + _NOT_IN_FLOW)
    tif, expires = _life(body)
    if body["Side"] not in FLOW_SIDES or body["OrdType"] != "2" or tif not in ("gtc", "gtd"):
        reason = "A flow order has Side 1, 2, B or C, OrdType 2, and TimeInForce 0, 1 or 6."
        raise Refused("unsupported", reason)
    weights = {}
    for leg in body["NoLegs"]:
        _refuse_any(leg, ("LegQty",))
        if leg["LegSymbol"] in weights or leg.get("LegSide", "1") not in SIDES:
            raise Refused("bad_weights", "Each leg needs its own LegSymbol, and LegSide 1 or 2.")
        ratio = _needed(leg, "LegRatioQty") if "LegRatioQty" in leg else Number(1)
        weights[leg["LegSymbol"]] = ratio if leg.get("LegSide", "1") == "1" else -ratio
    low, high = _needed(body, "FlowLowPrice"), _needed(body, "FlowHighPrice")
    if low >= high:
        raise Refused("bad_price", "FlowLowPrice must be below FlowHighPrice.")
    if FLOW_SIDES[body["Side"]] == "sell":
        weights, low, high = {name: -weight for name, weight in weights.items()}, -high, -low
    rate, total = _needed(body, "FlowRate"), _given(body, "OrderQty")
    order = FlowOrder(market, id, weights, low, high, rate, total, expires)
    try:
        unpack(pack(order), Command)
    except Malformed as error:
        raise Refused("malformed", f"{error}.") from None
    return order


def amendment(body: Fields, market: str, id: str, terms: dict[str, str]) -> Amend:
    """What a replacement changes, other than the quantity. A term that it leaves out stands."""
    old = terms | {name: body[name] for name in ("Side", "OrderQty", "Price") if name in body}
    if body["OrdType"] != terms["OrdType"]:
        raise Refused("unsupported", "A replacement cannot change OrdType.")
    was, now = single_order(old, market, id), single_order(old | body, market, id)
    if now != replace(was, stp=now.stp):
        raise Refused("unsupported", "A replacement may change only Price and OrderQty.")
    return Amend(market, id, now.price)


def flow_amendment(body: Fields, market: str, id: str) -> FlowAmend:
    new = flow_order(body, market, id)
    return FlowAmend(market, id, new.weights, new.p_low, new.p_high, new.rate, None, new.expires)


def quantity(body: Fields) -> Number | None:
    qty = _given(body, "OrderQty")
    if qty is not None and qty <= 0:
        raise Refused("bad_qty", "OrderQty must be above zero.")
    return qty


def _life(body: Fields) -> tuple[TimeInForce, float | None]:
    """The exchange never closes, so a day order stands until it is cancelled."""
    if (tif := _TIFS.get(body.get("TimeInForce", "0"))) is None:
        raise Refused("unsupported", "TimeInForce must be 0, 1, 3, 4 or 6.")
    if tif != "gtd":
        return tif, None
    if "ExpireTime" in body:
        expires = instant_of(body["ExpireTime"])
    elif "ExpireDate" in body:
        expires = instant_of(f"{body['ExpireDate']}-00:00:00") + 86_400
    else:
        raise Refused("bad_order", "TimeInForce 6 needs ExpireTime or ExpireDate.")
    return tif, min(max(expires, 0.0), 1e11)


def _refuse_any(body: Fields, names: tuple[str, ...]) -> None:
    for name in names:
        if name in body:
            raise Refused("unsupported", f"{name} ({TAGS[name]}) is not supported here.")


def _given(body: Fields, name: str) -> Number | None:
    return _needed(body, name) if name in body else None


def _needed(body: Fields, name: str) -> Number:
    """Short enough that the difference of two is still a number that a market can read."""
    if name not in body:
        raise Refused("bad_order", f"This order needs {name} ({TAGS[name]}).")
    if len(body[name]) >= _DIGITS:
        raise Refused("malformed", f"{name} has {_DIGITS} characters or more.")
    return Number(body[name])
