"""The teacher's hand on the rounds, and what the screens show of them."""

from collections.abc import Callable, Sequence
from typing import Annotated

from msgspec import Meta, Struct

from walras.classroom import Played
from walras.classroom.played import State
from walras.gateway.lesson import Lesson
from walras.gateway.refusal import Refusal
from walras.gateway.routing import Call, route
from walras.protocol import ZERO, Command, Halt, Interval, Number, Resume
from walras.protocol.frames import Seq
from walras.protocol.rounds import MAX_ROUNDS, ExtendRound, Phase, VoidRound, VoidTrade


class Planned(Struct):
    title: str
    markets: list[str]
    seconds: float | None
    practice: bool
    stand_ins: list[str]


class Summary(Struct):
    """Round `number` followed entry `plan`, with `players` dealt in."""

    number: int
    plan: int
    title: str
    state: State
    players: int
    trades: int


class Rounds(Struct):
    """`next` is the entry of the `plan` that is due. The plan holds nothing secret."""

    plan: list[Planned]
    played: list[Summary]
    next: int | None


class Start(Struct, forbid_unknown_fields=True):
    """Another entry of the `plan` than the next, or the round to `repeat` with the same hands."""

    plan: Annotated[int, Meta(ge=1)] | None = None
    repeat: Annotated[int, Meta(ge=1)] | None = None
    stand_ins: bool = False


class Extension(Struct, forbid_unknown_fields=True):
    seconds: Interval


class Undo(Struct, forbid_unknown_fields=True):
    """A `trade` of the debrief and its `market`, or neither for the whole `round`."""

    round: int
    market: str | None = None
    trade: Seq | None = None

    def __post_init__(self) -> None:
        if (self.market is None) != (self.trade is None):
            raise ValueError("Name both the `market` and the `trade`, or neither")


class OwnRound(Struct):
    """`profit` is known once the round is settled, and so are the true `values`."""

    number: int
    state: State
    role: str | None
    profit: Number | None
    values: dict[str, Number]


@route("GET", "/v1/rounds", "operator")
async def rounds(call: Call) -> Rounds:
    """The class's plan, and the rounds so far. Both are empty if the scenario has no rounds."""
    lesson = call.hub.lesson
    played, specs = lesson.rounds(), lesson.stage.rounds
    plan = [Planned(s.title, s.markets, s.seconds, s.practice, s.stand_ins) for s in specs]
    following = max((each.round.plan for each in played), default=0) + 1
    return Rounds(plan, list(map(_summary, played)), following if following < len(plan) else None)


@route("GET", "/v1/account/rounds", "trader")
async def own_rounds(call: Call) -> list[OwnRound]:
    """Your role in each round so far, and your profit in those that are settled."""
    return [_own(played, call.account) for played in call.hub.lesson.rounds()]


@route("POST", "/v1/rounds", "operator")
async def start_round(call: Call, body: Start) -> Rounds:
    """End the practice, deal, and open a round. A scored one that is open must be closed first."""
    lesson = call.hub.lesson
    if not lesson.is_class:
        raise Refusal("not_found", "This scenario has no [[rounds]].")
    async with lesson.turn:
        await lesson.catch_up()
        last = lesson.rounds()[-1]
        if last.number and not last.is_closed:
            raise Refusal("conflict", f"Round {last.number} is still open.")
        if last.number == MAX_ROUNDS:
            raise Refusal("full", f"A class has at most {MAX_ROUNDS} rounds.")
        model = find_round(lesson, body.repeat) if body.repeat else None
        index = model.round.plan if model else body.plan or (await rounds(call)).next
        if index is None or index >= len(lesson.stage.rounds):
            raise Refusal("not_found", "The plan has no such round. Repeat one, or choose another.")
        conductor, players = await lesson.conductor(), await lesson.players()
        await lesson.send(conductor.closing(last))
        await lesson.catch_up()
        hands = {n: h for n, h in model.hands.items() if n not in lesson.suspended} if model else {}
        number, stand_ins = last.number + 1, body.stand_ins
        await lesson.send(
            conductor.opening(number, index, players, stand_ins=stand_ins, hands=hands)
        )
    return await rounds(call)


@route("POST", "/v1/round/pause", "operator")
async def pause_round(call: Call) -> Rounds:
    """Halt the markets of the round under way, and stop its clock."""
    return await _in_each(call, "open", Halt)


@route("POST", "/v1/round/resume", "operator")
async def resume_round(call: Call) -> Rounds:
    """End a pause."""
    return await _in_each(call, "paused", Resume)


@route("POST", "/v1/round/extend", "operator")
async def extend_round(call: Call, body: Extension) -> Rounds:
    """Give the round under way more time."""
    played = find_round(call.hub.lesson)
    commands = [ExtendRound(name, played.number, body.seconds) for name in played.records]
    return await _do(call, commands)


@route("POST", "/v1/round/close", "operator")
async def close_round(call: Call) -> Rounds:
    """Close and settle the round under way, if there is one."""
    conductor = await call.hub.lesson.conductor()
    return await _do(call, conductor.closing(find_round(call.hub.lesson)))


@route("POST", "/v1/void", "operator")
async def void(call: Call, body: Undo) -> Rounds:
    """Undo a trade, or have a whole round count for nothing, also after it was settled."""
    played = find_round(call.hub.lesson, body.round)
    if body.market is None or body.trade is None:
        return await _do(call, [VoidRound(played.settings.name, body.round)])
    return await _do(call, [VoidTrade(call.hub.feed(body.market).name, body.round, body.trade)])


def find_round(lesson: Lesson, number: int | None = None) -> Played:
    """By default, the newest."""
    for played in reversed(lesson.rounds()):
        if number in (None, played.number):
            return played
    raise Refusal("not_found", "No such round has been played.")


async def _in_each(call: Call, phase: Phase, make: Callable[[str], Command]) -> Rounds:
    played = find_round(call.hub.lesson)
    markets = [name for name, each in played.records.items() if each.status.phase == phase]
    if not markets:
        raise Refusal("conflict", f"Round {played.number} is not {phase}.")
    return await _do(call, list(map(make, markets)))


async def _do(call: Call, commands: Sequence[Command]) -> Rounds:
    lesson = call.hub.lesson
    async with lesson.turn:
        await lesson.send(commands)
        await lesson.catch_up()
    return await rounds(call)


def _summary(played: Played) -> Summary:
    trades = sum(not each.void for record in played.records.values() for each in record.trades)
    about = played.number, played.round.plan, played.round.title, played.state
    return Summary(*about, len(played.hands), trades)


def _own(played: Played, account: str) -> OwnRound:
    home, hand = played.home, played.hands.get(account)
    profit = home.paid.get(account, ZERO) if played.is_settled else None
    role = hand.role if hand else None
    return OwnRound(played.number, played.state, role, profit, home.values or {})
