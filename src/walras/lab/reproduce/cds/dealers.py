"""What dealers gain by shading the quotes that set the cap, together and alone (section V)."""

from collections.abc import Sequence
from functools import cache

from walras.clients.equilibrium import ShadingDealer
from walras.clients.equilibrium.cds import equilibrium_of
from walras.lab.compare.estimates import Estimate, estimate
from walras.lab.reproduce.cds.economy import FIGURE_3, gap
from walras.lab.reproduce.findings import Finding, Trial
from walras.lab.reproduce.plots import chart, line, simulated
from walras.lab.reproduce.rigs.cds import TICK, hold_auction, population
from walras.lab.reproduce.rows import Row, above, row
from walras.theory import cds as theory
from walras.theory.cds import State

CAP = 0.01
DEALERS = 8
SPREAD = 0.02
ALONE = (0.005, 0.01, 0.019, 0.0199, 0.02, 0.05)


class _Dealers:
    """Dealers who have all bought protection, in the high state, or all sold it, in the low."""

    def __init__(self, trial: Trial, state: State) -> None:
        self._trial, self._economy, self.state = trial, trial.economy_or(FIGURE_3), state
        self.position = 1 if state == "high" else -1
        self.name = f"{'Buyers' if self.position > 0 else 'Sellers'} of CDS, {state} state"
        self._payouts = cache(self._run)

    def gain(self, own: float, others: float, before: float = 0.0) -> Estimate:
        """The first dealer's, from these shades, over a run in which all shade by `before`."""
        pairs = zip(self._payouts(own, others), self._payouts(before, before), strict=True)
        return estimate(round(new - old, 6) for new, old in pairs)

    def formula(self, shift: float) -> float:
        """What a dealer gains when the midpoint moves this far."""
        equilibrium = equilibrium_of(self._economy)
        return theory.shading_gain(equilibrium, self.state, self.position, shift, cap=CAP)

    def _run(self, own: float, others: float) -> list[float]:
        economy, payouts = self._economy, []
        terms = {"honest": economy.competitive_price(self.state), "protection": self.position}
        for seed in self._trial.seeds("shading", 6, 3):
            shades = [own] + [others] * (DEALERS - 1)
            dealers = [ShadingDealer(shade=shade, spread=SPREAD, **terms) for shade in shades]
            traders = population(
                economy, self.state, self._trial.size(100, 40), gap(economy) / 10, seed
            )
            payouts.append(hold_auction(traders, seed, dealers=dealers, cap=CAP).payouts[0])
        return payouts


def _gain_row(label: str, gain: Estimate, formula: float) -> Row:
    """The paper says that shading pays wherever it moves a cap that binds."""
    return row(label, gain, formula, above() if formula > TICK else None, TICK)


def shading(trial: Trial) -> list[Finding]:
    sides = [_Dealers(trial, state) for state in theory.STATES[: trial.size(2, 1)]]
    scale = gap(trial.economy_or(FIGURE_3))
    shades = [
        round(scale * each, 3) for each in ((0.05, 0.6) if trial.quick else (0.05, 0.2, 0.4, 0.6))
    ]
    return [_together(sides, shades), _alone(sides, shades[0])]


def _together(sides: Sequence[_Dealers], shades: list[float]) -> Finding:
    rows, traces, fine = [], [], [shades[-1] * step / 60 for step in range(66)]
    for colour, side in enumerate(sides):
        found = [
            _gain_row(
                f"{side.name}, all shade by {shade}", side.gain(shade, shade), side.formula(shade)
            )
            for shade in shades
        ]
        traces.append(
            line(side.name, fine, map(side.formula, fine), colour, "dash" if colour else "solid")
        )
        traces.append(simulated("", shades, found, colour))
        rows += found
    return Finding(
        "Dealers' gain from shading their quotes (section V)",
        f"{DEALERS} dealers, each with one unit of CDS, quote {SPREAD} wide around the "
        f"competitive price. The cap is {CAP}. The table gives a dealer's added payout, in "
        "otherwise equal runs.",
        rows,
        [chart("Gain to a dealer", "Shade", "Per unit of CDS", traces)],
        "The paper gives the direction of shading and no amount, so these amounts are chosen here. "
        "The gain ends where the cap stops binding.",
    )


def _alone(sides: Sequence[_Dealers], common: float) -> Finding:
    rows, traces, fine = [], [], [step * TICK for step in range(520)]
    best = round(SPREAD - TICK, 6)
    for colour, side in enumerate(sides):

        def formula(shade: float, before: float = 0.0, side: _Dealers = side) -> float:
            shift = theory.midpoint_shift(shade, DEALERS, SPREAD)
            return side.formula(before + shift) - side.formula(before)

        found = [
            _gain_row(f"{side.name}, one shades by {shade}", side.gain(shade, 0.0), formula(shade))
            for shade in ALONE
        ]
        traces.append(
            line(side.name, fine, map(formula, fine), colour, "dash" if colour else "solid")
        )
        traces.append(simulated("", ALONE, found, colour))
        rows += found
        if formula(best) > TICK:
            most = max(zip((each.simulated.mean or 0 for each in found), ALONE, strict=True))[1]
            further, label = (
                side.gain(common + best, common, common),
                f"{side.name}, when all shade by {common}",
            )
            rows.append(
                row(f"{side.name}, the best of these shades", most, best, resolution=TICK / 2)
            )
            rows.append(_gain_row(f"{label}, one adds {best}", further, formula(best, common)))
    return Finding(
        "A dealer's best shade",
        "The same dealers, of whom one shades alone.",
        rows,
        [chart("Gain to a dealer who shades alone", "Shade", "Per unit of CDS", traces)],
        "While the cap binds, a lone dealer gains an eighth of its shade, until its quote crosses "
        "the others' and is left out of the midpoint. So its best shade is a tick less than the "
        "spread. It gains as much again when the others shade too, so neither honest quotes nor "
        "any common shade is an equilibrium while the cap binds.",
    )
