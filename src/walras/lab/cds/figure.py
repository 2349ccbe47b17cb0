"""What the plot of an auction shows: Figures 1 and 2 of Du and Zhu (2017), as plain data."""

from collections import defaultdict
from typing import Literal, NamedTuple

from walras.lab.cds.auction import AuctionResult
from walras.lab.cds.text import open_interest
from walras.protocol import Number, Side
from walras.protocol.designs.cds import Curve

COLOURS: dict[Side, str] = {"buy": "#1f6fb2", "sell": "#d1542a"}
INK, GREY = "#222222", "#8a8a8a"
MILLION = 1e6
PRICE_AXIS = "Price, percent of par"


class Series(NamedTuple):
    """A `rule` is a dashed line that marks a level."""

    label: str
    shape: Literal["points", "bars", "line", "rule"]
    colour: str
    x: list[float]
    y: list[float]


class Panel(NamedTuple):
    """`names`, if there are any, label the positions 0, 1, … of the horizontal axis."""

    title: str
    x_title: str
    y_title: str
    names: list[str]
    series: list[Series]


def panels(result: AuctionResult) -> tuple[Panel, Panel, Panel]:
    return _quotes(result), _requests(result), _limit_orders(result)


def _quotes(result: AuctionResult) -> Panel:
    quotes = sorted(result.quotes, key=lambda quote: (quote.bid, quote.offer))
    places = [float(place) for place in range(len(quotes))]
    series = []
    if (midpoint := result.initial.midpoint) is not None:
        series = [
            Series("Offer", "points", COLOURS["sell"], places, [float(q.offer) for q in quotes]),
            Series("Bid", "points", COLOURS["buy"], places, [float(q.bid) for q in quotes]),
            _level(f"Midpoint {midpoint}", INK, midpoint, -0.5, len(quotes) - 0.5),
        ]
    return Panel("Stage one: quotes", "", PRICE_AXIS, [quote.dealer for quote in quotes], series)


def _requests(result: AuctionResult) -> Panel:
    net: dict[str, float] = defaultdict(float)
    for line in result.requests:
        net[line.dealer] += float(line.qty if line.side == "buy" else -line.qty) / MILLION
    names = sorted(net, key=lambda name: net[name])
    series = []
    for side, colour in COLOURS.items():
        sign = 1 if side == "buy" else -1
        bars = {float(place): net[name] for place, name in enumerate(names) if sign * net[name] > 0}
        if bars:
            series.append(Series(f"To {side}", "bars", colour, [*bars], [*bars.values()]))
    return Panel("Stage one: physical settlement requests", "", "Face, millions", names, series)


def _limit_orders(result: AuctionResult) -> Panel:
    """Each side's schedule starts where its part of the open interest ends, so that they cross."""
    initial, final = result.initial, result.final
    interest = float(initial.open_interest) / MILLION
    schedules = (
        _steps("Bids", COLOURS["buy"], final.demand, start=max(interest, 0)),
        _steps("Offers", COLOURS["sell"], final.supply, start=max(-interest, 0)),
    )
    series = [each for each in schedules if each.x]
    width = 1.03 * max([abs(interest), *(each.x[-1] for each in series)]) or 1.0
    series.append(_level(f"Final price {final.final_price}", INK, final.final_price, 0, width))
    prices = [price for each in series for price in each.y]
    low, high = min(prices) - 1, max(prices) + 1
    for name, bound in (("Floor", initial.floor), ("Ceiling", initial.ceiling)):
        if bound and low <= bound <= high:
            series.append(_level(f"{name} {bound}", GREY, bound, 0, width))
    if interest:
        label = f"Open interest {open_interest(result)}"
        colour = COLOURS["buy" if interest > 0 else "sell"]
        series.append(Series(label, "rule", colour, [abs(interest)] * 2, [max(low, 0), high]))
    return Panel("Stage two: limit orders", "Cumulative face, millions", PRICE_AXIS, [], series)


def _steps(label: str, colour: str, curve: Curve, start: float) -> Series:
    x, y, left = [], [], start
    for price, total in curve:
        right = start + float(total) / MILLION
        x += [left, right]
        y += [float(price)] * 2
        left = right
    return Series(label, "line", colour, x, y)


def _level(label: str, colour: str, price: Number, left: float, right: float) -> Series:
    return Series(label, "rule", colour, [left, right], [float(price)] * 2)
