"""Duffie and Zhu (2017), Size Discovery."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from random import Random
from statistics import fmean

from walras.lab.compare.estimates import estimate
from walras.lab.reproduce.findings import Claim, Finding, Row, Study, Trial, printed, ratio, row
from walras.lab.reproduce.plots import chart, diamonds, dots, line, simulated, three_ways
from walras.lab.reproduce.rigs import size_discovery as rig
from walras.theory import workup as theory
from walras.theory.workup import Auctions, MultilateralWorkup, Workup

EXAMPLE = Workup(Auctions(n=5, interval=1.0))
_FIGURE_3 = {3: printed("0.627"), 1000: printed("0.276")}


def inventory_paths(trial: Trial) -> list[Finding]:
    interval = 0.2 if trial.quick else 0.05
    game = Workup(replace(theory.FIGURE_2.auctions, interval=interval))
    buyer, seller = theory.FIGURE_2_INVENTORIES
    count, start = round(30 / interval), [buyer, seller, 0.0, 0.0, 0.0]
    times = [auction * interval for auction in range(count)]
    rows, traces = [], []
    for colour, with_workup in enumerate((True, False)):
        held = rig.hold_auctions(game.auctions, start, count, workup=with_workup).inventories
        paths = theory.inventory_paths(game, buyer, seller, times, with_workup=with_workup)
        limits = theory.inventory_paths(
            theory.FIGURE_2, buyer, seller, times, with_workup=with_workup
        )
        name, stride, later = ("With" if with_workup else "Without"), count // 20, count // 3
        for place, trader in enumerate(("Buyer", "Seller")):
            seen = [inventories[place] for inventories in held[1:]]
            label = f"{trader} at time 10, {name.lower()} workup"
            rows.append(row(label, seen[later], paths[place][later], resolution=10 * rig.LOT))
            traces.append(line("" if place else f"{name} workup", times, limits[place], colour))
            traces.append(dots("", times[::stride], seen[::stride], colour))
    traded = rig.work_up(theory.FIGURE_2.auctions, buyer, seller)
    formula = theory.FIGURE_2.thresholds.traded(buyer, seller)
    first = row("Traded in the workup", traded, formula, printed("1.2"), rig.LOT)
    method = (
        f"A buyer of 2 and a seller of 1.5 work up, and then five traders bid in a flow market "
        f"every {interval} s. Lines are the paper's continuous limit, and dots are simulated."
    )
    figure = chart("Inventories", "Time", "Inventory", [*traces, diamonds([0, 0], [-0.8, 0.3])])
    return [Finding("Inventory paths (Figure 2)", method, [first, *rows], [figure])]


def cost_saved(trial: Trial) -> list[Finding]:
    traders = (3, 5, 1000) if trial.quick else (3, 4, 5, 10, 30, 100, 1000)
    pairs = trial.size(4000, 400)
    by_size = [_pairs_among(n, pairs, trial.rng(f"pairs/{n}")) for n in traders]
    chances, volumes, own, paper = (list(rows) for rows in zip(*by_size, strict=True))
    method = (
        f"{pairs:,} pairs with exponential inventories work up for each number of traders n, "
        "foreseeing continuous auctions."
    )
    activity = [
        chart("Chance of a trade (21)", "Traders", "", three_ways(traders, chances), "x"),
        chart("Volume (23)", "Traders", "", three_ways(traders, volumes), "x"),
    ]
    saved = [
        line("R (25)", traders, (each.formula for each in paper), 1),
        simulated("Of any two traders' cost", traders, paper, 1),
        line("R n/(n + 1)", traders, (each.formula for each in own)),
        simulated("Of the pair's own cost", traders, own),
        diamonds(_FIGURE_3, (figure.value for figure in _FIGURE_3.values())),
    ]
    return [
        Finding("Workup probability and volume", method, chances + volumes, activity),
        Finding(
            "Cost saved (Figure 3)",
            "The same workups. Slow trading costs a fixed multiple of the squared excess "
            "inventory, as the auctions below confirm, so the share saved is that square's fall.",
            own + paper,
            [chart("Share of the cost saved", "Traders", "", saved, "x")],
            "The pair saves n/(n + 1) of the paper's R. Its cost (151) leaves out the product of "
            "the two inventories, which is not zero on average when one is a buyer and the other "
            "a seller. R is the pair's saving over the cost of two traders of any sides.",
        ),
    ]


def _pairs_among(n: int, pairs: int, rng: Random) -> tuple[Row, Row, Row, Row]:
    game = Workup(Auctions(n=n, interval=0.0))
    volumes, savings, own_costs, any_costs = [], [], [], []
    for _ in range(pairs):
        buyer, seller = -rng.expovariate(1), rng.expovariate(1)
        # The n − 2 others matter only by their sum: a difference of two gamma variables.
        others = rng.gammavariate(n - 2, 1) - rng.gammavariate(n - 2, 1)
        traded = rig.work_up(game.auctions, buyer, seller)
        before = _dispersion(buyer, seller, others, n)
        volumes.append(traded)
        savings.append(before - _dispersion(buyer + traded, seller - traded, others, n))
        own_costs.append(before)
        any_costs.append((before + _dispersion(-buyer, seller, others, n)) / 2)
    own, either, figure = ratio(savings, own_costs), ratio(savings, any_costs), _FIGURE_3.get(n)
    return (
        row(f"Probability, n = {n}", estimate(each > 0 for each in volumes), game.probability),
        row(f"Volume, n = {n}", estimate(volumes), game.volume),
        row(f"Of the pair's own cost, n = {n}", own, game.exact_cost_saved, figure),
        row(f"Of any two traders' cost, n = {n}", either, game.cost_saved, figure),
    )


def _dispersion(first: float, second: float, others: float, n: int) -> float:
    fair = (first + second + others) / n
    return (first - fair) ** 2 + (second - fair) ** 2


def multilateral(trial: Trial) -> list[Finding]:
    refills = (0.25, 0.5) if trial.quick else (0.0, 0.25, 0.5, 0.7)
    games = trial.size(1000, 100)
    volumes, worst = [], 0.0
    for refill in refills:
        game, rng = MultilateralWorkup(refill=refill), trial.rng(f"queues/{refill}")
        totals = []
        for _ in range(games):
            queues = _queues(refill, rng)
            traded = rig.work_up_queues(game, *queues)
            due = (match.quantity for match in game.play(*queues))
            gaps = (abs(got - owed) for got, owed in zip_longest(traded, due, fillvalue=0.0))
            worst = max(worst, max(gaps, default=0.0))
            totals.append(sum(traded))
        plays = (game.play(*_queues(refill, rng)) for _ in range(30 * games))
        expected = fmean(sum(match.quantity for match in play) for play in plays)
        volumes.append(row(f"Volume, q = {refill}", estimate(totals), expected))
    method = (
        f"{games:,} workups for each chance q that a trader who leaves is replaced. Traders learn "
        "the state from public drop-outs. The formula is Proposition 9, averaged over other queues."
    )
    gap = row("Largest gap between a trade and Proposition 9", worst, 0.0, None, 10 * rig.LOT)
    figure = chart("Volume", "Chance of replacement, q", "", three_ways(refills, volumes))
    return [Finding("Multilateral workup", method, [*volumes, gap], [figure])]


def _queues(refill: float, rng: Random) -> tuple[list[float], list[float]]:
    def queue(sign: int) -> list[float]:
        inventories = [sign * rng.expovariate(1)]
        while rng.random() < refill:
            inventories.append(sign * rng.expovariate(1))
        return inventories

    return queue(-1), queue(1)


def welfare(trial: Trial) -> list[Finding]:
    later = rig.Continuation(EXAMPLE.auctions, trial.rng("auctions"))
    return [_auctions(later), _ranking(trial, later), _deviations(trial, later)]


def _auctions(later: rig.Continuation) -> Finding:
    auctions, path = EXAMPLE.auctions, later.paths[0]
    start, total = path.inventories[0], sum(path.inventories[0])
    formula = [auctions.utility(own, total) - auctions.value * own for own in start]
    payoffs = zip(start, rig.realised_payoffs(auctions, path), formula, strict=True)
    rows = [row("Price (9)", path.prices[0], auctions.price(total), resolution=1e-6)]
    rows += [
        row(f"Payoff from an inventory of {own:.2f}", realised, expected, resolution=1e-6)
        for own, realised, expected in sorted(payoffs)
    ]
    rows.append(row("Largest miss of the quadratic fit", later.residual, 0.0, resolution=1e-6))
    method = (
        "Five traders bid in 50 auctions, one a second. A payoff is the gain on fills less the "
        "holding costs. A quadratic fitted to three such runs values the inventories below."
    )
    return Finding("The double auctions (Propositions 1 and 2)", method, rows, [])


def _ranking(trial: Trial, later: rig.Continuation) -> Finding:
    auctions, rng, markets = EXAMPLE.auctions, trial.rng("ranking"), trial.size(2000, 200)
    gains = []
    for _ in range(markets):
        start = [rig.draw_inventory(rng) for _ in range(auctions.n)]
        idle = -auctions.holding_cost * math.fsum(own**2 for own in start)
        both = sum(later.payoff(own, sum(start)) for own in _pair_off(start, None))
        auctions_only = sum(later.payoff(own, sum(start)) for own in start)
        workup_only = -auctions.holding_cost * math.fsum(own**2 for own in _pair_off(start, 0.0))
        gains.append((both - idle, auctions_only - idle, workup_only - idle))
    formula = theory.gains_by_structure(EXAMPLE)
    expected = formula.workup_and_auctions, formula.auctions_only, formula.workup_only
    names = "Workup and auctions", "Auctions only", "Workup only"
    rows = [row(names[i], estimate(each[i] for each in gains), expected[i]) for i in range(3)]
    figure = chart("Surplus over no trade", "", "", three_ways(names, rows))
    for i in range(2):
        lead = estimate(each[i] - each[i + 1] for each in gains)
        label, claim = f"{names[i]} less {names[i + 1].lower()}", Claim("above 0", lead.sign > 0)
        rows.append(row(label, lead, expected[i] - expected[i + 1], claim))
    method = f"The same {markets:,} markets of five traders under each structure."
    return Finding("The ranking of three structures (41)", method, rows, [figure])


def _pair_off(start: Sequence[float], threshold: float | None) -> list[float]:
    """Everyone's inventory, once buyers and sellers have worked up in pairs."""
    buyers, sellers = [own for own in start if own < 0], [own for own in start if own >= 0]
    for place in range(min(len(buyers), len(sellers))):
        pair = buyers[place], sellers[place]
        traded = rig.work_up(EXAMPLE.auctions, *pair, (threshold, threshold))
        buyers[place], sellers[place] = pair[0] + traded, pair[1] - traded
    return buyers + sellers


def _deviations(trial: Trial, later: rig.Continuation) -> Finding:
    rng, rows = trial.rng("deviations"), []
    pairs = [(-rng.expovariate(1), rng.expovariate(1)) for _ in range(trial.size(3000, 500))]
    paper, nash = EXAMPLE.threshold, EXAMPLE.nash_thresholds.buyer
    traces = []
    for colour, (name, rival) in enumerate((("M", paper), ("the Nash threshold", nash))):
        tried = (0.55,) if trial.quick else (0.2, 0.55, 0.9)
        staying = _buyer_payoffs(pairs, rival, rival, later)
        found = []
        for own in tried:
            moving = _buyer_payoffs(pairs, own, rival, later)
            gain = estimate(new - old for new, old in zip(moving, staying, strict=True))
            claim = Claim("0 or less", gain.sign <= 0) if rival == paper else None
            label = f"From {name} ({rival:.3f}) to {own}"
            found.append(row(label, gain, _deviation_gain(own, rival), claim))
        grid = [step / 50 for step in range(5, 51)]
        curve = (_deviation_gain(own, rival) for own in grid)
        traces += [
            line(f"Against {name}", grid, curve, colour),
            simulated("", tried, found, colour),
        ]
        rows += found
    return Finding(
        "Is the threshold a best response?",
        f"In {len(pairs):,} workups the buyer moves his threshold, and the seller keeps to the old "
        "one. The other inventories, which average out, are zero. The table gives his gain.",
        rows,
        [chart("Gain from deviating", "The buyer's threshold", "", traces)],
        "A buyer gains by stopping earlier than M. The paper's condition (74) lets his choice move "
        "the total inventory, when it moves only the quantity traded. Against the Nash threshold, "
        "no deviation gains.",
    )


def _buyer_payoffs(
    pairs: Sequence[tuple[float, float]], own: float, rival: float, later: rig.Continuation
) -> list[float]:
    traded = (rig.work_up(EXAMPLE.auctions, *pair, (own, rival)) for pair in pairs)
    return [later.payoff(pair[0] + qty, sum(pair)) for pair, qty in zip(pairs, traded, strict=True)]


def _deviation_gain(own: float, rival: float) -> float:
    """The integral of the buyer's marginal payoff, which is linear and zero at his best response.

    His threshold t matters with density exp(−t − rival)/2, for inventories of mean 1.
    """
    auctions = EXAMPLE.auctions
    best = EXAMPLE.best_response(theory.Thresholds(rival, rival)).buyer
    curvature = auctions.holding_cost * (auctions.drag + (1 - auctions.drag) / auctions.n)

    def payoff(threshold: float) -> float:
        return curvature * math.exp(-threshold - rival) * (threshold + 1 - best)

    return payoff(own) - payoff(rival)


STUDY = Study(
    "Size discovery",
    "Duffie and Zhu (2017), Size Discovery",
    (inventory_paths, cost_saved, multilateral, welfare),
)
