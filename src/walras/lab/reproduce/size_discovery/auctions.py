"""Price discovery: the double auctions, alone and after size discovery (section 3, appendix D)."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from walras.lab.compare.estimates import Estimate, estimate
from walras.lab.reproduce.findings import Finding, Trial
from walras.lab.reproduce.plots import chart, diamonds, dots, gains, line, simulated, three_ways
from walras.lab.reproduce.rigs import auctions as rig
from walras.lab.reproduce.rigs.workups import LOT, work_up
from walras.lab.reproduce.rows import Row, below, deviation, equal, row
from walras.lab.reproduce.size_discovery.economy import EXAMPLE, Economy
from walras.theory import workup as theory

BOLDNESS = (0.5, 0.8, 1.25, 2.0)


def inventory_paths(trial: Trial) -> list[Finding]:
    limit = trial.economy_or(replace(EXAMPLE, interval=0.0))
    economy = (
        replace(limit, interval=0.05) if trial.is_papers and not trial.quick else limit.playable
    )
    game, count = economy.pair(), math.ceil(3 / (economy.r * economy.interval)) + 2
    buyer, seller = (economy.mean_inventory * each for each in theory.FIGURE_2_INVENTORIES)
    start = [buyer, seller] + [0.0] * (economy.n - 2)
    times = [auction * economy.interval for auction in range(count)]
    traded, formula = work_up(limit.pair(), buyer, seller), limit.pair().thresholds
    rows = [
        row(
            "Traded in the workup", traded, formula.traded(buyer, seller), trial.printed("1.2"), LOT
        )
    ]
    traces, stride, later = [], max(count // 20, 1), count // 3
    for colour, with_workup in enumerate((True, False)):
        held = rig.hold_auctions(game, start, count, venue="workup" if with_workup else None).held
        paths, drawn = (
            theory.inventory_paths(each, buyer, seller, times, with_workup=with_workup)
            for each in (game, limit.pair())
        )
        name = "With" if with_workup else "Without"
        for place, trader in enumerate(("Buyer", "Seller")):
            seen = held[:, place].tolist()
            label = f"{trader} at time {times[later]:.3g}, {name.lower()} workup"
            rows.append(row(label, seen[later], paths[place][later], resolution=10 * LOT))
            traces.append(line("" if place else f"{name} workup", times, drawn[place], colour))
            traces.append(dots("", times[::stride], seen[::stride], colour))
    if trial.is_papers:
        traces.append(diamonds([0, 0], [-0.8, 0.3]))
    method = (
        f"A buyer of {-buyer:g} and a seller of {seller:g} work up, and then {economy.n} traders "
        f"bid in a flow market every {economy.interval:g} s. Lines are the formula"
        f"{trial.remark(' for continuous trading')}, and dots are simulated."
    )
    figure = chart("Inventories", "Time", "Inventory", traces)
    note = (
        f"Auctions {limit.interval:g} s apart are too many to play. Here, and below wherever they "
        f"are played or compared, they are {economy.interval:g} s apart."
    )
    is_changed = not trial.is_papers and economy != limit
    return [Finding("Inventory paths (Figure 2)", method, rows, [figure], note * is_changed)]


def double_auctions(trial: Trial) -> list[Finding]:
    economy = trial.economy_or(EXAMPLE).playable
    auctions, slack = economy.auctions, 1e-5 * economy.scale
    later = rig.continuation(auctions, economy.mean_inventory)
    start, path = later.starts[0], later.paths[0]
    total, payoffs = sum(start), rig.realised_payoffs(auctions, path)
    rows = [row("Price (9)", path.prices[0], auctions.price(total), resolution=1e-5)]
    for own, payoff in sorted(zip(start[:5], payoffs.tolist(), strict=False)):
        formula = auctions.utility(own, total) - auctions.value * own
        rows.append(row(f"Payoff from an inventory of {own:.2f}", payoff, formula, None, slack))
    rows.append(row("Largest miss of the quadratic fit", later.residual, 0.0, None, slack))
    tests = []
    for boldness in BOLDNESS:
        bold = rig.hold_auctions(economy.pair(), start, len(path.prices), boldness=[boldness])
        gain = rig.realised_payoffs(auctions, bold)[0] - payoffs[0]
        tests.append(deviation(f"Gain from {boldness} times the schedule", gain, None, slack))
    method = (
        f"{economy.n} traders bid in {len(path.prices)} auctions, {economy.interval:g} s apart. A "
        "payoff is the gain on fills less the holding costs, and a quadratic fitted to two runs "
        "values the workups below. Then one trader scales his schedule in every auction."
    )
    trace = gains("", [each - 1 for each in BOLDNESS], tests)
    figure = chart("Gain from deviating", "Share added to the schedule", "", [trace])
    return [Finding("The double auctions (Propositions 1 and 2)", method, rows + tests, [figure])]


def later_shocks(trial: Trial) -> list[Finding]:
    economy = trial.economy_or(EXAMPLE)
    # These runs last until the asset has almost surely paid, so their auctions are further apart.
    economy = replace(economy, interval=max(economy.interval, round(0.1 / economy.r, 12)))
    game, auctions, n = economy.pair(), economy.auctions, economy.n
    count = math.ceil(6 / (economy.r * economy.interval)) + 1
    last, variance = rig.chances_of_last(auctions, count), economy.shock_variance * economy.interval
    rng, flat = np.random.default_rng(trial.rng("shocks").getrandbits(48)), [0.0] * n
    shocks = rng.normal(0, math.sqrt(variance), (trial.size(12, 4), count, n))
    # Each run has a twin in which the others' shocks are opposite, which steadies a deviation.
    shocks = np.stack([shocks, shocks * np.array([1] + [-1] * (n - 1))], axis=1).reshape(
        -1, count, n
    )

    def payoffs(start: list[float], drawn: rig.Floats, boldness: float = 1.0) -> rig.Floats:
        path = rig.hold_auctions(game, start, count, shocks=drawn, boldness=[boldness])
        return rig.realised_payoffs(auctions, path)

    paths = [rig.hold_auctions(game, flat, count, shocks=each) for each in shocks]
    runs = [rig.realised_payoffs(auctions, path) for path in paths]
    # Even shared at once, a shock costs something. That part is known, and most of the noise.
    luck = [
        last @ (path.held.mean(axis=1) ** 2 - np.arange(count) * variance / n) for path in paths
    ]
    costs = (
        run.mean() + auctions.holding_cost * each for run, each in zip(runs, luck, strict=True)
    )
    theta = auctions.utility(0, 0, economy.shock_variance)
    slack = abs(theta) / 200  # For the shocks that would come after the run.
    rows = [row("Θ: a trader's payoff from shocks alone", _by_twins(costs), theta, below(), slack)]
    start = rig.continuation(auctions, economy.mean_inventory).starts[0]
    both = (payoffs(start, shocks[0]) + payoffs(start, -shocks[0])) / 2
    miss = float(np.abs(both - payoffs(start, 0 * shocks[0]) - runs[0]).max())
    rows.append(
        row("Largest effect of initial inventories on Θ", miss, None, equal(0), slack / 100)
    )
    for boldness in (0.4, 2.5):
        tried = zip(shocks, runs, strict=True)
        gain = _by_twins(payoffs(flat, each, boldness)[0] - run[0] for each, run in tried)
        rows.append(deviation(f"Gain from {boldness} times the schedule", gain))
    times, kept = (
        (np.arange(count) * economy.interval).tolist(),
        (1 - auctions.fraction_traded) ** 2,
    )
    formula = variance * (1 - 1 / n) * kept * (1 - kept ** np.arange(count)) / (1 - kept)
    spreads, stride = np.array([path.held.var(axis=1) for path in paths]).T, max(count // 20, 1)
    traces = [
        line("Formula", times, formula.tolist()),
        dots("Simulated", times[::stride], map(_by_twins, spreads[::stride].tolist())),
    ]
    method = (
        f"After each of {count} auctions {economy.interval:g} s apart, every inventory takes a "
        f"normal shock of variance {variance:g}, in {len(runs)} runs. Shocks and their opposites, "
        "from other inventories, show that Θ is a constant, which is why shocks leave the "
        "workup's thresholds alone."
    )
    figure = chart("What the auctions never share out", "Time", "Variance of inventories", traces)
    return [Finding("Later inventory shocks (Θ in Proposition 2)", method, rows, [figure])]


def _by_twins(values: Iterable[float]) -> Estimate:
    return estimate(np.fromiter(values, np.float64).reshape(-1, 2).mean(axis=1).tolist())


def opening_auction(trial: Trial) -> list[Finding]:
    economy, shares = trial.economy_or(EXAMPLE).playable, (0.05, 0.2, 0.4, 0.6, 0.8, 1.0)
    rows = [_best_reply(economy, share) for share in shares]
    traces = [*three_ways(shares, rows)[:1], simulated("Simulated", shares, rows)]
    traces.append(line("An equilibrium", (0, 1), (1, 1), 7, "dot"))
    method = (
        "An extra auction comes just before the first. The others' schedules shed a share d of "
        "their excess inventories in it. One trader tries three schedules, whose payoffs fix his "
        "best trade. It is always less than theirs, so only d = 0 is an equilibrium."
    )
    figure = chart("The best trade, as a share of the others'", "d", "", traces)
    return [Finding("An opening auction trades nothing (appendix D)", method, rows, [figure])]


def _best_reply(economy: Economy, share: float) -> Row:
    auctions, n = economy.auctions, economy.n
    later, usual = (
        rig.continuation(auctions, economy.mean_inventory),
        share / auctions.fraction_traded,
    )
    start, trades, payoffs = later.starts[0], [], []
    for own in (0.5, 1.0, 1.5):
        path = rig.hold_auctions(
            economy.pair(), start, 1, boldness=[own * usual] + [usual] * (n - 1)
        )
        trades.append(path.bought[0, 0])
        gain = (auctions.value - path.prices[0]) * path.bought[0, 0]
        payoffs.append(gain + later.payoff(path.held[0, 0], sum(start)))
    curve, slope, _ = np.polyfit(np.array(trades) / trades[1], payoffs, 2)
    left = auctions.drag * (n - 1)
    formula = (1 + left) / (2 + left * share)  # From (157).
    return row(f"Best trade, d = {share}", -slope / (2 * curve), formula, below(1), 1e-3)
