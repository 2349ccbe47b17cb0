"""Databento's native format, DBN: market by order (MBO), and market by price (MBP-1, MBP-10)."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator
from datetime import UTC, date, datetime
from itertools import groupby
from pathlib import Path
from typing import Any

import databento_dbn as dbn

from walras.files.errors import InputError
from walras.files.feeds.databento import ACTIONS, TOP_OF_BOOK_FLAG, Marked, placed
from walras.files.feeds.records import NANO, FeedRow, VenueBook
from walras.files.packed import DamagedError, open_bytes
from walras.files.text import Progress
from walras.protocol import OPPOSITE, Grid, Number, Side
from walras.protocol.words import quoted

_BLOCK_BYTES = 1 << 16
_HEADER_BYTES = 16  # No record is shorter.
_STAMP_BYTES = 8  # The live service may add its time of sending.
_DAY_NS = 86_400 * 10**9
_PRICES = Grid(NANO).numbers
_SIDES: dict[str, Side | None] = {"B": "buy", "A": "sell", "N": None}
_BOOKS = (dbn.MBP1Msg, dbn.MBP10Msg)


def orders(path: Path, symbol: str | None, progress: Progress | None) -> Iterator[FeedRow]:
    """A row's `line` is the number of its record."""
    return placed(_marked(path, _Instrument(path, symbol), progress))


def books(path: Path, symbol: str | None, progress: Progress | None) -> Iterator[VenueBook]:
    """The book at the end of each sequence number."""
    records = _Instrument(path, symbol).records(_BOOKS, "its book (MBP)", progress)
    for sequence, group in groupby(records, lambda each: each[1].sequence):
        *_, (line, record) = group
        levels = record.levels
        bids = [(_PRICES[each.bid_px], Number(each.bid_sz)) for each in levels if each.bid_sz]
        asks = [(_PRICES[each.ask_px], Number(each.ask_sz)) for each in levels if each.ask_sz]
        yield VenueBook(line, record.ts_event / 1e9, sequence, len(levels), bids, asks)


def _marked(path: Path, instrument: "_Instrument", progress: Progress | None) -> Iterator[Marked]:
    kinds = dbn.MBOMsg, dbn.StatusMsg, dbn.InstrumentDefMsg
    sequence = 0
    for line, record in instrument.records(kinds, "its orders (MBO)", progress):
        time, flags = record.ts_recv / 1e9, None
        if type(record) is dbn.MBOMsg:
            sequence, flags = record.sequence, record.flags
            row = _order(path, line, time, record)
        elif type(record) is dbn.InstrumentDefMsg:
            tick = (
                0 if record.min_price_increment == dbn.UNDEF_PRICE else record.min_price_increment
            )
            row = FeedRow(line, time, sequence, "definition", price=_PRICES[tick])
        elif record.is_trading is None:
            continue
        else:
            row = FeedRow(line, time, sequence, "resume" if record.is_trading else "halt")
        yield row, flags, record.ts_event


def _order(path: Path, line: int, time: float, record: Any) -> FeedRow:
    try:
        action, side = ACTIONS[str(record.action).lower()], _SIDES[str(record.side)]
    except (KeyError, ValueError, dbn.DBNError):
        raise InputError(path, f"Record {line:,} is damaged: no such action or side.") from None
    price, size = record.price, record.size
    if record.flags & TOP_OF_BOOK_FLAG:
        raise InputError(path, f"Record {line:,} is a top-of-book quote, not an order.")
    if action in ("clear", "none"):
        return FeedRow(line, time, record.sequence, action)
    if action in ("add", "modify") and (side is None or price == dbn.UNDEF_PRICE):
        raise InputError(path, f"Record {line:,} is an order with no price or no side.")
    if price == dbn.UNDEF_PRICE:
        side, price, size = None, 0, 0 if action == "trade" else size
    elif side and action == "trade":
        side = OPPOSITE[side]
    return FeedRow(line, time, record.sequence, action, record.order_id, side, _PRICES[price], size)


class _Instrument:
    """Picks one instrument at one venue. Its number may change from day to day."""

    def __init__(self, path: Path, symbol: str | None) -> None:
        self._path, self._symbol = path, symbol and symbol.casefold()
        self._spans: dict[str, list[tuple[date, date, str]]] = defaultdict(list)
        self._is_mixed = False
        self._live_names: dict[int, str] = {}
        self._verdicts: dict[tuple[int, int, int], bool] = {}
        self._first: tuple[str, int] | None = None

    def records(
        self, kinds: tuple[type, ...], wanted: str, progress: Progress | None
    ) -> Iterator[tuple[int, Any]]:
        """The records of these kinds, each with its number in the file."""
        for line, record in enumerate(_decoded(self._path, progress)):
            if type(record) in kinds:
                if record.record_size() > record.size_hint + _STAMP_BYTES:
                    raise InputError(self._path, f"Record {line:,} is damaged: it is too long.")
                key = record.instrument_id, record.publisher_id, record.ts_recv // _DAY_NS
                if (verdict := self._verdicts.get(key)) is None:
                    verdict = self._verdicts[key] = self._picks(line, *key)
                if verdict:
                    yield line, record
            elif type(record) is dbn.SymbolMappingMsg:
                self._live_names[record.instrument_id] = record.stype_out_symbol
                self._verdicts.clear()
            elif type(record) is dbn.Metadata:
                self._learn(record, "mbp" if kinds is _BOOKS else "mbo", wanted)
            elif not self._is_mixed and type(record) not in (dbn.SystemMsg, dbn.ErrorMsg):
                raise InputError(self._path, f"Record {line:,} is damaged: it is of another kind.")

    def _learn(self, metadata: Any, schema: str, wanted: str) -> None:
        self._is_mixed = metadata.schema is None  # As a capture of the live service is.
        if not self._is_mixed and not str(metadata.schema).startswith(schema):
            cause = f"This is Databento's {str(metadata.schema).upper()}. Expected {wanted}."
            raise InputError(self._path, cause)
        for name, spans in metadata.mappings.items():
            for span in spans:
                self._spans[span["symbol"]].append((span["start_date"], span["end_date"], name))

    def _picks(self, line: int, number: int, publisher: int, day: int) -> bool:
        name = self._name(number, day)
        if self._symbol and self._symbol not in (name.casefold(), str(number)):
            return False
        self._first = first_name, first_publisher = self._first or (name, publisher)
        if not self._symbol and name != first_name:
            both, remedy = f"{quoted(first_name)} and {quoted(name)}", "Pick one: --symbol."
        elif publisher != first_publisher:
            both, remedy = f"publishers {first_publisher} and {publisher}", "Keep one venue."
        else:
            return True
        raise InputError(self._path, f"The file mixes {both}, from record {line:,}. {remedy}")

    def _name(self, number: int, day: int) -> str:
        today = datetime.fromtimestamp(day * 86_400, UTC).date()
        names = (name for start, end, name in self._spans[str(number)] if start <= today < end)
        return self._live_names.get(number) or next(names, str(number))


def _decoded(
    path: Path, progress: Progress | None, sound_blocks: float = math.inf
) -> Iterator[Any]:
    """The metadata, and then each record. After `sound_blocks` they are decoded one by one."""
    decoder, count, blocks = dbn.DBNDecoder(), 0, 0
    try:
        with open_bytes(path) as (data, position):
            while block := data.read1(_BLOCK_BYTES if blocks < sound_blocks else _HEADER_BYTES):
                records = decoder.write_and_decode(block)
                count, blocks = count + len(records), blocks + 1
                yield from records
                if progress:
                    progress(position())
        if count and not decoder.buffer():
            return
        cause = "The file is cut short."
    except DamagedError as error:
        cause = error.cause
    except dbn.DBNError as error:
        if sound_blocks == math.inf:  # The decoder does not say where, so go through it again.
            deque(_decoded(path, None, blocks), maxlen=0)
        cause = f"The file is damaged: {error}."
    raise InputError(path, f"{cause} It is whole up to record {max(count - 1, 0):,}.")
