"""The kernel's tables as NumPy arrays: setting them up, and growing them between calls."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from walras.kernel import loop
from walras.kernel.crowd import Group, Members
from walras.kernel.layout import (
    END,
    EXPIRY,
    HEADER,
    MAX_COMMANDS_A_STEP,
    NONE,
    STUCK,
    TABLES,
    Record,
)
from walras.kernel.memory import address_of
from walras.kernel.orders import rehash
from walras.kernel.queue import MAX_MARKETS
from walras.protocol import OPERATOR, Settings
from walras.protocol.designs.book import MAX_MARKET_ORDERS
from walras.protocol.numbers import largest_on

Rows = NDArray[np.void]

_FIRST_ROOM = {"orders": 256, "buckets": 512, "commands": 1, "events": 256}
_FIRST_WIDTH = 64
USUAL_EVENTS = 1 << 14  # Fewer would be handed to Python too often, and more leave the cache.
_MOST_STEPS = 2**62
_entry_point = lru_cache(maxsize=None)(address_of)
_WORD = {name: index for index, name in enumerate(HEADER.names or ())}
LOGGED, FORGOTTEN, BATCH = (_WORD[name] for name in ("logged", "forgotten", "batch"))


class CrowdFault(Exception):
    """A step raised, or never lets time move on."""


class Kernel:
    """Markets, traders and crowds. Compiled code allocates nothing: it returns `FULL` instead."""

    def __init__(self, now: float) -> None:
        self.settings: list[Settings] = []
        self.accounts: list[str] = []
        self.markets: list[int] = []
        """The account and the market of each trader."""
        self.troops: list[Members] = []
        self.due = math.inf
        self._ticks: dict[str, list[tuple[int, float]]] = {}
        self._header = np.zeros(1, HEADER)
        self.tables: dict[str, Rows] = {
            name: np.zeros(_FIRST_ROOM.get(name, 0), dtype) for name, dtype in TABLES.items()
        }
        self._bind()
        header = self.header
        header["now"], header["width"] = now, _FIRST_WIDTH
        header["first_out"] = header["free_command"] = header["free_order"] = header["actor"] = END
        self.tables["buckets"]["head"] = END
        self._free("orders", "free_order", 0)

    def __getstate__(self) -> dict[str, Any]:
        return {name: each for name, each in vars(self).items() if name not in ("header", "words")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._bind()

    def open(self, settings: Settings) -> int:
        """Add a market, and give its number."""
        number = len(self.settings)
        if number == MAX_MARKETS:
            raise ValueError(f"The kernel holds at most {MAX_MARKETS} markets")
        self.settings.append(settings)
        self._grow("markets", number + 1)
        self._grow("rungs", 2 * (number + 1) * self.header["width"])
        market = self.tables["markets"][number]
        tick, lot = settings.tick, settings.lot
        market["most_price"] = most = min(int(largest_on(tick) / tick), _MOST_STEPS)
        market["least_price"] = -most if getattr(settings, "negative_prices", False) else 1
        market["most_lots"] = int(largest_on(lot) / lot)
        market["max_open"] = getattr(settings, "max_open_orders", 0)
        market["most_orders"] = MAX_MARKET_ORDERS
        for fee in ("maker_fee", "taker_fee"):
            market[fee] = float(getattr(settings, fee, 0))
        market["last"] = market["stop_price"] = NONE
        market["trade"] = market["status"] = market["news"] = END
        market["value"] = math.nan
        self._ticks.setdefault(settings.symbol, []).append((number, float(tick)))
        market["operator"] = self.seat(number, [OPERATOR])
        return number

    def seat(self, market: int, accounts: list[str]) -> int:
        """Add traders, and give the number of the first."""
        first = len(self.accounts)
        self.accounts += accounts
        self.markets += [market] * len(accounts)
        self._grow("traders", len(self.accounts))
        traders = self.tables["traders"][first : len(self.accounts)]
        traders["market"] = market
        traders["oldest"] = traders["newest"] = traders["troop"] = END
        return first

    def enrol(self, market: int, group: Group, now: float) -> int:
        """Add members of a crowd as traders, and give the number of the first."""
        members, accounts = group.members, group.accounts
        first, troop = self.seat(market, accounts), len(self.troops)
        self.troops.append(members)
        self._grow("troops", troop + 1)
        self._bind_troop(troop)
        traders = self.tables["traders"][first : first + len(accounts)]
        traders["troop"], traders["member"] = troop, np.arange(len(accounts))
        traders["latency"], traders["random"] = members.latency, group.seeds
        self._grow("entries", self.header["queued"] + len(accounts))
        wakes = np.maximum(np.full(len(accounts), members.wake, float), now)
        self.due = loop.wake_all(self.address, first, wakes)
        return first

    def advance(self, until: float) -> tuple[int, float, float]:
        """As `loop.advance`. Raises `CrowdFault`."""
        try:
            stopped = loop.advance(self.address, until)
        except Exception as error:
            if self.header["actor"] == END:
                raise
            account, now = self.accounts[self.header["actor"]], self.header["now"]
            problem = f"{type(error).__name__}: {error}"
            raise CrowdFault(
                f"The crowd member {account!r} failed at {now:.6f} s: {problem}"
            ) from error
        if stopped[0] == STUCK:
            raise CrowdFault(f"Time is stuck at {stopped[2]:.6f} s: a crowd keeps waking at once")
        return stopped

    def set_value(self, instrument: str, value: float) -> None:
        for market, tick in self._ticks.get(instrument, ()):
            self.tables["markets"]["value"][market] = value / tick

    def make_room(self, forget: Callable[[], object] | None = None) -> None:
        """Grow whatever is full. `forget` may first drop events, with the method of that name."""
        header, markets = self.header, self.tables["markets"]
        if header["open"] >= len(self.tables["orders"]):
            self._grow_orders()
        if max(markets["bids"].max(), markets["asks"].max()) >= header["width"]:
            self._widen()
        if self.troops and (room := len(self.tables["commands"])) <= (
            needed := header["pending"] + MAX_COMMANDS_A_STEP + 1
        ):
            self._grow("commands", needed + 64)
            self._free("commands", "free_command", room)
        if header["queued"] + MAX_COMMANDS_A_STEP >= len(self.tables["entries"]):
            self._drop_dead_expiries()
            self._grow("entries", 2 * header["queued"] + 2 * MAX_COMMANDS_A_STEP)
        worst = 4 * header["open"] + 16
        if header["logged"] + worst > len(self.tables["events"]):
            if forget:
                forget()
            usual = min(4 * len(self.tables["events"]), USUAL_EVENTS)
            self._grow("events", max(usual, 2 * (header["logged"] + worst)))

    def forget(self, position: int) -> None:
        """Drop the events before a position."""
        header, events = self.header, self.tables["events"].view(np.uint8).reshape(-1, 64)
        gone = position - header["forgotten"]
        events[: header["logged"] - gone] = events[gone : header["logged"]]
        header["forgotten"] = position
        header["logged"] -= gone

    def keep(self, events: int) -> None:
        """Make room in the log for this many events."""
        self._grow("events", events)

    def keep_entries(self, keep: NDArray[np.bool]) -> None:
        """Drop the other `entries` from the queue. A sorted array is a heap."""
        kept = self.entries[keep]
        self.header["queued"] = len(kept)
        self.entries[:] = kept[np.lexsort((kept["turn"], kept["time"]))]
        self.due = float(self.entries["time"][0]) if len(kept) else math.inf

    @property
    def entries(self) -> Rows:
        return self.tables["entries"][: self.header["queued"]]

    @property
    def position(self) -> int:
        """How many events have been logged."""
        return int(self.words[FORGOTTEN] + self.words[LOGGED])

    def events(self, start: int, end: int) -> Rows:
        forgotten = self.words[FORGOTTEN]
        return self.tables["events"][start - forgotten : end - forgotten]

    def _grow(self, name: str, rows: int) -> None:
        old = self.tables[name]
        if rows > len(old):
            self._replace(name, np.zeros(max(rows, 2 * len(old)), old.dtype))
            self.tables[name].view(np.uint8)[: old.nbytes] = old.view(np.uint8)

    def _replace(self, name: str, table: Rows) -> None:
        self.tables[name] = table
        self.words[_WORD[f"{name}_at"]] = table.ctypes.data
        self.words[_WORD[f"{name}_room"]] = len(table)

    def _free(self, name: str, head: str, first: int) -> None:
        """Chain new rows into a list of free ones."""
        links = self.tables[name]["next"]
        links[first:] = np.arange(first + 1, len(links) + 1)
        links[-1], self.header[head] = self.header[head], first

    def _grow_orders(self) -> None:
        room = len(self.tables["orders"])
        self._grow("orders", 2 * room)
        self._free("orders", "free_order", room)
        self._replace("buckets", np.full(4 * room, END).view(TABLES["buckets"]))
        rehash(self.address)

    def _widen(self) -> None:
        width, sides = self.header["width"], 2 * len(self.settings)
        rungs = np.zeros((sides, 2 * width), TABLES["rungs"])
        rungs[:, :width] = self.tables["rungs"][: sides * width].reshape(sides, width)
        self._replace("rungs", rungs.reshape(-1))
        self.header["width"] = 2 * width

    def _drop_dead_expiries(self) -> None:
        entries = self.entries
        keep = entries["kind"] != EXPIRY
        expiries = entries[~keep]
        keep[~keep] = self.tables["orders"]["timer"][expiries["row"]] == expiries["turn"]
        if not keep.all():
            self.keep_entries(keep)

    def _bind(self) -> None:
        self.address: int = self._header.ctypes.data
        self.header: Record = self._header[0]
        self.words = self._header.view(np.int64).data
        """The header's integers, which are quicker to reach this way."""
        for name, table in list(self.tables.items()):
            self._replace(name, table)
        for troop in range(len(self.troops)):
            self._bind_troop(troop)

    def _bind_troop(self, troop: int) -> None:
        members = self.troops[troop]
        records, data = members.records, members.data
        step = _entry_point(members.step, records.dtype, data.dtype)
        places = records.ctypes.data, records.itemsize, data.ctypes.data, len(data), data.itemsize
        self.tables["troops"][troop] = step, *places
