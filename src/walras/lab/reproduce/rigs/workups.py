"""Size discovery in the `workup`, `dark` and `session` engines."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from walras.clients.equilibrium import InventoryTrader, QueueTrader
from walras.lab.simulation import Simulation
from walras.protocol import Cancelled, Order, Settings, Trade, number
from walras.protocol.designs.book import BookSettings
from walras.protocol.designs.dark import DarkSettings
from walras.protocol.designs.session import OpenSession, SessionSettings
from walras.protocol.designs.workup import OpenWorkup, WorkupSettings, WorkupStatus
from walras.theory.workup import MultilateralWorkup, Workup

Venue = Literal["workup", "dark", "session"]

LOT = 1e-6
ASSET = "A"
GRID: dict[str, Any] = {"instrument": ASSET, "tick": number(1e-6), "lot": number(LOT)}
MARKETS: dict[Venue, list[Settings]] = {
    "workup": [WorkupSettings(name="W", **GRID)],
    "dark": [DarkSettings(name="W", reference="LIT", **GRID), BookSettings(name="LIT", **GRID)],
    "session": [SessionSettings(name="W", **GRID)],
}
_QUEUES = WorkupSettings(name="W", pause=0.1, **GRID)


def terms_of(game: Workup | MultilateralWorkup) -> dict[str, Any]:
    """The parameters that make a bot play a game."""
    auctions = game.auctions
    terms = {"r": auctions.r, "gamma": auctions.gamma, "interval": auctions.interval}
    terms |= {"mean_inventory": game.mean_inventory, "nash": game.nash}
    if isinstance(game, MultilateralWorkup):
        return terms | {"refill": game.refill}
    return terms | {"n": auctions.n, "worth": auctions.value}


def open_venue(simulation: Simulation, venue: Venue, price: float, parties: list[str]) -> None:
    """Fix the price at which the market `W` trades."""
    fixed = number(round(price, 6))
    if venue == "workup":
        simulation.submit(OpenWorkup("W", fixed, parties))
    elif venue == "session":
        simulation.submit(OpenSession("W", 0.01, fixed))
    else:
        simulation.submit(Order("LIT", 1, "buy", number(1), fixed - 1), "maker")
        simulation.submit(Order("LIT", 2, "sell", number(1), fixed + 1), "maker")


def work_up(
    game: Workup, buyer: float, seller: float, venue: Venue = "workup", *, offset: float = 0.0
) -> float:
    """The quantity that a pair trades, if the buyer moves his threshold by `offset`."""
    terms = terms_of(game)
    return _trade(
        game, venue, terms | {"inventory": buyer, "offset": offset}, terms | {"inventory": seller}
    )


def work_up_alone(game: Workup, buyer: float, seller: float) -> float:
    """The quantity that a pair trades when no auction follows, and both keep nothing (168)."""
    terms = terms_of(game) | {"threshold": 0.0}
    return _trade(game, "workup", terms | {"inventory": buyer}, terms | {"inventory": seller})


def _trade(game: Workup, venue: Venue, buyer: dict[str, Any], seller: dict[str, Any]) -> float:
    simulation = Simulation(MARKETS[venue], keep_ledger=False)
    bot = simulation.add("b", InventoryTrader(**buyer))
    simulation.add("s", InventoryTrader(**seller))
    open_venue(simulation, venue, game.price, ["b", "s"])
    simulation.run(1)
    return float(bot.position(ASSET))


class Queues(NamedTuple):
    """A multilateral workup's trades, in order, and what each buyer bought.

    `sellers_out` left before the end. The next one, if there is one, still offered `unsold`.
    """

    trades: list[float]
    bought: list[float]
    sellers_out: int
    unsold: float


def work_up_queues(
    game: MultilateralWorkup, buyers: Sequence[float], sellers: Sequence[float], offset: float = 0.0
) -> Queues:
    """The last buyer moves his threshold by `offset`, in every state."""
    simulation, terms = Simulation([_QUEUES], keep_ledger=False), terms_of(game)
    trades: list[Trade] = []
    cancels: list[Cancelled] = []
    simulation.on(Trade, trades.append)
    simulation.on(Cancelled, cancels.append)
    bots = []
    for place, inventory in enumerate(buyers):
        own = offset if place == len(buyers) - 1 else 0.0
        bot = QueueTrader(inventory=inventory, place=place, offset=own, **terms)
        bots.append(simulation.add(f"buyer-{place}", bot))
    for place, inventory in enumerate(sellers):
        simulation.add(f"seller-{place}", QueueTrader(inventory=inventory, place=place, **terms))
    simulation.schedule(0.01, OpenWorkup("W", number(game.auctions.value)))
    simulation.run()
    status, bought = simulation.books["W"].latest(WorkupStatus), [each.position() for each in bots]
    assert status is not None
    unsold = sum(
        float(each.qty or 0) for each in cancels if each.account == f"seller-{status.sellers_out}"
    )
    return Queues(
        [float(each.qty) for each in trades], list(map(float, bought)), status.sellers_out, unsold
    )
