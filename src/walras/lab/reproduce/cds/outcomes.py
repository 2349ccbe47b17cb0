"""The auction's biased price and its allocations, and what a double auction does instead."""

from dataclasses import replace
from statistics import fmean

from walras.clients.equilibrium.cds import equilibrium_of
from walras.lab.compare.estimates import estimate
from walras.lab.report import Chart
from walras.lab.reproduce.cds.economy import FIGURE_3, gap
from walras.lab.reproduce.findings import Finding, Trial
from walras.lab.reproduce.plots import chart, dots, line, simulated
from walras.lab.reproduce.rigs.cds import TICK, Holding, Settlement, hold_auction, population
from walras.lab.reproduce.rows import Claim, Row, above, below, equal, row
from walras.protocol.designs.cds import Rules
from walras.theory import cds as theory
from walras.theory.cds import STATES, Economy, State

_SIDES = {"buyer": 1, "zero": 0, "seller": -1}
_RULES: dict[Rules, str] = {"isda": "ISDA rules", "double": "double auction"}


def price_bias(trial: Trial) -> list[Finding]:
    economy, size = trial.economy_or(FIGURE_3), trial.size(300, 100)
    majorities = sorted({economy.m, *((0.9,) if trial.quick else (0.55, 0.6, 0.7, 0.8, 0.9, 0.95))})
    fine = [step / 100 for step in range(51, 100, 6 if trial.quick else 1)]
    solved = [equilibrium_of(replace(economy, m=m)) for m in fine]
    rows, traces = [], []
    for colour, state in enumerate(STATES):
        found = []
        for each in (replace(economy, m=m) for m in majorities):
            seeds = trial.seeds(f"price/{state}/{each.m}", 10, 6)
            runs = (
                hold_auction(population(each, state, size, gap(each) / 10, seed), seed)
                for seed in seeds
            )
            claim = (below if state == "high" else above)(each.competitive_price(state))
            label, due = f"{state.title()} state, m = {each.m}", equilibrium_of(each).price(state)
            found.append(row(label, estimate(run.price for run in runs), due, claim, TICK))
        fair_prices = (each.economy.competitive_price(state) for each in solved)
        traces += [
            line(f"{state.title()} state", fine, (each.price(state) for each in solved), colour),
            line("Competitive", fine, fair_prices, colour, "dot"),
            simulated("", majorities, found, colour),
        ]
        rows += found
    method = (
        f"{size} traders make their requests and bid their schedules as ladders of limit orders, "
        "under the ISDA rules with no cap. m is the share whose value fits the state."
    )
    figure = chart("Final price", "m", "Per unit of face", traces)
    return [Finding("Price bias against m (Figure 5)", method, rows, [figure])]


def allocations(trial: Trial) -> list[Finding]:
    economy, size, share = (
        trial.economy_or(FIGURE_3),
        trial.size(200, 60),
        trial.size(25, 50) / 1000,
    )
    table: list[Row] = []
    removed, charts, double_charts = [], [], []
    for state in STATES:
        runs: dict[Rules, list[Settlement]] = {
            rules: [
                hold_auction(
                    population(economy, state, size, share * gap(economy), seed), seed, rules
                )
                for seed in trial.seeds(f"allocations/{state}/{rules}", 10, 6)
            ]
            for rules in _RULES
        }
        holdings = [run.holdings for run in runs["isda"]]
        groups = (
            _group_row(economy, state, high, side, holdings)
            for high in (True, False)
            for side in _SIDES
        )
        table += filter(None, groups)
        price, fair = (
            estimate(run.price for run in runs["double"]),
            economy.competitive_price(state),
        )
        removed.append(
            row(f"Price, {state} state", price, None, equal(fair), TICK + gap(economy) / size**2)
        )
        for rules, name in _RULES.items():
            loss = estimate(_loss(economy, state, run.holdings) for run in runs[rules])
            due = _loss(economy, state, _continuum(economy, state)) if rules == "isda" else 0.0
            # A ladder misses its schedule by less than one step, and the loss is quadratic.
            slack = share**2 / (economy.m * (1 - economy.m))
            removed.append(
                row(f"Gains from trade lost, {state} state, {name}", loss, due, None, slack)
            )
        charts.append(_allocation_chart(economy, state, "isda", holdings[0]))
        double_charts.append(
            _allocation_chart(economy, state, "double", runs["double"][0].holdings)
        )
    return [
        Finding(
            "Allocations (Table I)",
            f"Bonds bought less the efficient amount, by value and CDS position, among {size} "
            f"traders at m = {economy.m}. The paper's word must hold for each. Mixed needs both "
            "signs.",
            table,
            charts,
        ),
        Finding(
            "The double auction removes both",
            "The same traders play Proposition B1, with bids and offers on both sides. The formula "
            "is that of a continuum: the competitive price, and no loss.",
            removed,
            double_charts,
        ),
    ]


def _efficient(economy: Economy, state: State, high: bool) -> float:
    return economy.efficient_allocation(state, economy.value_high if high else economy.value_low)


def _continuum(economy: Economy, state: State) -> list[Holding]:
    """For each value, equally likely traders of the formula."""
    equilibrium, points = equilibrium_of(economy), 500
    benefits = (economy.max_benefit * (point + 0.5) / points for point in range(-points, points))
    positions = list(map(equilibrium.position, benefits))
    return [
        Holding(high, position, equilibrium.allocation(state, worth, position))
        for high, worth in ((True, economy.value_high), (False, economy.value_low))
        for position in positions
    ]


def _group_row(
    economy: Economy, state: State, high: bool, side: str, runs: list[list[Holding]]
) -> Row | None:
    """None if the economy has no such traders."""

    def gaps(holdings: list[Holding]) -> list[float]:
        return [
            each.bonds - _efficient(economy, state, high)
            for each in holdings
            if each.high == high and (each.protection > 0) - (each.protection < 0) == _SIDES[side]
        ]

    found, due = [each for each in map(gaps, runs) if each], gaps(_continuum(economy, state))
    if len(found) < len(runs) or not due:
        return None
    value = "high" if high else "low"
    words = {"too high" if each > 0 else "too low" for run in found for each in run}
    paper = theory.TABLE_I[state, value, side]
    # Where the table says mixed, another economy's positions may all lie on one side.
    applies = paper != "mixed" or economy == FIGURE_3
    claim = Claim(paper, paper == ("mixed" if len(words) > 1 else words.pop())) if applies else None
    label = f"{state.title()} state, {value} value, {'no CDS' if side == 'zero' else f'CDS {side}'}"
    return row(label, estimate(map(fmean, found)), fmean(due), claim, 10 * TICK / economy.bond_cost)


def _loss(economy: Economy, state: State, holdings: list[Holding]) -> float:
    """As a share of the efficient surplus, which is proportional to the variance of values."""
    share, loss = economy.high_share(state), 0.0
    for high, mass in (True, share), (False, 1 - share):
        due = _efficient(economy, state, high)
        loss += mass * fmean((each.bonds - due) ** 2 for each in holdings if each.high == high)
    return loss / (share * (1 - share) * (gap(economy) / economy.bond_cost) ** 2)


def _allocation_chart(
    economy: Economy, state: State, rules: Rules, holdings: list[Holding]
) -> Chart:
    traces, formula = [], _continuum(economy, state)
    reach = formula[0].protection, formula[-1].protection
    for colour, (high, name) in enumerate(((True, "High value"), (False, "Low value"))):
        traces.append(
            line(
                "" if high else "Efficient", reach, [_efficient(economy, state, high)] * 2, 7, "dot"
            )
        )
        if rules == "isda":
            _, positions, bonds = zip(*(each for each in formula if each.high == high), strict=True)
            traces.append(line("", positions, bonds, colour))
        _, positions, bonds = zip(*(each for each in holdings if each.high == high), strict=True)
        traces.append(dots(name, positions, bonds, colour))
    return chart(f"{state.title()} state", "CDS position", "Bonds bought", traces)
