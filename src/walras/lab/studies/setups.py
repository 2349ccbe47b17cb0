"""One run of a study: what it is given, and how it is carried out wherever it lands."""

import copy
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from pickle import PicklingError, loads
from typing import Any, NamedTuple

from msgspec.structs import replace

from walras.clients.population.kinds import find_bot
from walras.files.packed import version_of
from walras.lab.agenda import SimulationError
from walras.lab.rounds import VirtualClass
from walras.lab.seating import Seated, seat_all, seldom_collecting
from walras.lab.simulation import Simulation
from walras.lab.studies.fingerprints import fingerprint
from walras.lab.studies.pickling import dumps
from walras.matching import all_designs
from walras.protocol import BotSpec, Scenario
from walras.protocol.plain import plain
from walras.protocol.plugins import load_module

Row = dict[str, Any]
Measure = Callable[[Simulation, Scenario], Row]
"""Runs a simulation that has been set up, and gives its figures."""
Plays = Mapping[str, Mapping[str, Any]]
"""By account, the parameters in which a bot departs from its `[[bots]]` table."""

_FILES = "file", "book"


@dataclass(eq=False)
class Setup:
    """What many runs share. `label` names it in an error."""

    scenario: Scenario
    measure: Measure
    bots: Mapping[str, Seated] = field(default_factory=dict)
    label: str = ""

    @cached_property
    def kinds(self) -> dict[str, type]:
        """The classes of its bots, and of the crowds that are the user's own."""
        found: dict[str, type] = {spec.kind: find_bot(spec.kind) for spec in self.scenario.bots}
        for spec in self.scenario.crowds:
            source, _, name = spec.kind.rpartition(":")
            if source:
                found[spec.kind] = getattr(load_module(source), name, object)
        return found

    @cached_property
    def key(self) -> str:
        markets = [all_designs()[type(market)] for market in self.scenario.markets]
        feeds = [spec.params for spec in self.scenario.crowds if spec.kind == "feed"]
        files = [version_of(str(each[key])) for each in feeds for key in _FILES if key in each]
        return fingerprint([self.scenario, self.measure, self.bots, self.kinds, markets, files])

    @cached_property
    def parcel(self) -> "Parcel":
        """Workers must load a design that this process got from `--plugin`, or by an import."""
        modules = {all_designs()[type(market)].__module__ for market in self.scenario.markets}
        outside = sorted(name for name in modules if not name.startswith(("walras.", "__main__")))
        files = [name if "." in name else sys.modules[name].__file__ or name for name in outside]
        own = {kind: bot for kind, bot in self.kinds.items() if kind.startswith("__main__:")}
        try:
            pickled = dumps((self.scenario, self.measure, self.bots, self.label, own))
        except (PicklingError, TypeError) as error:
            raise ValueError(
                f"A bot or a metric cannot be sent to another process: {error}. Use workers=1."
            ) from None
        return Parcel((*self.scenario.plugins, *files), pickled)


class Parcel(NamedTuple):
    """A set-up on its way to a worker, which can read it only once it has loaded the plug-ins."""

    plugins: tuple[str, ...]
    pickled: bytes


class Run(NamedTuple):
    setup: Setup
    seed: int
    plays: Plays = {}

    @property
    def key(self) -> str:
        """Equal only for runs that must give the same row."""
        plays = sorted((account, sorted(each.items())) for account, each in self.plays.items())
        return fingerprint(f"{self.setup.key} {self.seed} {plays}")


def perform(run: Run) -> Row:
    setup = run.setup
    scenario = setup.scenario
    bots = [each for spec in scenario.bots for each in _as_played(spec, run.plays)]
    engine = "auto" if scenario.crowds else "python"  # Workers would each load the kernel in vain.
    simulation = Simulation.of(
        replace(scenario, bots=bots), run.seed, keep_ledger=False, engine=engine
    )
    for spec in scenario.bots:
        simulation.groups |= dict.fromkeys(spec.accounts if spec.autostart else (), spec.group)
    seat_all(simulation, copy.deepcopy(setup.bots))
    if scenario.rounds:
        VirtualClass(simulation, scenario, list(setup.bots))
    try:
        with seldom_collecting():
            row = setup.measure(simulation, scenario)
    except SimulationError as error:
        where = f"{setup.label}, with" if setup.label else "With"
        raise SimulationError(f"{where} seed {run.seed}: {error}") from error
    return {name: _cell(name, value) for name, value in row.items()}


def perform_parcel(parcel: Parcel, seed: int, plays: Plays) -> Row:
    for plugin in parcel.plugins:
        try:
            load_module(plugin)
        except ImportError as error:
            raise ValueError(f"A worker cannot load the plug-in {plugin}: {error}") from None
    try:
        *setup, own = loads(parcel.pickled)
    except ImportError as error:
        raise ValueError(f"A worker cannot load a bot or a metric: {error}") from None
    for kind, bot in own.items():  # A notebook's classes are in no file that a worker could read.
        setattr(sys.modules["__main__"], kind.partition(":")[2], bot)
    return perform(Run(Setup(*setup), seed, plays))


def _cell(name: str, value: object) -> object:
    """As it would come back from a file."""
    value = plain(value.as_py() if hasattr(value, "as_py") else value)
    if isinstance(value, Decimal):
        return float(value)
    if value is None or isinstance(value, int | float | str):
        return value
    raise ValueError(f"The metric {name!r} must be a number or a text, not {type(value).__name__}.")


def _as_played(spec: BotSpec, plays: Plays) -> list[BotSpec]:
    """A bot's random numbers derive from its account, so a table of its own changes none."""
    accounts = spec.accounts
    if plays.keys().isdisjoint(accounts):
        return [spec]
    return [
        replace(spec, name=account, count=1, params={**spec.params, **plays.get(account, {})})
        for account in accounts
    ]
