"""Dealing private values in one market, outside any round."""

from collections.abc import Iterable, Sequence
from random import Random

from walras.classroom.equilibrium import Equilibrium, endowment, equilibrium
from walras.classroom.hands import draw
from walras.protocol import Balance, Grant, Settings
from walras.protocol.lessons import Draw

__all__ = ["Deal", "Equilibrium", "deal", "equilibrium"]


class Deal(Draw, frozen=True):
    """A draw of values, in which the groups of `bots` take part too."""

    bots: list[str] = []


def deal(
    terms: Deal, settings: Settings, accounts: Sequence[str], dealt: Iterable[Balance]
) -> list[Grant]:
    """Grants that keep buyers and sellers, with those `dealt` before, as even as can be.

    Raises `ValueError` if the range holds no price of the market.
    """
    spare_sellers = sum(1 if endowment(each, settings.symbol) else -1 for each in dealt)
    hands = draw(terms, settings, accounts, spare_sellers, Random(terms.seed))
    return [Grant(settings.name, to, h.cash, h.positions, h.values) for to, h in hands.items()]
