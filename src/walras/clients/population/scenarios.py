"""Reading a scenario together with its bots, so that a mistake in one is shown at its line."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from walras.clients.population.kinds import build_bot, find_bot
from walras.clients.seat.parameters import BadParameter
from walras.files import Document, read_scenario
from walras.protocol import BotSpec, CrowdSpec, Scenario


def read_checked_scenario(source: Path | str | Mapping[str, Any]) -> Scenario:
    """As `read_scenario`, and builds one bot of each table to see that it can be built."""
    return read_scenario(source, check_bot=_check_bot, check_crowd=_check_crowd)


def _check_bot(spec: BotSpec, entry: Document) -> None:
    try:
        kind = find_bot(spec.kind)
    except ValueError as error:
        raise entry.error(str(error), "kind") from error.__cause__
    try:
        if spec.count:
            build_bot(kind, spec.params)
    except BadParameter as error:
        raise entry.error(str(error), error.parameter) from None
    except ValueError as error:
        raise entry.error(str(error)) from error.__cause__


def _check_crowd(spec: CrowdSpec, entry: Document) -> None:
    from walras.clients.crowds import build_crowd

    try:
        build_crowd(spec)
    except BadParameter as error:
        raise entry.error(str(error), error.parameter) from None
    except ValueError as error:
        raise entry.error(str(error)) from error.__cause__
