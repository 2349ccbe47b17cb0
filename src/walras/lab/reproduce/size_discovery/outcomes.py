"""What bilateral workups achieve, at the paper's threshold and at the Nash one (section 4.3)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

from walras.lab.report import Chart
from walras.lab.reproduce.findings import Draws, Finding, Trial
from walras.lab.reproduce.plots import chart, diamonds, dots, line, simulated, three_ways
from walras.lab.reproduce.rigs.auctions import continuation
from walras.lab.reproduce.rigs.workups import work_up, work_up_alone
from walras.lab.reproduce.rows import Printed, Row, above, below, printed, row
from walras.lab.reproduce.size_discovery.economy import EXAMPLE, THRESHOLDS, Economy
from walras.theory.workup import gains_by_structure

_FIGURE_3 = {3: printed("0.627"), 1000: printed("0.276")}
_TAGS = {False: "", True: ", Nash"}


def cost_saved(trial: Trial) -> list[Finding]:
    draws, example = trial.draws("pairs", 2, 64, 16, 2), trial.economy_or(EXAMPLE)
    traders = (3, 5, 1000) if trial.quick else (3, 4, 5, 10, 30, 100, 1000)
    method = (
        f"The same {len(draws):,} pairs with exponential inventories work up at each threshold."
    )
    here = [_outcomes(example, nash, draws, _TAGS[nash], None)[:3] for nash in THRESHOLDS]
    names = "Probability", "Volume", "Cost saved"
    figures = [
        chart(f"At {THRESHOLDS[bool(i)]}", "", "", three_ways(names, here[i])) for i in (0, 1)
    ]
    first = Finding("A workup's outcomes (section 4.3)", method, [*here[0], *here[1]], figures)
    economy = trial.economy_or(replace(EXAMPLE, interval=0.0))
    economy, figures_3 = replace(economy, bias=0.0), _FIGURE_3 if trial.is_papers else {}
    papers, nash = (
        [
            _outcomes(replace(economy, n=n), is_nash, draws, f", n = {n}{tag}", figures_3.get(n))
            for n in traders
        ]
        for is_nash, tag in _TAGS.items()
    )

    def against_n(title: str, column: int) -> Chart:
        traces = []
        for colour, (name, table) in enumerate((("At M", papers), ("Nash", nash))):
            rows = [each[column] for each in table]
            traces.append(line(name, traders, (each.formula for each in rows), colour))
            traces.append(simulated("", traders, rows, colour))
        if column == 3 and figures_3:
            traces.append(diamonds(figures_3, (each.value for each in figures_3.values())))
        return chart(title, "Traders", "", traces, "x")

    def columns(*chosen: int) -> list[Row]:
        return [each[column] for table in (papers, nash) for column in chosen for each in table]

    return [
        first,
        Finding(
            "Workup probability and volume",
            f"The same pairs, for each number of traders n{trial.remark(', at Δ = 0')}.",
            columns(0, 1),
            [against_n("Chance of a trade (21)", 0), against_n("Volume (23)", 1)],
        ),
        Finding(
            "Cost saved (Figure 3)",
            "The same workups. Slow trading costs a fixed multiple of the squared excess "
            "inventory, as the auctions above confirm, so the share saved is that square's fall.",
            columns(2, 3),
            [against_n("Of the pair's own cost", 2), against_n("Of any two traders' cost (25)", 3)],
            "The pair saves n/(n + 1) of the paper's R. Its cost (151) leaves out the product of "
            "the two inventories, which is not zero on average when one is a buyer and the other "
            "a seller. R is the pair's saving over the cost of two traders of any sides.",
        ),
    ]


def _outcomes(
    economy: Economy, nash: bool, draws: Draws, tag: str, figure: Printed | None
) -> list[Row]:
    game, n, pairs = economy.pair(nash=nash), economy.n, economy.pairs(draws)
    figure = None if nash else figure

    def dispersion(first: float, second: float) -> float:
        """Of the pair, averaged over the others, who matter only by their variance."""
        fair, others = (first + second) / n, 2 * (n - 2) * (economy.mean_inventory / n) ** 2
        return (first - fair) ** 2 + (second - fair) ** 2 + 2 * others

    volumes = [work_up(game, *pair) for pair in pairs]
    own = [dispersion(*pair) for pair in pairs]
    either = [
        (dispersion(buyer, seller) + dispersion(-buyer, seller)) / 2 for buyer, seller in pairs
    ]
    saved = [
        dispersion(buyer, seller) - dispersion(buyer + qty, seller - qty)
        for (buyer, seller), qty in zip(pairs, volumes, strict=True)
    ]
    chance = draws.mean(each > 0 for each in volumes)
    return [
        row(f"Probability{tag}", chance, game.probability, resolution=1 / len(draws)),
        row(f"Volume{tag}", draws.mean(volumes), game.volume),
        row(f"Of the pair's own cost{tag}", draws.ratio(saved, own), game.exact_cost_saved, figure),
        row(f"Of any two traders' cost{tag}", draws.ratio(saved, either), game.cost_saved, figure),
    ]


def comparative_statics(trial: Trial) -> list[Finding]:
    economy = replace(trial.economy_or(EXAMPLE).playable, bias=0.0)
    draws, rows, charts = trial.draws("statics", 2, 32, 8, 2), [], []
    pairs, factors = economy.pairs(draws), (0.25, 4) if trial.quick else (0.25, 0.5, 1, 2, 4)
    sweeps = {
        "Δ": {
            k * economy.interval: replace(economy, interval=k * economy.interval) for k in factors
        },
        "r": {k * economy.r: replace(economy, r=k * economy.r) for k in factors},
        "n": {float(n): replace(economy, n=n) for n in ((3, 10) if trial.quick else (3, 5, 10))},
    }
    for key, economies in sweeps.items():
        traces, places = [], list(economies)
        for nash, tag in _TAGS.items():
            games = [each.pair(nash=nash) for each in economies.values()]
            volumes = [[work_up(game, *pair) for pair in pairs] for game in games]
            claim, trades = None if nash else below(), [[float(q > 0) for q in v] for v in volumes]
            for low, high in pairwise(range(len(games))):
                step = f"as {key} goes from {places[low]:g} to {places[high]:g}{tag}"
                due = games[high].volume - games[low].volume
                rows.append(
                    row(f"Volume, {step}", draws.lead(volumes[high], volumes[low]), due, claim)
                )
            step = f"as {key} goes from {places[0]:g} to {places[-1]:g}{tag}"
            due = games[-1].probability - games[0].probability
            change = draws.lead(trades[-1], trades[0])
            rows.append(row(f"Probability, {step}", change, due, claim, 1 / len(draws)))
            traces.append(
                line("Nash" if nash else "At M", places, (each.volume for each in games), nash)
            )
            traces.append(dots("", places, map(draws.mean, volumes), nash))
        charts.append(chart(f"Volume against {key}", key, "", traces, "x"))
    method = f"The same {len(pairs):,} pairs work up in each economy. The table gives the changes."
    return [Finding("What makes workups rarer (Proposition 4)", method, rows, charts)]


def ranking(trial: Trial) -> list[Finding]:
    economy = trial.economy_or(EXAMPLE).playable
    later, cost = (
        continuation(economy.auctions, economy.mean_inventory),
        economy.auctions.holding_cost,
    )
    draws = trial.draws("ranking", economy.n, 128 if economy.n < 20 else 16, 16)
    starts = [
        [math.copysign(economy.size(1 - abs(2 * each - 1)), each - 0.5) for each in point]
        for point in draws.points
    ]

    def surplus(trade: Callable[[float, float], float], *, auctions: bool = True) -> list[float]:
        return [
            sum(
                later.payoff(own, sum(start)) if auctions else -cost * own**2
                for own in _pair_off(start, trade)
            )
            + cost * math.fsum(own**2 for own in start)
            for start in starts
        ]

    papers, nash = economy.pair(), economy.pair(nash=True)
    formula = gains_by_structure(papers)
    found = {
        "Workup and auctions": (surplus(partial(work_up, papers)), formula.workup_and_auctions),
        "Nash workup and auctions": (
            surplus(partial(work_up, nash)),
            gains_by_structure(nash).workup_and_auctions,
        ),
        "Auctions only": (surplus(lambda buyer, seller: 0.0), formula.auctions_only),
        "Workup only": (
            surplus(partial(work_up_alone, papers), auctions=False),
            formula.workup_only,
        ),
    }
    rows = [row(name, draws.mean(values), due) for name, (values, due) in found.items()]
    names = list(found)
    figure = chart("Surplus over no trade", "", "", three_ways(names, rows))
    for first, second in (names[0], names[2]), (names[1], names[2]), (names[2], names[3]):
        lead, due = (
            draws.lead(found[first][0], found[second][0]),
            found[first][1] - found[second][1],
        )
        rows.append(row(f"{first} less {second.lower()}", lead, due, above()))
    method = f"The same {len(draws):,} markets of {economy.n} traders under each structure."
    return [Finding("The ranking of three structures (41)", method, rows, [figure])]


def _pair_off(start: Sequence[float], trade: Callable[[float, float], float]) -> list[float]:
    """Everyone's inventory, once buyers and sellers have worked up in pairs."""
    buyers, sellers = [own for own in start if own < 0], [own for own in start if own >= 0]
    for place in range(min(len(buyers), len(sellers))):
        traded = trade(buyers[place], sellers[place])
        buyers[place] += traded
        sellers[place] -= traded
    return buyers + sellers
