"""`cds`: the credit-event auction of ISDA's terms, and the double auction of Du and Zhu (2017)."""

from msgspec import Struct
from msgspec.structs import replace

from walras.matching.cds import (
    Bounds,
    Desk,
    Entry,
    InitialMarket,
    Quote,
    Submissions,
    clear,
    schedule,
)
from walras.matching.market import Reject, State
from walras.matching.registry import design
from walras.protocol import (
    BANK,
    EXCHANGE,
    ZERO,
    Halt,
    Malformed,
    Number,
    Resume,
    Side,
    Transfer,
    convert,
    instant,
    to_builtins,
)
from walras.protocol.designs.cds import (
    PAR,
    PERCENT,
    CdsCarried,
    CdsEndStage,
    CdsFill,
    CdsFinal,
    CdsInitial,
    CdsSettings,
    CdsStage,
    CdsStart,
    Curve,
    Stage,
)


class _Saved(Struct):
    """The attributes that a snapshot holds as they are."""

    in_force: CdsSettings
    number: int
    stage: Stage
    reason: str
    sides: list[Side]
    bounds: Bounds
    midpoint: int | None
    adjustments: dict[str, Number]
    time_left: float | None


@design(CdsSettings)
class CreditEventAuction(Desk):
    """Two sealed stages, each ended by the one timer, and then settlement."""

    def __init__(self, settings: CdsSettings, opened: float = 0.0) -> None:
        super().__init__(settings, opened)
        self.number = 0
        self.reason = ""
        self.time_left: float | None = None
        """What a halt left on the timer."""
        if settings.start is not None:
            self.timers.set(opened, "opening" if settings.start else "stage")

    # Commands and timers.

    def on_cds_start(self, account: str, command: CdsStart) -> None:
        terms = to_builtins(command)
        del terms["type"], terms["market"]
        try:
            self.in_force = convert(to_builtins(self.settings) | terms, CdsSettings)
        except Malformed as error:
            raise Reject("bad_terms", f"{error}.") from None
        self._begin()

    def on_cds_end_stage(self, account: str, command: CdsEndStage) -> None:
        if self.stage not in ("one", "two"):
            raise Reject("wrong_stage", "No auction is under way.")
        self.on_stage_timer()

    def on_opening_timer(self) -> None:
        self._enter("waiting", self.settings.start)

    def on_stage_timer(self) -> None:
        if self.stage == "one":
            self._end_stage_one()
        elif self.stage == "two":
            self._settle()
        else:
            self._begin()

    def on_halt(self, account: str, command: Halt) -> None:
        """Nobody can submit during a halt, so the clock stops."""
        super().on_halt(account, command)
        if (deadline := self.timers.when("stage")) is not None:
            self.time_left = deadline - self.now
            self._enter(self.stage, None, self.reason)

    def on_resume(self, account: str, command: Resume) -> None:
        super().on_resume(account, command)
        if self.time_left is not None:
            self._enter(self.stage, self.time_left, self.reason)
            self.time_left = None

    def last_call(self) -> None:
        if self.stage == "one":
            self._fail("The round ended in stage one.")
        elif self.stage == "two":
            self._settle()

    def postpone(self, seconds: float) -> None:
        if self.time_left is not None:
            self.time_left += seconds
        elif (deadline := self.timers.when("stage")) is not None:
            self._enter(self.stage, deadline + seconds - max(self.now, self._horizon), self.reason)

    def save(self) -> State:
        own = {name: getattr(self, name) for name in _Saved.__struct_fields__}
        return super().save() | {"auction": own, "submissions": self.submissions.all()}

    def load(self, state: State) -> None:
        super().load(state)
        saved = convert(state["auction"], _Saved)
        for name in _Saved.__struct_fields__:
            setattr(self, name, getattr(saved, name))
        self.submissions = Submissions(convert(state["submissions"], list[Quote | Entry]))

    # The stages.

    def _enter(self, stage: Stage, seconds: float | None, reason: str = "") -> None:
        # Counted from the driver's time, so that a stage which opens late still runs in full.
        deadline = None if seconds is None else instant(max(self.now, self._horizon) + seconds)
        if deadline is None:
            self.timers.cancel("stage")
        else:
            self.timers.set(deadline, "stage")
        self.stage, self.reason = stage, reason
        sides = self.sides if stage == "two" else []
        self.emit(CdsStage, self.number, stage, deadline, self.in_force.terms, sides, reason)

    def _begin(self) -> None:
        self._withdraw_all("auction_restarted")
        self.number += 1
        self._enter("one", self.in_force.stage_one)

    def _fail(self, reason: str) -> None:
        self._withdraw_all("auction_failed")
        self._enter("failed", self.settings.repeat, reason)

    def _withdraw_all(self, reason: str) -> None:
        for submission in self.submissions.all():
            self.withdraw(submission, reason)
        self.submissions = Submissions()

    def _end_stage_one(self) -> None:
        terms, quotes = self.in_force.terms, self.submissions.quotes()
        if len(quotes) < terms.min_quotes:
            count = f"{len(quotes)} came, and the minimum is {terms.min_quotes}"
            self._fail(f"Too few quotes: {count}. The auction can be run again.")
            return
        initial = InitialMarket(quotes)
        bought, sold = self.submissions.requested("buy"), self.submissions.requested("sell")
        self.midpoint, self.adjustments = initial.midpoint, {}
        if terms.rules == "double":
            self.sides, self.bounds = ["buy", "sell"], self._bounds(terms.band, terms.band)
        elif bought > sold:
            self.sides, self.bounds = ["sell"], self._bounds(terms.cap, None)
            self._carry_quotes(initial, "sell")
        elif sold > bought:
            self.sides, self.bounds = ["buy"], self._bounds(None, terms.cap)
            self._carry_quotes(initial, "buy")
        else:
            self.sides, self.bounds = [], Bounds()
        if self.guard:
            self.bounds = self.guard.narrowed(self.bounds, self.midpoint)
        for quote in self.submissions.quotes():
            self.withdraw(quote, "stage_ended")
        self._publish(initial, self.quantities[bought], self.quantities[sold])
        if self.sides:
            self._enter("two", self.in_force.stage_two)
        else:
            self._settle()

    def _bounds(self, below: Number | None, above: Number | None) -> Bounds:
        if self.midpoint is None:
            return Bounds()
        floor = 0 if below is None else max(self.midpoint - self._steps(below), 0)
        return Bounds(floor, None if above is None else self.midpoint + self._steps(above))

    def _steps(self, points: Number) -> int:
        return int(points // self.tick.step)

    def _carry_quotes(self, initial: InitialMarket, side: Side) -> None:
        amount, through = self.in_force.quotation_amount, initial.through_midpoint(side)
        for dealer, ticks in through.items():
            self.adjustments[dealer] = amount * self.prices[ticks] * PERCENT
        for quote in self.submissions.quotes():
            excess = through.get(quote.account, 0)
            price = quote.bid - excess if side == "buy" else quote.offer + excess
            lots = int(amount // self.lot.step)
            self.submissions.put(Entry(quote.account, quote.id, "carried", side, lots, price))
            self.emit(CdsCarried, quote.account, quote.id, side, amount, self.prices[price])

    def _publish(self, initial: InitialMarket, bought: Number, sold: Number) -> None:
        prices, (floor, ceiling) = self.prices, self.bounds
        self.emit(
            CdsInitial,
            number=self.number,
            midpoint=None if self.midpoint is None else prices[self.midpoint],
            open_interest=bought - sold,
            buy_requests=bought,
            sell_requests=sold,
            pairs=[(prices[high.bid], prices[low.offer]) for high, low in initial.pairs],
            tradeable=len(initial.tradeable),
            averaged=len(initial.averaged),
            adjustments=list(self.adjustments.values()),
            floor=prices[floor],
            ceiling=None if ceiling is None else prices[ceiling],
        )

    # Settlement.

    def protection(self, settlement_price: Number) -> dict[str, Number]:
        """What each holder of a CDS position receives. A seller's amount is negative."""
        loss = (PAR - settlement_price) * PERCENT
        return {holder: held * loss for holder, held in (self.in_force.positions or {}).items()}

    def _settle(self) -> None:
        entries = self.submissions.entries()
        clearing = clear(entries, self.bounds, self.midpoint, self._steps(PAR))
        if clearing.price is None:
            self._fail("No quote or limit order gave a price. The auction can be run again.")
            return
        price = self.prices[clearing.price]
        if self.guard:
            clearing = self.guard.netted(clearing)
        for entry, lots in clearing.fills.items():
            self._fill(entry, lots, price)
        self._withdraw_all("unfilled")
        settlement_price = min(price, PAR)
        self._pay(self.protection(settlement_price), "protection", BANK)
        charges = {dealer: -amount for dealer, amount in self.adjustments.items()}
        self._pay(charges, "adjustment", EXCHANGE)
        volume, unfilled = self.quantities[clearing.volume], self.quantities[clearing.unfilled]
        demand, supply = self._curve(entries, "buy"), self._curve(entries, "sell")
        self.emit(CdsFinal, self.number, price, settlement_price, volume, unfilled, demand, supply)
        self._enter("settled", self.settings.repeat)

    def _fill(self, entry: Entry, lots: int, price: Number) -> None:
        rest = replace(entry, lots=entry.lots - lots)
        if rest.lots:
            self.submissions.put(rest)
        else:
            self.submissions.remove(entry)
        qty, left = self.quantities[lots], self.quantities[rest.lots]
        self.emit(CdsFill, entry.account, entry.id, entry.side, price, qty, left, ZERO, False)

    def _pay(self, amounts: dict[str, Number], reason: str, counterparty: str) -> None:
        """`counterparty` is the other side of whatever the amounts do not net."""
        balance = -sum(amounts.values(), ZERO)
        for account, cash in (*amounts.items(), (counterparty, balance)):
            if cash:
                self.emit(Transfer, account, cash, {}, reason)

    def _curve(self, entries: list[Entry], side: Side) -> Curve:
        points = schedule(entries, side)
        return [(self.prices[price], self.quantities[lots]) for price, lots in points]
