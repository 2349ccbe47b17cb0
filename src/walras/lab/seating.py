"""Adding a caller's own bots to a run."""

import copy
import gc
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from walras.clients import Bot
from walras.clients.population.kinds import build_bot
from walras.clients.seat.parameters import checked, parameters
from walras.lab.simulation import Simulation

Own = Bot | type[Bot]
Seated = Own | tuple[Own, float] | tuple[Own, float, float]
"""A bot or its class, alone or with its latency and jitter."""

_DELAYS = {"latency": 0.001, "jitter": 0.0}


def seat_all(simulation: Simulation, bots: Mapping[str, Seated]) -> None:
    for name, seated in bots.items():
        bot, delays = _parts(seated)
        simulation.add(name, build_bot(bot, {}) if isinstance(bot, type) else bot, **delays)


def with_settings(
    bots: Mapping[str, Seated], settings: Mapping[str, Any]
) -> tuple[dict[str, Seated], dict[str, Any]]:
    """The bots under keys such as `me.size`, and the other settings. A changed bot is a copy."""
    found, rest = dict(bots), dict(settings)
    for name, seated in bots.items():
        keys = [key for key in rest if key.rpartition(".")[0] == name]
        if not keys:
            continue
        bot, delays = _parts(seated)
        own = {key.rpartition(".")[2]: rest.pop(key) for key in keys}
        latency, jitter = (own.pop(key, delays[key]) for key in _DELAYS)
        if isinstance(bot, type):
            bot = build_bot(bot, own)
        elif own:
            bot = copy.deepcopy(bot)
            vars(bot).update({key: _checked(bot, key, value) for key, value in own.items()})
        found[name] = bot, latency, jitter
    return found, rest


def _checked(bot: Bot, name: str, value: object) -> object:
    kind: type = type(bot)
    given = {key: each for key, each in vars(bot).items() if key in parameters(kind)}
    return checked(kind, given | {name: value})[name]


def _parts(seated: Seated) -> tuple[Own, dict[str, float]]:
    bot, *delays = seated if isinstance(seated, tuple) else (seated,)
    return bot, _DELAYS | dict(zip(_DELAYS, delays, strict=False))


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """A run's many short-lived rows and orders would keep waking the cycle collector in vain."""
    usual = gc.get_threshold()
    gc.set_threshold(50_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
