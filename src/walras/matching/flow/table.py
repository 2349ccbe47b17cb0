"""A flow market's open orders, in columns."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from walras.matching.flow.steps import Steps
from walras.matching.flow.terms import Terms
from walras.matching.market import State
from walras.protocol import OrderId
from walras.protocol.designs.flow import FLOAT, INDEX

_WHOLE = "<i8"
_BY_ORDER = {
    "serial": _WHOLE,
    "owner": "<i4",
    "size": INDEX,
    "p_low": FLOAT,
    "p_high": FLOAT,
    "rate": _WHOLE,
    "left": _WHOLE,
}
_SLOT = "<i4"
_BY_LEG = {"column": INDEX, "weight": FLOAT}


class OrderTable:
    """`table["rate"]` is a column with a row for each order, and `table["weight"]` for each leg.

    Changes gather beside the columns at O(1) each, and `merge` takes them in with a few array
    copies. Rows move, so an order is known by its serial number, by which they are sorted. Its
    id stays in one `slot`, since moving Python's objects would cost more than all the rest.
    """

    def __init__(self) -> None:
        self.accounts: list[str] = []
        """By the number in the column `owner`."""
        self.starts = np.zeros(1, np.int64)
        """Row `i` has the legs from `starts[i]` up to `starts[i + 1]`."""
        self.count = 0
        self.legs = 0
        self._columns = {name: np.empty(0, kind) for name, kind in (_BY_ORDER | _BY_LEG).items()}
        self._columns["slot"] = np.empty(0, _SLOT)
        self._slots: NDArray[np.object_] = np.empty(0, object)
        self._free_slots: list[int] = []
        self._owners: dict[str, int] = {}
        self._serials: dict[str, dict[OrderId, int]] = {}
        self._next_serial = 0
        self._added: dict[int, tuple[int, OrderId, Terms]] = {}
        self._removed: list[int] = []
        """Rows."""

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._columns[name]

    def ids(self, account: str) -> Collection[OrderId]:
        return self._serials.get(account, ())

    def ids_at(self, rows: NDArray[np.intp]) -> list[OrderId]:
        ids: list[OrderId] = self._slots.take(self["slot"].take(rows)).tolist()
        return ids

    def orders_at(self, rows: NDArray[np.intp]) -> list[tuple[str, OrderId]]:
        """Each one's account and id."""
        accounts = map(self.accounts.__getitem__, self["owner"].take(rows).tolist())
        return list(zip(accounts, self.ids_at(rows), strict=True))

    def terms(self, account: str, order_id: OrderId) -> Terms:
        serial = self._serials[account][order_id]
        if serial in self._added:
            return self._added[serial][2]
        row = self._row(serial)
        legs = slice(self.starts.item(row), self.starts.item(row + 1))
        weights = zip(self["column"][legs].tolist(), self["weight"][legs].tolist(), strict=True)
        numbers = [self[name].item(row) for name in ("p_low", "p_high", "rate", "left")]
        return Terms(dict(weights), *numbers)

    def add(self, account: str, order_id: OrderId, terms: Terms) -> None:
        if account not in self._owners:
            self._enrol(account)
        self._serials[account][order_id] = self._next_serial
        self._added[self._next_serial] = (self._owners[account], order_id, terms)
        self._next_serial += 1
        self.count += 1
        self.legs += len(terms.weights)

    def remove(self, account: str, order_id: OrderId) -> int:
        """Gives what was left of its total."""
        serial = self._serials[account].pop(order_id)
        self.count -= 1
        if serial in self._added:
            terms = self._added.pop(serial)[2]
            self.legs -= len(terms.weights)
            return terms.left
        row = self._row(serial)
        self.legs -= self._columns["size"].item(row)
        self._removed.append(row)
        left: int = self._columns["left"].item(row)
        return left

    def most(self) -> Steps:
        """What each order can buy in one batch: its rate, or the rest of its total."""
        # Without a sign, `NO_TOTAL` is the greatest of all.
        least: Steps = np.minimum(self["rate"].view("<u8"), self["left"].view("<u8"))
        return least.view(_WHOLE)

    def legs_of(self, rows: NDArray[np.intp]) -> NDArray[np.intp]:
        """Where the legs of some orders lie, one order after the other."""
        sizes = self["size"].take(rows).astype(np.intp)
        shifts: NDArray[np.intp] = (self.starts.take(rows) - sizes.cumsum() + sizes).repeat(sizes)
        return shifts + np.arange(len(shifts))

    def merge(self) -> None:
        """Bring the columns up to date."""
        if not (self._added or self._removed):
            return
        columns = self._columns
        if self._removed:
            rows = np.ones(len(self["serial"]), bool)
            rows[self._removed] = False
            legs = np.ones(len(self["weight"]), bool)
            legs[self.legs_of(np.array(self._removed))] = False
            self._free_slots += self["slot"][self._removed].tolist()
            for name, column in columns.items():
                columns[name] = column[legs if name in _BY_LEG else rows]
        if self._added:
            for name, values in self._added_columns().items():
                column = columns[name]
                columns[name] = np.concatenate([column, np.array(values, column.dtype)])
        self._added, self._removed = {}, []
        self._find_starts()

    def save(self) -> State:
        self.merge()
        columns: dict[str, Any] = {name: self[name].tobytes() for name in _BY_ORDER}
        columns["id"] = self.ids_at(np.arange(self.count))
        columns |= {name: self[name].tobytes() for name in _BY_LEG}
        return {"accounts": self.accounts, "next_serial": self._next_serial, "columns": columns}

    def load(self, state: State) -> None:
        for name, kind in (_BY_ORDER | _BY_LEG).items():
            self._columns[name] = np.frombuffer(state["columns"][name], kind).copy()
        ids = state["columns"]["id"]
        self._slots, self._columns["slot"] = np.array(ids, object), np.arange(len(ids), dtype=_SLOT)
        for account in state["accounts"]:
            self._enrol(account)
        keys = self["owner"].tolist(), ids, self["serial"].tolist()
        for owner, order_id, serial in zip(*keys, strict=True):
            self._serials[self.accounts[owner]][order_id] = serial
        self._next_serial = state["next_serial"]
        self.count, self.legs = len(self["serial"]), len(self["weight"])
        self._find_starts()

    def _enrol(self, account: str) -> None:
        self._owners[account] = len(self.accounts)
        self.accounts.append(account)
        self._serials[account] = {}

    def _row(self, serial: int) -> int:
        return int(self._columns["serial"].searchsorted(serial))

    def _find_starts(self) -> None:
        self.starts = np.zeros(len(self["size"]) + 1, np.int64)
        np.cumsum(self["size"], out=self.starts[1:])

    def _place(self, ids: Sequence[OrderId]) -> list[int]:
        """Put each in a free slot, and say which."""
        if (lacking := len(ids) - len(self._free_slots)) > 0:
            size = len(self._slots)
            self._slots = np.concatenate([self._slots, np.empty(lacking + size // 8, object)])
            self._free_slots += reversed(range(size, len(self._slots)))
        slots = self._free_slots[: -len(ids) - 1 : -1]
        del self._free_slots[-len(ids) :]
        self._slots[slots] = np.array(ids, object)
        return slots

    def _added_columns(self) -> dict[str, Any]:
        owners, ids, terms = zip(*self._added.values(), strict=True)
        return {
            "serial": list(self._added),
            "owner": owners,
            "slot": self._place(ids),
            "size": [len(each.weights) for each in terms],
            "p_low": [each.p_low for each in terms],
            "p_high": [each.p_high for each in terms],
            "rate": [each.rate for each in terms],
            "left": [each.left for each in terms],
            "column": [column for each in terms for column in each.weights],
            "weight": [weight for each in terms for weight in each.weights.values()],
        }
