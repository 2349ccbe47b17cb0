"""A scenario under another design, as `walras compare` recasts it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from msgspec.structs import replace

from walras.clients.crowds import build_crowd
from walras.gym.markets.interpreter import Interpreter
from walras.kernel import Crowd
from walras.lab import Simulation
from walras.lab.settings import changed, keys_of
from walras.lab.variants import pick_market, varied
from walras.protocol import Scenario, Settings
from walras.protocol.designs.flow import FlowSettings


class Cast(NamedTuple):
    """`market` is the learners'. A flow market's `crowds`, by name, cannot be in its scenario."""

    scenario: Scenario
    market: Settings
    crowds: Mapping[str, Crowd]

    def simulation(self, seed: int, engine: str, start: float = 0.0, **more: Crowd) -> Simulation:
        """With any `more` crowds."""
        simulation = Simulation.of(self.scenario, seed, engine=engine, start=start)
        market, crowds = self.market, {**self.crowds, **more}
        if crowds and isinstance(market, FlowSettings):
            simulation.add("crowds", Interpreter(market.name, crowds, seed), latency=0)
        else:
            for name, crowd in crowds.items():
                simulation.add_crowd(name, crowd, market.follows or market.name)
        return simulation


def cast(
    scenario: Scenario, *, design: str | None, market: str | None, settings: Mapping[str, Any]
) -> Cast:
    """Raises `ValueError`."""
    scenario, changes, crowds = replace(scenario, rounds=[]), dict(settings), {}
    chosen = pick_market(scenario, market)
    if design == "flow":
        keys = {
            key
            for spec in scenario.crowds
            for field in build_crowd(spec).__struct_fields__
            for key in keys_of(spec, field)
        }
        specs = changed(scenario, {key: changes.pop(key) for key in keys & set(changes)}).crowds
        own = [spec for spec in specs if spec.market in (chosen.name, chosen.follows)]
        crowds = {spec.group: build_crowd(spec) for spec in own}
        scenario = replace(scenario, crowds=[])
    if design is not None:
        changes |= {"design": design, "market": chosen.name}
    scenario = varied(scenario, changes)
    return Cast(scenario, pick_market(scenario, chosen.name), crowds)
