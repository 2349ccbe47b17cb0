"""A class in virtual time, where each round starts as the one before is settled."""

from collections.abc import Sequence
from random import Random

from walras.classroom import Conductor, played_rounds
from walras.lab.simulation import Simulation
from walras.protocol import Command, Event, Rejected, Scenario
from walras.protocol.lessons import with_practice
from walras.protocol.minutes import Minutes
from walras.protocol.rounds import RoundStatus


class VirtualClass:
    """`students` are the accounts to deal to, beside each round's bots and stand-ins.

    The practice is skipped unless it is timed. Any other round with no time limit is the last.
    """

    def __init__(self, run: Simulation, scenario: Scenario, students: Sequence[str] = ()) -> None:
        self._run = run
        self._students = students
        self._markets = {settings.name: settings for settings in scenario.markets}
        self._minutes = {name: Minutes(each.symbol) for name, each in self._markets.items()}
        groups = {spec.group: spec.accounts for spec in scenario.bots if spec.autostart}
        values = run.values if scenario.mark == "value" else {}
        plan, rng = with_practice(scenario.rounds), Random(f"{run.seed}/hands")
        self._conductor = Conductor(plan, self._markets, groups, lambda _: values, rng)
        run.observe(self._take)
        run.call_at(run.now, self._conduct)

    def _take(self, events: list[Event]) -> None:
        for event in events:
            if minutes := self._minutes.get(event.market):
                minutes.apply(event)
            if type(event) is RoundStatus and event.phase == "closed":
                self._run.call_at(self._run.now, self._conduct)

    def _conduct(self) -> None:
        while commands := self._next():
            for command in commands:
                for event in self._run.submit(command):
                    if isinstance(event, Rejected) and event.command == command.type:
                        raise ValueError(f"A round cannot be played: {event.reason}")

    def _next(self) -> list[Command]:
        conductor, rounds = self._conductor, played_rounds(self._minutes, self._markets)
        if due := conductor.due(rounds, self._students, self._run.now):
            return due
        last = rounds[-1]
        if not last.is_closed:
            is_skipped = last.number == 0 and last.home.status.seconds is None
            return conductor.closing(last) if is_skipped else []
        if (number := last.number + 1) < len(conductor.plan):
            return conductor.opening(number, number, self._students, stand_ins=True)
        return []
