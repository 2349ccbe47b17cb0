"""Credit-event auctions among many small traders, in the `cds` engine."""

from collections import defaultdict
from collections.abc import Sequence
from random import Random
from typing import NamedTuple

from walras.clients.equilibrium import CdsTrader, ShadingDealer
from walras.lab.simulation import Simulation
from walras.protocol import Number, Transfer, number
from walras.protocol.designs.cds import PAR, CdsFinal, CdsSettings, Rules
from walras.theory.cds import Economy, State

FACE = 1_000_000
TICK = 1e-4
"""Per unit of face, as are all prices here."""


class Design(NamedTuple):
    """An auction's rules and its traders. `step` is that of their ladders of orders."""

    rules: Rules
    m: float
    state: State
    traders: int
    step: float
    cap: float | None = None


class Holding(NamedTuple):
    """A trader's value and CDS position, and the bonds that he bought in the auction."""

    high: bool
    protection: float
    bonds: float


class Settlement(NamedTuple):
    """`payouts` are each dealer's on its CDS, less any adjustment amount."""

    price: float
    holdings: list[Holding]
    payouts: list[float]


def hold_auction(design: Design, seed: int, dealers: Sequence[ShadingDealer] = ()) -> Settlement:
    """The rules need a quote. Quotes are for the least amount, so that they only set the cap."""
    traders = _population(design, Random(seed))
    quoting = {f"dealer-{place}": each for place, each in enumerate(dealers or [ShadingDealer()])}
    protection = {name: trader.protection(design.rules) for name, trader in traders.items()}
    positions = protection | {name: dealer.protection for name, dealer in quoting.items()}
    settings = CdsSettings(
        name="CDS",
        rules=design.rules,
        tick=_percent(TICK),
        lot=number(1),
        quotation_amount=number(1),
        cap=None if design.cap is None else _percent(design.cap),
        positions={name: number(round(size * FACE)) for name, size in positions.items()},
        start=0.0,
    )
    simulation = Simulation([settings], seed=seed, keep_ledger=False)
    finals: list[CdsFinal] = []
    transfers: list[Transfer] = []
    simulation.on(CdsFinal, finals.append)
    simulation.on(Transfer, transfers.append)
    for name, bot in (*traders.items(), *quoting.items()):
        simulation.add(name, bot)
    simulation.run()
    paid: dict[str, float] = defaultdict(float)
    for transfer in transfers:
        paid[transfer.account] += float(transfer.cash) / FACE
    holdings = [
        Holding(trader.high, protection[name], float(trader.position()) / FACE)
        for name, trader in traders.items()
    ]
    (final,) = finals
    return Settlement(float(final.final_price / PAR), holdings, [paid[name] for name in quoting])


def _population(design: Design, rng: Random) -> dict[str, CdsTrader]:
    """A stand-in for the continuum: each value's traders draw benefits from equal strata."""
    economy = Economy(m=design.m)
    highs = round(design.traders * economy.high_share(design.state))
    terms = {"m": design.m, "traders": design.traders, "step": design.step, "face": FACE}
    traders = {}
    for high, count in ((True, highs), (False, design.traders - highs)):
        for stratum in range(count):
            benefit = economy.max_benefit * (2 * (stratum + rng.random()) / count - 1)
            name = f"{'high' if high else 'low'}-{stratum}"
            traders[name] = CdsTrader(high=high, benefit=benefit, **terms)
    return traders


def _percent(price: float) -> Number:
    return number(price) * PAR
