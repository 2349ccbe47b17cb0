"""Dealing the players of a round their roles and private values."""

from collections import Counter
from collections.abc import Iterable, Sequence
from random import Random

from walras.protocol import Number, Settings
from walras.protocol.lessons import Draw, RoundSpec
from walras.protocol.rounds import Hand


def deal_round(
    spec: RoundSpec, settings: Settings, accounts: Sequence[str], dealt: Iterable[Hand], rng: Random
) -> dict[str, Hand]:
    """Hands that keep the roles, with those `dealt` before, as even as can be."""
    counts = Counter(hand.role for hand in dealt)
    if spec.deal:
        return draw(spec.deal, settings, accounts, counts["seller"] - counts["buyer"], rng)
    hands = {}
    for account in rng.sample(accounts, len(accounts)):
        hands[account] = min(spec.roles or [Hand()], key=lambda hand: counts[hand.role])
        counts[hands[account].role] += 1
    return hands


def draw(
    terms: Draw, settings: Settings, accounts: Sequence[str], spare_sellers: int, rng: Random
) -> dict[str, Hand]:
    """Buyers and sellers, as in Smith (1962). Raises `ValueError` if the range holds no price."""
    tick = settings.tick
    lowest, highest = terms.ticks(tick)
    hands = {}
    for account in rng.sample(accounts, len(accounts)):
        sells = spare_sellers < 0
        spare_sellers += 1 if sells else -1
        values = [tick * rng.randint(lowest, highest) for _ in range(terms.units)]
        held = {settings.symbol: Number(terms.units)} if sells else {}
        role = "seller" if sells else "buyer"
        hands[account] = Hand(role, terms.cash, held, sorted(values, reverse=True))
    return hands
