"""The commands that carry a class from one state to the next."""

from collections.abc import Callable, Mapping, Sequence
from random import Random

from walras.classroom.hands import deal_round
from walras.classroom.played import Played
from walras.protocol import ZERO, Command, Number, Settings
from walras.protocol.lessons import RoundSpec, class_markets
from walras.protocol.marks import as_price
from walras.protocol.rounds import (
    MAX_HANDS,
    PRACTICE,
    CloseRound,
    Cue,
    DealRound,
    Hand,
    OpenRound,
    Round,
    SettleRound,
)

ValuesAt = Callable[[float], Mapping[str, float]]


class Conductor:
    """It remembers nothing: what is due follows from the rounds played, and is safe to send twice.

    `plan` starts with the practice. `groups` gives the accounts of each group of bots, and
    `values_at` the true values at an instant, if the scenario settles at them.
    """

    def __init__(
        self,
        plan: Sequence[RoundSpec],
        markets: Mapping[str, Settings],
        groups: Mapping[str, Sequence[str]],
        values_at: ValuesAt,
        rng: Random,
    ) -> None:
        self.plan = plan
        self._markets = markets
        self._groups = groups
        self._values_at = values_at
        self._rng = rng

    def opening(
        self,
        number: int,
        index: int,
        people: Sequence[str],
        *,
        stand_ins: bool = False,
        hands: Mapping[str, Hand] | None = None,
    ) -> list[Command]:
        """Open entry `index` of the plan as round `number`. Whoever is in `hands` gets that one."""
        spec, dealt = self.plan[index], dict(hands or {})
        groups = spec.bots + spec.stand_ins if stand_ins else spec.bots
        # The people come first, so that they too are split evenly among the roles.
        for players in (people, [name for group in groups for name in self._groups.get(group, ())]):
            dealt |= self._deal(spec, players, dealt)
        title = spec.title or ("Practice" if spec.practice else "")
        about = Round(number, index, spec.markets, title, spec.instructions)
        return [self._open(name, about, spec.seconds, dealt) for name in self._venues(about)]

    def due(self, rounds: Sequence[Played], people: Sequence[str], now: float) -> list[Command]:
        """Mend an opening that was cut short, deal latecomers in, close and settle."""
        if not rounds:
            return self.opening(PRACTICE, 0, people)
        commands: list[Command] = []
        for played in rounds:
            if played.is_closed:
                commands += self._settling(played)
            elif any(record.is_closed for record in played.records.values()):
                commands += self.closing(played)
            elif played.round.plan < len(self.plan):
                commands += self._completing(played, people, now)
        return commands

    def closing(self, played: Played) -> list[Command]:
        records = played.records.items()
        return [CloseRound(name, played.number) for name, each in records if not each.is_closed]

    def _completing(self, played: Played, people: Sequence[str], now: float) -> list[Command]:
        status, about = played.home.status, played.round
        left = status.left if status.ends is None else max(status.ends - now, 0)
        missing = [n for n in self._venues(about) if n in self._markets and n not in played.records]
        if missing:
            return [self._open(name, about, left, {}) for name in missing]
        hands = self._deal(self.plan[about.plan], people, played.hands)
        return [DealRound(status.market, played.number, hands)] if hands else []

    def _settling(self, played: Played) -> list[Command]:
        """The first market fixes the true values, so it is settled ahead of the others."""
        home = played.home
        values = self._true_values(played) if home.values is None else home.values
        profits = {} if played.counts_for_nothing else played.profits(values)
        owed = any(
            profits.get(each, ZERO) != home.paid.get(each) for each in {*profits, *home.paid}
        )
        if home.values is None or owed:
            return [SettleRound(home.status.market, played.number, profits, values)]
        unsettled = [name for name, record in played.records.items() if record.values is None]
        return [SettleRound(name, played.number, {}, values) for name in unsettled]

    def _true_values(self, played: Played) -> dict[str, Number]:
        if played.counts_for_nothing:
            return {}
        known = {name: as_price(x) for name, x in self._values_at(played.home.status.t).items()}
        if played.round.plan < len(self.plan):
            for basket, parts in self.plan[played.round.plan].baskets.items():
                if parts.keys() <= known.keys():
                    known[basket] = sum((known[part] * w for part, w in parts.items()), ZERO)
        return {name: known[name] for name in played.instruments if name in known}

    def _venues(self, about: Round) -> list[str]:
        """The practice takes in every market of the class, so that none trades outside a round."""
        return class_markets(list(self.plan)) if about.number == PRACTICE else about.markets

    def _deal(
        self, spec: RoundSpec, players: Sequence[str], dealt: Mapping[str, Hand]
    ) -> dict[str, Hand]:
        waiting = [each for each in players if each not in dealt][: max(MAX_HANDS - len(dealt), 0)]
        seed = spec.deal and spec.deal.seed
        rng = self._rng if seed is None else Random(f"{seed}/{len(dealt)}")
        return deal_round(spec, self._markets[spec.markets[0]], waiting, dealt.values(), rng)

    def _open(
        self, market: str, about: Round, seconds: float | None, hands: dict[str, Hand]
    ) -> OpenRound:
        schedule = self.plan[about.plan].schedule
        cues = [_with_positions(cue, hands) for cue in schedule if cue[1].get("market") == market]
        return OpenRound(market, about, seconds, hands if market == about.markets[0] else {}, cues)


def _with_positions(cue: Cue, hands: Mapping[str, Hand]) -> Cue:
    """A CDS auction settles the positions that were dealt."""
    at, command = cue
    if command.get("type") == "cds_start" and any(hand.protection for hand in hands.values()):
        return at, command | {"positions": {name: str(h.protection) for name, h in hands.items()}}
    return cue
