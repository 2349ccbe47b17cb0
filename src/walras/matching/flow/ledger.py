"""The ledger of a flow market of many assets, which books a batch as columns of whole steps."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from msgspec import Raw, defstruct, msgpack
from msgspec.structs import astuple, replace

from walras.matching.flow.columns import Packed
from walras.matching.flow.steps import FLOAT_STEPS, Floats, Steps, quantity, steps_of
from walras.matching.ledger import Ledger
from walras.protocol import ZERO, Balance, Event, Grid, Number, unpack
from walras.protocol.designs.flow import FlowSettings
from walras.protocol.packed_fills import PackedFills

_MAX_CELLS = 1 << 18  # Accounts times assets that are written at a time, which bounds memory.
_ROOM = 2**62
"""Two sizes below this add up within 64 bits."""


class _Column:
    """An account's steps of each asset, and which assets it has ever held."""

    def __init__(self, assets: int) -> None:
        self.steps: Steps = np.zeros(assets, np.int64)
        self.held = np.zeros(assets, bool)
        self._bound = 0
        """No size among the steps is greater."""

    def add(self, places: Sequence[int], steps: Steps) -> None:
        self._make_room(int(np.abs(steps).max()))
        self.steps[places] += steps.astype(self.steps.dtype)
        self.held[places] = True

    def add_floats(self, steps: Floats) -> None:
        """Whole numbers below `FLOAT_STEPS`, for every asset. NaN is for one that did not trade."""
        self._make_room(FLOAT_STEPS)
        traded = steps == steps
        whole = np.where(traded, steps, 0).astype(np.int64)
        self.steps += whole.astype(self.steps.dtype, copy=False)
        self.held |= traded

    def _make_room(self, size: int) -> None:
        self._bound += size
        if self._bound >= _ROOM:
            self._bound = int(np.abs(self.steps).max()) + size
            if self._bound >= _ROOM:
                self.steps = self.steps.astype(object, copy=False)


class FlowLedger:
    """An account's position is what its `Balance` says, plus what its column says."""

    def __init__(self, settings: FlowSettings, balances: dict[str, Balance]) -> None:
        self._ledger, self._decimals = Ledger(balances), settings.decimals
        self._instrument, self._grid = settings.symbol, Grid(quantity(1, settings.decimals))
        self._places = {asset: place for place, asset in enumerate(settings.assets)}
        self._writer = Packed(list(settings.assets), settings.decimals)
        self._columns: dict[str, _Column] = {}
        # With a field for each asset, the names and the texts are read without becoming objects.
        names = {f"asset{place}": asset for asset, place in self._places.items()}
        row = defstruct("Row", [(name, float, math.nan) for name in names], rename=names, gc=False)
        self._read_row = msgpack.Decoder(row, strict=False).decode

    def apply(self, event: Event) -> None:
        """Book an event that `unpack_postings` gave."""
        assets = len(self._places)
        # Under a byte an asset, it traded too few of them to be worth a column.
        if type(event) is not PackedFills or len(event.positions) < assets:
            self._ledger.apply(event, self._instrument)
            return
        account = event.account
        self._ledger.balances[account].cash += event.cash
        self._ledger.changed.add(account)
        if account not in self._columns:
            self._columns[account] = _Column(assets)
        steps = np.fromiter(astuple(self._read_row(event.positions)), np.float64, assets)
        steps = np.rint(steps * 10.0**self._decimals)
        if np.fmax.reduce(np.abs(steps)) < FLOAT_STEPS:
            self._columns[account].add_floats(steps)
        else:
            changes = unpack(event.positions, dict[str, str])
            exact = steps_of(list(changes.values()), self._decimals)
            self._columns[account].add([self._places[name] for name in changes], exact)

    def take_changed(self) -> dict[str, Balance]:
        """The accounts posted to since the last call, to be packed: positions may be so already."""
        changed = {account: self._ledger.balances[account] for account in self._ledger.changed}
        self._ledger.changed.clear()
        wide = [account for account in changed if account in self._columns]
        for account in wide:
            self._absorb(changed[account].positions, self._columns[account])
        for account, written in zip(wide, self._written(wide), strict=True):
            positions: Any = written
            if rest := changed[account].positions:
                positions = unpack(written, dict[str, str])
                for name, qty in rest.items():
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

    def _written(self, accounts: list[str]) -> Iterator[Raw]:
        most = _MAX_CELLS // len(self._places)
        for start in range(0, len(accounts), most):
            columns = [self._columns[account] for account in accounts[start : start + most]]
            steps, held = [each.steps for each in columns], [each.held for each in columns]
            yield from self._writer.maps(np.array(steps), np.array(held))
