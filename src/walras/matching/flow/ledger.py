"""The ledger of a flow market of many assets, which books a batch as columns of whole steps."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from msgspec.structs import replace

from walras.matching.flow.steps import Steps, quantity, steps_of, texts
from walras.matching.ledger import Ledger
from walras.protocol import ZERO, Balance, Event, Grid, Number, unpack
from walras.protocol.designs.flow import FlowSettings
from walras.protocol.numbers import add_to
from walras.protocol.packed_fills import PackedFills

_ROOM = 2**62
"""Two sizes below this add up within 64 bits."""

_LEAST_SHARE = 1 / 16
"""Of the assets, that an account must trade in a batch to be given a column."""


class _Column:
    """An account's steps of each asset, and which assets it has ever held."""

    def __init__(self, assets: int) -> None:
        self.steps: Steps = np.zeros(assets, np.int64)
        self.held = np.zeros(assets, bool)

    def add(self, places: Sequence[int] | Steps, steps: Steps) -> None:
        if steps.dtype == object or np.abs(self.steps).max() >= _ROOM:
            self.steps = self.steps.astype(object, copy=False)
        self.steps[places] += steps.astype(self.steps.dtype, copy=False)
        self.held[places] = True


class FlowLedger:
    """An account's position is what its `Balance` says, plus what its column says."""

    def __init__(self, settings: FlowSettings, balances: dict[str, Balance]) -> None:
        self._ledger, self._decimals = Ledger(balances), settings.decimals
        self._instrument, self._grid = settings.symbol, Grid(quantity(1, settings.decimals))
        self._assets = np.array(list(settings.assets), object)
        self._places = {asset: place for place, asset in enumerate(settings.assets)}
        self._columns: dict[str, _Column] = {}

    def apply(self, event: Event) -> None:
        """Book an event that `unpack_lightly` gave."""
        if type(event) is not PackedFills:
            self._ledger.apply(event, self._instrument)
            return
        account, changes = event.account, unpack(event.positions, dict[str, str])
        balance = self._ledger.balances[account]
        balance.cash += event.cash
        self._ledger.changed.add(account)
        if len(changes) < _LEAST_SHARE * len(self._assets):
            add_to(balance.positions, {asset: Number(qty) for asset, qty in changes.items()})
            return
        if account not in self._columns:
            self._columns[account] = _Column(len(self._assets))
        places = np.fromiter(map(self._places.__getitem__, changes), np.intp, len(changes))
        self._columns[account].add(places, steps_of(list(changes.values()), self._decimals))

    def take_changed(self) -> dict[str, Balance]:
        """The accounts posted to since the last call, to be packed: positions may be text."""
        changed = {account: self._ledger.balances[account] for account in self._ledger.changed}
        self._ledger.changed.clear()
        wide = [account for account in changed if account in self._columns]
        for account in wide:
            self._absorb(changed[account].positions, self._columns[account])
        for account, positions in zip(wide, self._written(wide), strict=True):
            for name, qty in changed[account].positions.items():
                positions[name] = Number(positions.get(name, ZERO)) + qty
            changed[account] = replace(changed[account], positions=positions)
        return changed

    def _absorb(self, positions: dict[str, Number], column: _Column) -> None:
        """Move what the column can hold: a grant may be of anything, and lie between steps."""
        found = {name: self._grid.steps(qty) for name, qty in positions.items()}
        moved = {n: steps for n, steps in found.items() if steps is not None and n in self._places}
        if moved:
            kind = np.int64 if max(map(abs, moved.values())) < _ROOM else object
            column.add([self._places[name] for name in moved], np.array([*moved.values()], kind))
        for name in moved:
            del positions[name]

    def _written(self, accounts: list[str]) -> Iterator[dict[str, Any]]:
        for account in accounts:
            column = self._columns[account]
            names, steps = self._assets[column.held].tolist(), column.steps[column.held]
            yield dict(zip(names, texts(steps, self._decimals), strict=True))
