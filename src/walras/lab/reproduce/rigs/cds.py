"""Credit-event auctions in the `cds` engine, and the market for protection in the `call` engine."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from random import Random
from typing import Any, NamedTuple

from walras.clients.equilibrium import CdsTrader, ProtectionTrader, ShadingDealer
from walras.lab.simulation import Simulation
from walras.protocol import Number, Transfer, number
from walras.protocol.designs.call import CallSettings
from walras.protocol.designs.cds import PAR, CdsFinal, CdsSettings, Rules
from walras.theory.cds import Economy, State

FACE = 10**10
PROBE = 10**5
"""The face of a trader too small to move the price, as each one of the continuum is."""

TICK = 1e-4
"""Per unit of face, as are all prices here."""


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


def trader(economy: Economy, **terms: Any) -> CdsTrader:
    return CdsTrader(**asdict(economy) | {"face": FACE} | terms)


def benefits(economy: Economy, count: int, rng: Random) -> list[float]:
    """One from each of `count` equal strata."""
    return [economy.max_benefit * (2 * (each + rng.random()) / count - 1) for each in range(count)]


def population(
    economy: Economy, state: State, size: int, step: float, seed: int
) -> list[CdsTrader]:
    """A stand-in for the continuum. Faces make up for the rounding of each value's numbers."""
    rng, share = Random(seed), economy.high_share(state)
    highs = min(max(round(size * share), size // 10), size - size // 10)
    return [
        trader(
            economy,
            high=high,
            benefit=benefit,
            traders=size,
            step=step,
            face=FACE * mass * size / count,
        )
        for high, count, mass in ((True, highs, share), (False, size - highs, 1 - share))
        for benefit in benefits(economy, count, rng)
    ]


def hold_auction(
    traders: Sequence[CdsTrader],
    seed: int,
    rules: Rules = "isda",
    *,
    dealers: Sequence[ShadingDealer] = (),
    cap: float | None = None,
) -> Settlement:
    """The rules need a quote. Quotes are for the least amount, so that they only set the cap."""
    bidding = {f"trader-{place}": each for place, each in enumerate(traders)}
    quoting = {f"dealer-{place}": each for place, each in enumerate(dealers or [ShadingDealer()])}
    positions = {name: each.protection(rules) * each.face for name, each in bidding.items()}
    positions |= {name: dealer.protection * FACE for name, dealer in quoting.items()}
    settings = CdsSettings(
        name="CDS",
        rules=rules,
        tick=_percent(TICK),
        lot=number(1),
        quotation_amount=number(1),
        cap=None if cap is None else _percent(cap),
        positions={name: number(round(size)) for name, size in positions.items()},
        start=0.0,
    )
    simulation = Simulation([settings], seed=seed, keep_ledger=False)
    finals: list[CdsFinal] = []
    transfers: list[Transfer] = []
    simulation.on(CdsFinal, finals.append)
    simulation.on(Transfer, transfers.append)
    for name, bot in (*bidding.items(), *quoting.items()):
        simulation.add(name, bot)
    simulation.run()
    paid: dict[str, float] = defaultdict(float)
    for transfer in transfers:
        paid[transfer.account] += float(transfer.cash) / FACE
    holdings = [
        Holding(each.high, each.protection(rules), float(each.position()) / each.face)
        for each in traders
    ]
    (final,) = finals
    return Settlement(float(final.final_price / PAR), holdings, [paid[name] for name in quoting])


def trade_protection(
    economy: Economy, benefits: Sequence[float], terms: Mapping[str, Any]
) -> tuple[float, list[float]]:
    """One call auction of protection: its price, and each trader's position."""
    simulation = Simulation([CallSettings(name="P", tick=number(TICK))], keep_ledger=False)
    bots = [
        simulation.add(
            f"trader-{place}", ProtectionTrader(benefit=benefit, **asdict(economy), **terms)
        )
        for place, benefit in enumerate(benefits)
    ]
    simulation.run(1.5)
    return float(simulation.books["P"].last or 0), [
        float(each.position()) / each.face for each in bots
    ]


def _percent(price: float) -> Number:
    return number(price) * PAR
