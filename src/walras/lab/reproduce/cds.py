"""Du and Zhu (2017), Are CDS Auctions Biased and Inefficient?"""

from statistics import fmean

from walras.clients.equilibrium import ShadingDealer
from walras.clients.equilibrium.cds import equilibrium_at
from walras.lab.compare.estimates import Estimate, estimate
from walras.lab.report import Chart
from walras.lab.reproduce.findings import Claim, Finding, Row, Study, Trial, row
from walras.lab.reproduce.plots import chart, dots, line, simulated
from walras.lab.reproduce.rigs.cds import TICK, Design, Holding, hold_auction
from walras.protocol.designs.cds import Rules
from walras.theory import cds as theory
from walras.theory.cds import STATES, State

M = 0.7
CAP = 0.01
DEALERS = 8
_SIDES = {"buyer": 1, "zero": 0, "seller": -1}


def price_bias(trial: Trial) -> list[Finding]:
    majorities = (0.7, 0.9) if trial.quick else (0.55, 0.6, 0.7, 0.8, 0.9, 0.95)
    fine = [step / 100 for step in range(51, 100, 6 if trial.quick else 1)]
    rows, traces = [], []
    for colour, state in enumerate(STATES):
        found = []
        for m in majorities:
            equilibrium = equilibrium_at(m)
            fair = equilibrium.economy.competitive_price(state)
            price = _price(trial, Design("isda", m, state, trial.size(400, 100), 0.1))
            below = state == "high"
            holds = ((price.high or 0) < fair) if below else ((price.low or 0) > fair)
            claim = Claim(f"{'below' if below else 'above'} {fair:.2f}", holds)
            label = f"{state.title()} state, m = {m}"
            found.append(row(label, price, equilibrium.price(state), claim, TICK))
        solved = [equilibrium_at(m) for m in fine]
        fair_prices = (each.economy.competitive_price(state) for each in solved)
        traces += [
            line(f"{state.title()} state", fine, (each.price(state) for each in solved), colour),
            line("Competitive", fine, fair_prices, colour, "dot"),
            simulated("", majorities, found, colour),
        ]
        rows += found
    method = (
        f"{trial.size(400, 100)} traders make their requests and bid their schedules as ladders of "
        "limit orders, under the ISDA rules with no cap. m is the share whose value fits the state."
    )
    figure = chart("Final price", "m", "Per unit of face", traces)
    return [Finding("Price bias against m (Figure 5)", method, rows, [figure])]


def _price(trial: Trial, design: Design) -> Estimate:
    seeds = trial.seeds(f"price/{design}", 12, 6)
    return estimate(hold_auction(design, seed).price for seed in seeds)


def allocations(trial: Trial) -> list[Finding]:
    traders, step = trial.size(200, 60), trial.size(25, 50) / 1000
    table, removed, charts, double_charts = [], [], [], []
    for state in STATES:
        runs = {}
        for rules in ("isda", "double"):
            design = Design(rules, M, state, traders, step)
            seeds = trial.seeds(f"allocations/{design}", 12, 8)
            runs[rules] = [hold_auction(design, seed) for seed in seeds]
        groups = [(value, side) for value in ("high", "low") for side in _SIDES]
        for value, side in groups:
            table.append(_group_row(state, value, side, [run.holdings for run in runs["isda"]]))
        fair = equilibrium_at(M).economy.competitive_price(state)
        price = estimate(run.price for run in runs["double"])
        removed.append(row(f"Price, {state} state", price, fair, None, TICK))
        for rules, name in (("isda", "ISDA rules"), ("double", "double auction")):
            loss = estimate(_loss(state, run.holdings) for run in runs[rules])
            label = f"Gains from trade lost, {state} state, {name}"
            # A ladder misses its schedule by less than one step, and the loss is quadratic.
            resolution = step**2 / (M * (1 - M))
            removed.append(row(label, loss, _formula_loss(state, rules), None, resolution))
        charts.append(_allocation_chart(state, "isda", runs["isda"][0].holdings))
        double_charts.append(_allocation_chart(state, "double", runs["double"][0].holdings))
    return [
        Finding(
            "Allocations (Table I)",
            f"Bonds bought less the efficient amount, by value and CDS position, among {traders} "
            f"traders at m = {M}. The paper's word must hold for each. Mixed needs both signs.",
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


def _gap(state: State, holding: Holding) -> float:
    return holding.bonds - equilibrium_at(M).economy.efficient_allocation(state, holding.high)


def _formula_holdings(state: State, high: bool) -> list[Holding]:
    """Equally likely traders of the continuum."""
    equilibrium, points = equilibrium_at(M), 1000
    reach = equilibrium.economy.max_benefit
    benefits = (reach * (2 * (point + 0.5) / points - 1) for point in range(points))
    return [
        Holding(high, position, equilibrium.allocation(state, high, position))
        for position in map(equilibrium.position, benefits)
    ]


def _group_row(state: State, value: str, side: str, runs: list[list[Holding]]) -> Row:
    def gaps(holdings: list[Holding]) -> list[float]:
        return [
            _gap(state, each)
            for each in holdings
            if each.high == (value == "high")
            and (each.protection > 0) - (each.protection < 0) == _SIDES[side]
        ]

    words = {"too high" if gap > 0 else "too low" for run in runs for gap in gaps(run)}
    paper = theory.TABLE_I[state, value, side]
    claim = Claim(paper, paper == ("mixed" if len(words) > 1 else words.pop()))
    formula = fmean(gaps(_formula_holdings(state, value == "high")))
    label = f"{state.title()} state, {value} value, {'no CDS' if side == 'zero' else f'CDS {side}'}"
    return row(label, estimate(fmean(gaps(run)) for run in runs), formula, claim, TICK)


def _loss(state: State, holdings: list[Holding]) -> float:
    """As a share of the efficient surplus, which is proportional to the variance of values."""
    return fmean(_gap(state, each) ** 2 for each in holdings) / (M * (1 - M))


def _formula_loss(state: State, rules: str) -> float:
    if rules == "double":
        return 0.0
    highs = equilibrium_at(M).economy.high_share(state)
    high, low = (_loss(state, _formula_holdings(state, each)) for each in (True, False))
    return highs * high + (1 - highs) * low


def _allocation_chart(state: State, rules: Rules, holdings: list[Holding]) -> Chart:
    traces = []
    for colour, (high, name) in enumerate(((True, "High value"), (False, "Low value"))):
        efficient = equilibrium_at(M).economy.efficient_allocation(state, high)
        traces.append(line("" if high else "Efficient", (-0.8, 0.8), [efficient] * 2, 7, "dot"))
        if rules == "isda":
            _, positions, bonds = zip(*_formula_holdings(state, high), strict=True)
            traces.append(line("", positions, bonds, colour))
        _, positions, bonds = zip(*(each for each in holdings if each.high == high), strict=True)
        traces.append(dots(name, positions, bonds, colour))
    return chart(f"{state.title()} state", "CDS position", "Bonds bought", traces)


def shading(trial: Trial) -> list[Finding]:
    cases: list[tuple[State, int, tuple[float, ...]]] = [
        ("high", 1, (0.05, 0.6) if trial.quick else (0.05, 0.2, 0.4, 0.6)),
        ("low", -1, (0.2,) if trial.quick else (0.05, 0.2, 0.4, 0.6)),
    ]
    rows, traces, fine = [], [], [step / 100 for step in range(66)]
    for colour, (state, position, shades) in enumerate(cases):
        name = f"{'Buyers' if position > 0 else 'Sellers'} of CDS, {state} state"
        honest, found = _payouts(trial, state, position, 0.0, 0), []
        formula = [theory.shading_gain(equilibrium_at(M), state, position, each) for each in fine]
        for shade in shades:
            gain = _gain(_payouts(trial, state, position, shade, DEALERS), honest)
            expected, claim = formula[fine.index(shade)], Claim("above 0", gain.sign > 0)
            found.append(row(f"{name}, all shade by {shade}", gain, expected, claim, TICK))
        alone = _gain(_payouts(trial, state, position, 0.05, 1), honest)
        rows += [*found, row(f"{name}, one shades by 0.05", alone)]
        traces += [
            line(name, fine, formula, colour, "solid" if position > 0 else "dash"),
            simulated("", shades, found, colour),
        ]
    return [
        Finding(
            "Dealers' gain from shading their quotes (section V)",
            f"{DEALERS} dealers, each with one unit of CDS, quote around the competitive price. "
            f"The cap is {CAP}. The table gives a dealer's added payout, in otherwise equal runs.",
            rows,
            [chart("Gain to a dealer", "Shade", "Per unit of CDS", traces)],
            "The paper gives the direction of shading and no amount, so these amounts are chosen "
            "here. The gain ends where the cap stops binding. It also needs several dealers: the "
            "midpoint leaves out a lone dealer's outlying quote.",
        )
    ]


def _payouts(trial: Trial, state: State, position: int, shade: float, shaders: int) -> list[float]:
    """The first dealer's, in each auction."""
    honest = equilibrium_at(M).economy.competitive_price(state)
    design, payouts = Design("isda", M, state, trial.size(200, 100), 0.1, CAP), []
    for seed in trial.seeds("shading", 8, 4):
        dealers = [
            ShadingDealer(honest=honest, protection=position, shade=shade * (place < shaders))
            for place in range(DEALERS)
        ]
        payouts.append(hold_auction(design, seed, dealers).payouts[0])
    return payouts


def _gain(shaded: list[float], honest: list[float]) -> Estimate:
    return estimate(round(new - old, 6) for new, old in zip(shaded, honest, strict=True))


STUDY = Study(
    "CDS auctions",
    "Du and Zhu (2017), Are CDS Auctions Biased and Inefficient?",
    (price_bias, allocations, shading),
)
