"""The compiled engine: it runs until a Python bot's next turn."""

from collections.abc import Callable

from walras.kernel import layout
from walras.kernel.crowd import Group
from walras.kernel.hindsight import glance
from walras.kernel.layout import DONE, FULL, HEARD
from walras.kernel.state import BATCH, CrowdFault
from walras.lab.agenda import Agenda, SimulationError
from walras.lab.engines.choice import check_market
from walras.lab.engines.front import Front
from walras.lab.engines.glance import Glance
from walras.lab.engines.log import Log
from walras.lab.engines.venue import Horizon, Lacks, Look, Records, Venue
from walras.matching import Engine, EngineFault
from walras.protocol import Command, Envelope, Event, Level, News, Settings, Status, Trade

_KINDS: dict[type[Event], int] = {
    Level: layout.LEVEL,
    Trade: layout.TRADE,
    Status: layout.STATUS,
    News: layout.NEWS,
}
_NOTHING: tuple[int, list[Event]] = 0, []


class CompiledVenue(Venue):
    """Python's commands pass through the usual `Engine`, which answers those that are resent."""

    def __init__(self, agenda: Agenda, records: Records) -> None:
        super().__init__(agenda, records)
        self.log = Log(self)
        self.kernel = self.log.kernel
        self.engines: dict[str, Engine] = {}
        self.fronts: dict[str, Front] = {}
        self._looks: dict[int, Glance] = {}

    @property
    def position(self) -> int:
        return self.kernel.position

    @property
    def crowd_commands(self) -> int:
        return int(self.kernel.header["sent"])

    def open(self, settings: Settings) -> list[Event]:
        if settings.name in self.fronts:
            raise ValueError(f"There is already a market {settings.name!r}")
        front = self.fronts[settings.name] = Front(
            check_market(settings), self.agenda.now, self.log
        )
        engine = self.engines[settings.name] = Engine(settings, self.agenda.now, live=False)
        engine.market = front
        return []

    def enrol(self, market: Settings, group: Group) -> None:
        front = self.fronts[market.name]
        if not front.numbers.keys().isdisjoint(group.accounts):
            raise Lacks("a crowd took over an account that had traded")
        first = self.kernel.enrol(front.number, group, self.agenda.now)
        front.numbers.update(zip(group.accounts, range(first, 2**62), strict=False))
        self.engines[market.name].unremembered.update(group.accounts)
        self.due = self.kernel.due

    def set_value(self, instrument: str, value: float) -> None:
        self.kernel.set_value(instrument, value)

    def submit(self, account: str, command: Command) -> list[Event]:
        now = self.agenda.now
        self.fronts[command.market].prepare(now, account, command)
        if self.records.of_commands:
            self.records.command(account, command, now)
        try:
            events = self.engines[command.market].submit(now, Envelope(account, command))
        except EngineFault as fault:
            raise self.failure(f"{command!r} from {account!r}", fault) from fault
        self.due = self.kernel.due
        return events

    def run(self, until: float) -> tuple[int, list[Event]]:
        kernel, until = self.kernel, float(until)  # For an `int`, all would be compiled again.
        while True:
            try:
                status, due, now = kernel.advance(until)
            except CrowdFault as fault:
                raise SimulationError(str(fault)) from fault.__cause__
            if status <= HEARD:
                break
            if status == FULL:
                self.log.make_room()
        self.due = kernel.due = due
        if now > self.agenda.now:
            self.agenda.now = now
        if status == DONE:
            return _NOTHING
        start, end = kernel.words[BATCH], kernel.position
        kernel.words[BATCH] = end
        return start, self.log.events(kernel.events(start, end))

    def look(self, market: str, horizon: Horizon) -> Look:
        number, address, now = self.fronts[market].number, self.kernel.address, self.agenda.now
        seen = glance(
            address, number, float(now), float(horizon.latency), horizon.floor, horizon.held
        )
        last = self._looks.get(number)
        if last is None or last.seen != seen:
            last = self._looks[number] = Glance(self.log, number, seen)
        return last

    def listen(self, market: str, wanted: Callable[[type[Event]], bool]) -> None:
        bits = sum(1 << code for kind, code in _KINDS.items() if wanted(kind))
        self.kernel.tables["markets"]["heard"][self.fronts[market].number] |= bits

    def listen_to_all(self, on: bool) -> None:
        self.kernel.header["hears_all"] = on

    def flush(self) -> None:
        self.log.flush()
