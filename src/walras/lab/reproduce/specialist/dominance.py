"""Which design is cheaper wherever the value falls on the grid (Definition 2), and for whom."""

import math
from dataclasses import replace

from walras.lab.reproduce.findings import Finding, Trial
from walras.lab.reproduce.plots import Trace, chart, dots, line
from walras.lab.reproduce.rigs.specialist import LOT, Purchase, equilibrium_floor
from walras.lab.reproduce.rows import Row, above, at_most, below, equal, row
from walras.lab.reproduce.specialist import economy as markets
from walras.lab.reproduce.specialist.economy import Economy
from walras.lab.reproduce.specialist.ticks import HUGE, TINY
from walras.theory import specialist as theory
from walras.theory.specialist import Market
from walras.theory.specialist.sizes import quadrature

RIVALS = ((0.15, 0.6), (0.3, 0.6), (2.4, 1.2), (4.8, 1.2))
"""A tick outside the propositions' range, and the one inside that halving or doubling gives.
Both are multiples of the premium that the specialist must undercut."""

SLACK = 1e-3
"""Of the crowd's premium: how far a finite order may be from the limit."""


def ex_ante(trial: Trial) -> list[Finding]:
    own = trial.economy_or(markets.FIGURE_4)
    informative = (
        [own] * bool(own.impact) if not trial.is_papers else [markets.SQUARE_ROOT, markets.FIGURE_9]
    )
    findings = [_dominance(trial, replace(own, impact=0.0), "Propositions 6 and 7")]
    for economy in informative:
        kind = "linear" if economy.impact_power == 1 else f"power {economy.impact_power:g}"
        findings.append(_dominance(trial, economy, f"Propositions 19 and 20, {kind} impact"))
    return findings


def _buy(market: Market, tick: float, value: float, size: float, *, pure: bool = False) -> Purchase:
    """One order, when the value lies `value` above a price of the grid."""
    first = 1 - round(value / tick % 1, 9) % 1
    return equilibrium_floor(replace(market, tick=tick, first_tick=first), pure=pure).buy(size)


def _places(trial: Trial) -> list[float]:
    count = trial.size(16, 4)
    return [(place + 0.37) / count for place in range(count)]


def _dominance(trial: Trial, economy: Economy, title: str) -> Finding:
    market, rows, charts = economy.market, [], []
    lasts: list[float] = []
    sizes, chances = quadrature(market.sizes, 0)
    revealed = float(chances @ [market.revealed(size) for size in sizes.tolist()])
    entry = min(market.cost / market.buy_probability + revealed, market.crowd)
    for name, limit, size in ("large", market.crowd, HUGE), ("small", entry, TINY):
        unit, traces = float(f"{limit:.2g}"), []
        for colour, rival in enumerate(RIVALS[1:3] if trial.quick else RIVALS):
            outside, inside = (round(each * unit, 12) for each in rival)
            values, qty = (
                [place * max(outside, inside) for place in _places(trial)],
                size * economy.mean_size,
            )
            pairs = [(_buy(market, inside, v, qty), _buy(market, outside, v, qty)) for v in values]
            extra = [new.premium - old.premium for new, old in pairs]
            lasts += [round(new.last - old.last, 9) for new, old in pairs if size == HUGE]
            label = f"Very {name} order, at {inside:.3g} less at {outside:.3g}, at worst"
            rows.append(row(label, max(extra), None, at_most(), SLACK * market.crowd))
            traces.append(
                _joined(f"{inside:.3g} against {outside:.3g}", _places(trial), extra, colour)
            )
        charts.append(
            chart(
                f"Added premium, very {name} order",
                "The value's place in the wider tick",
                "",
                traces,
            )
        )
    is_steep = economy.impact and economy.impact_power >= 1
    fails = any(each.verdict != "agrees" for each in rows[: len(rows) // 2])
    rows.append(
        row("Very large order's last price, in all of these, at worst", max(lasts), None, at_most())
    )
    return Finding(
        f"A middling tick is cheaper at every value ({title})",
        "A tick outside the range is doubled or halved until it lies within. An order meets both "
        f"grids at {len(_places(trial))} values. The table gives the most that the change costs "
        "it.",
        rows,
        charts,
        "Proposition 19 takes the book to weigh nothing in a very large order, since its depth is "
        "bounded. But each share from the book saves the whole impact. If impact grows as fast as "
        "the order, the saving does not vanish, and a tick with a deeper book can be the cheaper. "
        "Only the halved or doubled tick is tried, so another in the range may yet dominate."
        if is_steep and fails
        else "",
    )


def _joined(name: str, places: list[float], values: list[float], colour: int) -> Trace:
    return dots(name, places, values, colour) | {"mode": "lines+markers", "line": {"width": 1}}


def hybrid_against_pure(trial: Trial) -> list[Finding]:
    economy = trial.economy_or(markets.FIGURE_4)
    market, scale = economy.market, economy.mean_size / 25
    floors = equilibrium_floor(market), equilibrium_floor(market, pure=True)
    sizes, fine = (
        [scale * each for each in range(4, 161, 4)],
        [scale * half / 2 for half in range(2, 321)],
    )
    formula = theory.hybrid_and_pure_premiums(fine, market)
    traces, rows = [], []
    for i, name in enumerate(("Hybrid", "Pure")):
        traces.append(line(name, fine, (formula[size][i] for size in fine), i))
        traces.append(dots("", sizes, (each.premium for each in floors[i].buy_each(sizes)), i))
    hybrid, pure = above(0, "hybrid is cheaper"), below(0, "pure is cheaper")
    for lots, claim in (20, equal(0, "the same")), (40, hybrid), (58, pure), (150, hybrid):
        size = scale * lots
        saved, due = floors[1].buy(size).premium - floors[0].buy(size).premium, formula[size]
        label, paper = f"Saved by the hybrid on {size:g} lots", claim if trial.is_papers else None
        rows.append(row(label, round(saved, 12), due[1] - due[0], paper, LOT * market.crowd))
    method = "Orders of each size meet the market, and the same one with no specialist."
    figure = chart("Average premium", "Order, in round lots", "Dollars", traces)
    return [
        Finding("Hybrid against pure market (section 3.2)", method, rows, [figure]),
        _against_continuous(trial, replace(economy, impact=0.0)),
    ]


def _against_continuous(trial: Trial, economy: Economy) -> Finding:
    market = economy.market
    limit = min(market.cost / market.buy_probability, market.crowd)
    finest = 10.0 ** math.ceil(math.log10(market.crowd / trial.size(1000, 500)))
    ticks = [
        float(f"{max(share * limit, finest):.2g}")
        for share in ((0.7,) if trial.quick else (0.3, 0.6, 0.9))
    ]
    rows: list[Row] = []
    charts = []
    for name, size in ("small", TINY * economy.mean_size), ("large", HUGE * economy.mean_size):
        # Continuous prices would be up to one of these ticks cheaper.
        pure, traces = _buy(market, finest, 0.0, size, pure=True).premium - finest, []
        for colour, tick in enumerate(ticks):
            extra = [
                _buy(market, tick, place * tick, size).premium - pure for place in _places(trial)
            ]
            label = f"Very {name} order, hybrid at {tick:g} less pure, at worst"
            rows.append(row(label, max(extra), None, at_most(), finest))
            traces.append(_joined(f"Tick {tick:g}", _places(trial), extra, colour))
        charts.append(
            chart(
                f"Hybrid less pure, very {name} order", "The value's place in the tick", "", traces
            )
        )
    return Finding(
        "A specialist beats continuous prices at both extremes (Proposition 10, part 2)",
        f"A hybrid market with a tick below {limit:.3g} is set against a pure market with a tick "
        f"of {finest:g}, less that tick, at {len(_places(trial))} values.",
        rows,
        charts,
    )
