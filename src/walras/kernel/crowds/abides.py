"""The population of ABIDES's reference market, RMSC-4 (Amrouni and others, 2021)."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta

from walras.kernel.actions import arrival, cancel, order
from walras.kernel.compiled import inner
from walras.kernel.crowd import Crowd, Members, step
from walras.kernel.layout import BUY, NONE, SELL, Record
from walras.kernel.sight import (
    best,
    exponential,
    last,
    normal,
    now,
    open_lots,
    uniform,
    value,
    volume,
)
from walras.protocol import Duration, Interval, Settings

Count = Annotated[int, Meta(ge=0, le=1_000_000)]
Size = Annotated[float, Meta(ge=0, le=1e12)]

_EARLY = 1800.0  # Noise traders' times are drawn from this long before the open.
_SHORT, _LONG = 20, 50
_MINUTE = 60.0
_PLANS = 32  # A maker's quotes within the coming minute, at most.
_FIRST_SPREAD, _SPREAD_WEIGHT, _SPACING = 50.0, 0.75, 5.0
_LOGNORMAL = 0.2
_ROUND_LOTS = _LOGNORMAL + np.cumsum([0.7, 0.06, 0.004, 0.0329, 1e-3, 6e-4, 4e-4, 5e-4, 3e-4])

_TERMS = np.dtype(
    [
        (name, "f8")
        for name in ["close", "gap", "mean", "noise", "shocks", "reversion", "share", "levels"]
    ]
)
_NOISE = np.dtype([("unused", "i1")])
_VALUE = np.dtype([("order", "i8"), ("estimate", "f8"), ("variance", "f8"), ("time", "f8")])
_MOMENTUM = np.dtype([("seen", "i8"), ("mids", "f8", _LONG)])
_MAKER = np.dtype(
    [(name, "i8") for name in ("first_order", "last_order", "mid", "planned", "quoted")]
    + [("spread", "f8"), ("next_plan", "f8"), ("times", "f8", _PLANS), ("volumes", "i8", _PLANS)]
)


class Abides(Crowd, frozen=True, kw_only=True):
    """Gaps are mean seconds between a trader's turns, and `close` counts from the start.

    Value traders believe that the value, which the scenario must give, moves with `volatility`
    and is drawn back to `mean` at `reversion` a second. They see it with `noise_variance`.
    """

    noise: Count = 1000
    value: Count = 102
    momentum: Count = 12
    makers: Count = 2
    value_gap: Interval = 175.0
    momentum_gap: Interval = 37.0
    maker_gap: Annotated[float, Meta(ge=5, le=1e9)] = 60.0
    mean: Annotated[float, Meta(gt=0, le=1e12)] = 1000.0
    volatility: Size = 0.0158
    reversion: Size = 1.67e-6
    noise_variance: Size = 0.1
    levels: Annotated[int, Meta(ge=1, le=250)] = 10
    share: Size = 0.025
    max_latency: Duration = 0.013
    close: Duration = 23_400.0

    def gather(self, market: Settings, start: float, rng: np.random.Generator) -> list[Members]:
        tick, close = float(market.tick), start + self.close
        beliefs = self.mean / tick, self.noise_variance / tick**2, (self.volatility / tick) ** 2

        def group(role: str, act: Record, records: Record, gap: float, wake: Record) -> Members:
            terms = close, gap, *beliefs, self.reversion, self.share, self.levels
            latency = rng.uniform(0, self.max_latency, len(records))
            return Members(act, records, start + wake, latency, np.array([terms], _TERMS), role)

        # The inverse of the U-quadratic law's distribution function.
        share = 0.5 + np.cbrt((rng.random(self.noise) - 0.5) / 4)
        arrivals = share * (self.close + _EARLY) - _EARLY
        valuers = np.zeros(self.value, _VALUE)
        valuers["estimate"], valuers["time"] = beliefs[0], start
        followers, makers = np.zeros(self.momentum, _MOMENTUM), np.zeros(self.makers, _MAKER)
        makers["mid"], makers["spread"], makers["first_order"] = NONE, _FIRST_SPREAD, 1
        makers["next_plan"] = start + rng.exponential(self.maker_gap, self.makers) - _MINUTE
        first_looks = rng.exponential(self.value_gap, self.value)
        first_mids = rng.exponential(self.momentum_gap, self.momentum)
        return [
            group("noise", _noise, np.zeros(self.noise, _NOISE), 0, arrivals),
            group("value", _value, valuers, self.value_gap, first_looks),
            group("momentum", _momentum, followers, self.momentum_gap, first_mids),
            group("maker", _maker, makers, self.maker_gap, 0.0),
        ]


@step
def _noise(market: Record, me: Record, data: Record) -> float:
    _take(market, BUY if uniform(market) < 0.5 else SELL, _size(market))
    return math.inf


@step
def _value(market: Record, me: Record, data: Record) -> float:
    terms = data[0]
    if math.isnan(value(market)):
        raise ValueError("Value traders need the instrument's value: give it in [values]")
    if open_lots(market, me.order):  # It looks at the book once its own order has left.
        cancel(market, me.order)
        me.order = 0
        return arrival(market)
    estimate = round(_estimate_close(market, me, terms))
    # All is drawn whatever the book shows, so that rival designs meet the same traders.
    lots, coin, depth = _size(market), uniform(market), uniform(market)
    bid, ask = _touch(market, BUY), _touch(market, SELL)
    if bid == NONE or ask == NONE:
        side, price = BUY if coin < 0.5 else SELL, estimate
    else:
        back = 0 if coin < 0.1 else 1 + int(depth * 2 * (ask - bid))
        side, price = (BUY, ask - back) if estimate >= (bid + ask) // 2 else (SELL, bid + back)
    me.order = order(market, side, lots, max(price, 1))
    return _next_turn(market, terms)


@inner
def _estimate_close(market: Record, me: Record, terms: Record) -> float:
    """One step of a Kalman filter, and then the value to be expected at the close."""
    gap, rate = now(market) - me.time, terms.reversion
    kept = math.exp(-rate * gap)
    shocks = terms.shocks * (-math.expm1(-2 * rate * gap) / (2 * rate) if rate else gap)
    prior, variance = terms.mean + kept * (me.estimate - terms.mean), kept**2 * me.variance + shocks
    seen = value(market) + math.sqrt(terms.noise) * normal(market)
    gain = variance / (variance + terms.noise) if terms.noise else 1.0
    me.estimate, me.variance = prior + gain * (seen - prior), (1 - gain) * variance
    me.time = now(market)
    return float(
        terms.mean + math.exp(-rate * (terms.close - me.time)) * (me.estimate - terms.mean)
    )


@step
def _momentum(market: Record, me: Record, data: Record) -> float:
    bid, ask, lots = _touch(market, BUY), _touch(market, SELL), _size(market)
    if bid != NONE and ask != NONE:
        me.mids[me.seen % _LONG] = (bid + ask) / 2
        me.seen += 1
        if me.seen > _LONG:
            short = long = 0.0
            for age in range(_LONG):
                long += me.mids[(me.seen - 1 - age) % _LONG]
                if age == _SHORT - 1:
                    short = long
            _take(market, BUY if short * _LONG >= long * _SHORT else SELL, lots)
    return _next_turn(market, data[0])


@step
def _maker(market: Record, me: Record, data: Record) -> float:
    """It notes the volume a minute before each time at which it will quote."""
    terms = data[0]
    while me.next_plan <= now(market) and me.planned - me.quoted < _PLANS:
        me.times[me.planned % _PLANS] = me.next_plan + _MINUTE
        me.volumes[me.planned % _PLANS] = volume(market)
        me.planned += 1
        me.next_plan += exponential(market, terms.gap)
    if me.quoted < me.planned and me.times[me.quoted % _PLANS] <= now(market):
        if _withdraw(market, me):
            return arrival(market)
        _quote(market, me, terms, volume(market) - me.volumes[me.quoted % _PLANS])
        me.quoted += 1
    when = me.next_plan if me.planned - me.quoted < _PLANS else math.inf
    if me.quoted < me.planned:
        when = min(when, me.times[me.quoted % _PLANS])
    return float(when) if when < terms.close else math.inf


@inner
def _withdraw(market: Record, me: Record) -> bool:
    """Cancel the ladder, and say whether anything was left of it."""
    any_left = False
    for id in range(me.first_order, me.last_order + 1):
        if open_lots(market, id):
            cancel(market, id)
            any_left = True
    me.first_order = me.last_order + 1
    return any_left


@inner
def _quote(market: Record, me: Record, terms: Record, traded: int) -> None:
    bid, ask = _touch(market, BUY), _touch(market, SELL)
    if bid != NONE and ask != NONE:
        me.mid = (bid + ask) // 2
        me.spread += _SPREAD_WEIGHT * (ask - bid - me.spread)
    if me.mid == NONE:
        return
    lots, spacing = max(round(terms.share * traded), 1), max(round(_SPACING * me.spread), 1)
    for depth in range(int(terms.levels)):
        price = me.mid - math.floor(me.spread / 2) - depth * spacing
        if price > 0:
            order(market, BUY, lots, price)
        price = me.mid + math.ceil(me.spread / 2) + depth * spacing
        me.last_order = order(market, SELL, lots, price)


@inner
def _touch(market: Record, side: int) -> int:
    """A design that displays no orders is taken to be a tick either way of its last price."""
    if best(market, BUY) == NONE and best(market, SELL) == NONE and last(market) != NONE:
        return max(last(market) - side, 1)
    return best(market, side)


@inner
def _take(market: Record, side: int, lots: int) -> None:
    price = _touch(market, -side)
    if price != NONE:
        order(market, side, lots, price)


@inner
def _size(market: Record) -> int:
    draw, odd = uniform(market), math.exp(2.9 + 1.2 * normal(market))
    if draw < _LOGNORMAL:
        return max(round(odd), 1)
    hundreds = 1
    while hundreds <= len(_ROUND_LOTS) and draw >= _ROUND_LOTS[hundreds - 1]:
        hundreds += 1
    return 100 * hundreds


@inner
def _next_turn(market: Record, terms: Record) -> float:
    when = now(market) + exponential(market, terms.gap)
    return when if when < terms.close else math.inf
