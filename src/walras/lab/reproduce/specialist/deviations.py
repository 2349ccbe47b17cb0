"""Whether the book and the clean-up price are best responses, and what the specialist gets."""

from dataclasses import replace

from walras.lab.report import Chart
from walras.lab.reproduce.findings import Draws, Finding, Trial
from walras.lab.reproduce.plots import chart, diamonds, gains, line, simulated
from walras.lab.reproduce.rigs.specialist import LOT, Floor, Purchase, equilibrium_floor
from walras.lab.reproduce.rows import Row, deviation, equal, row
from walras.lab.reproduce.specialist import economy as markets
from walras.lab.reproduce.specialist.economy import filled_levels, name_of, sizes_of
from walras.theory.specialist import Market, solve

SHARES = (-0.5, -0.1, 0.1, 0.5)
"""Of a level's depth: what a value trader withdraws from the back of the queue, or adds there."""

STRAYS = (-2, -1, 1, 2)


def best_responses(trial: Trial) -> list[Finding]:
    economies = {"": trial.economy_or(markets.FIGURE_4)}
    if trial.is_papers and not trial.quick:
        economies |= {", Figure 9": markets.FIGURE_9, ", square root": markets.SQUARE_ROOT}
    draws, rows, charts = trial.draws("best responses", 1, 64, 16), [], []
    strays, traces = [], []
    for colour, (tag, economy) in enumerate(economies.items()):
        market = economy.market
        usual = equilibrium_floor(market).buy_each(sizes_of(market, draws))
        found, figure = _value_traders(
            market, draws, usual, tag, (-0.5, 0.5) if trial.quick else SHARES
        )
        rows += found
        charts.append(figure)
        found = _specialist(market, draws, usual, tag)
        traces.append(gains(tag[2:] or trial.remark("Figure 4"), STRAYS, found, colour))
        strays += found
    return [
        Finding(
            "Do value traders gain by entering or leaving? (Definitions 1 and 3)",
            "One value trader adds a share of a price's depth to the back of its queue, or "
            f"withdraws it. The table gives his gain a share, over {len(draws):,} orders. Above "
            "the first price a level fills whole or not at all, so he is indifferent to "
            "withdrawing.",
            rows,
            charts,
        ),
        Finding(
            "Does the specialist gain by another price? (1)",
            "On the same orders, the specialist names a price some ticks from its usual one.",
            strays,
            [chart("Gain on an order", "Ticks added", "Dollars × round lots", traces)],
        ),
    ]


def _value_traders(
    market: Market, draws: Draws, usual: list[Purchase], tag: str, shares: tuple[float, ...]
) -> tuple[list[Row], Chart]:
    book, rows, traces = solve(market), [], []
    for colour, level in enumerate(filled_levels(book)):
        depth, name, found = book.depths[level - 1], name_of(market, level), []
        # Where a threshold falls within its stratum of sizes may be the same in every block.
        slack = 2 * market.premium(level) / len(draws)

        def profits(
            bought: list[Purchase], ahead: float, qty: float, at: int = level
        ) -> list[float]:
            """On each share of an order for `qty` that has `ahead` before it in the queue."""
            filled = (max(each.taken.get(at, 0.0) - ahead, 0.0) / qty for each in bought)
            margins = (market.premium(at) - market.revealed(each.size) for each in bought)
            pairs = zip(filled, margins, strict=True)
            return [market.buy_probability * part * margin - market.cost for part, margin in pairs]

        for share in shares:
            qty = abs(share) * depth
            if share > 0:
                deeper = [
                    each + qty * (at == level) for at, each in enumerate(book.depths, start=1)
                ]
                gain = profits(
                    Floor(market, deeper).buy_each(each.size for each in usual), depth, qty
                )
            else:
                gain = [-each for each in profits(usual, depth - qty, qty)]
            label = f"{'Adds' if share > 0 else 'Withdraws'} {abs(share):.0%} at {name}{tag}"
            found.append(deviation(label, draws.mean(gain), None, slack, within=market.cost / 10))
        margin = [market.premium(level) - market.revealed(each.size) for each in usual]
        last = draws.mean(
            market.buy_probability * gain * (level in each.emptied) - market.cost
            for each, gain in zip(usual, margin, strict=True)
        )
        rows += [
            row(f"Profit on the last share at {name}{tag}", last, None, equal(0), slack),
            *found,
        ]
        traces.append(gains(name, shares, found, colour))
    return rows, chart(f"Gain a share{tag}", "Share of the depth added", "Dollars", traces)


def _specialist(market: Market, draws: Draws, usual: list[Purchase], tag: str) -> list[Row]:
    rows = []
    for ticks in STRAYS:
        floor = Floor(market, solve(market).depths, stray=ticks)
        gain = draws.mean(
            floor.buy(each.size).specialists_profit - each.specialists_profit for each in usual
        )
        rows.append(deviation(f"Adds {ticks} ticks{tag}", gain, None, LOT * market.tick))
    return rows


def specialists_share(trial: Trial) -> list[Finding]:
    economy, draws = trial.economy_or(markets.FIGURE_4), trial.draws("share", 1, 256, 32, 1)
    market, costs = economy.market, [economy.cost * step / 8 for step in range(4, 13)]
    book, sizes = solve(market), sizes_of(market, draws)

    def of_an_order(label: str, cost: float, rounding: float | None) -> Row:
        bought = equilibrium_floor(replace(market, cost=cost)).buy_each(sizes)
        share = draws.mean(each.from_specialist / each.size for each in bought)
        due = solve(replace(market, cost=cost)).order_share()
        return row(label, share, due, trial.printed("0.086", rounding), LOT)

    # The printed cost stands for any from 0.0185 to 0.0195, and those move the share this far.
    rows = [of_an_order("Mean share of an order", economy.cost, 0.003)]
    books = [solve(replace(market, cost=cost)) for cost in costs]
    traces = [
        line("Of an order", costs, (each.order_share() for each in books)),
        simulated("", [economy.cost], rows),
    ]
    if trial.is_papers:
        rows.append(of_an_order("The same, at a cost of 0.01925", 0.01925, None))
        traces.append(diamonds([economy.cost], [0.086]))
    bought = Floor(market, book.depths).buy_each(sizes)
    volume = draws.ratio((each.from_specialist for each in bought), sizes)
    rows.append(row("Share of volume", volume, book.shares().specialist, None, LOT))
    traces.append(line("Of volume", costs, (each.shares().specialist for each in books), 1))
    traces.append(simulated("", [economy.cost], rows[-1:], 1))
    return [
        Finding(
            "The specialist's share",
            f"{len(sizes):,} orders meet the equilibrium book.",
            rows,
            [chart("The specialist's share", "Cost of a limit order", "", traces)],
            trial.remark(
                "The paper chose its cost of 0.019 to give the specialist 8.6%. That very likely "
                "means the mean share of an order, which is 8.6% at 0.01925. The share of volume "
                "is much larger, since the specialist takes most of a large order."
            ),
        )
    ]
