"""Cutting a recording into windows, each with the book that it opens on."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from walras.gym.sight import Floats, Rows
from walras.kernel.crowd import Group
from walras.kernel.crowds.player import player
from walras.kernel.layout import DONE
from walras.kernel.state import Kernel
from walras.lab.backtests.hours import hours_of
from walras.lab.backtests.stage import FEED, market_of
from walras.protocol import Settings
from walras.protocol.recorded import ADD, ROW, RecordedTape

MOST_WINDOWS = 256


class Window(NamedTuple):
    """`opening` adds the orders that rest at `time`, oldest first, and the tape goes on at `row`.

    No episode gets to the row `end`. `mid` is in ticks. `beat` is its first among the instants at
    which a step of messages ends.
    """

    time: float
    row: int
    end: int
    opening: Rows
    mid: float
    beat: int


def windows_of(
    tape: RecordedTape,
    shares: tuple[float, float],
    warmup: float,
    steps: int,
    interval: float,
    messages: int | None,
) -> tuple[list[Window], Floats | None]:
    """Evenly spaced ones that lie wholly within `shares` of its hours, and any beats."""
    if not len(tape.rows):
        raise ValueError("The recording has no event to play")
    opens, closes, _ = hours_of(tape)
    low, high = (opens + warmup + share * (closes - opens - warmup) for share in shares)
    beats = None
    if messages is None:
        spare, length = high - low - steps * interval, f"{steps * interval:g} s"
        count = min(int(spare / interval) + 1, MOST_WINDOWS) if spare >= 0 else 0
        times, firsts = np.linspace(low, low + spare, count), np.zeros(count, int)
    else:
        ends = tape.rows["time"][tape.rows["last"]]
        beats = ends[(low <= ends) & (ends <= high)][::messages].copy()
        spare, length = len(beats) - steps - 1, f"{steps * messages:,} messages"
        firsts = np.linspace(0, spare, max(min(spare + 1, MOST_WINDOWS), 0)).astype(int)
        times = beats[firsts]
    if not len(times):
        raise ValueError(
            f"An episode takes {length}, and this split of the recording, {max(high - low, 0):g} s,"
            " is shorter. Take fewer or shorter `steps`, or a wider `split`."
        )
    latest = (times if beats is None else beats[firsts + steps]) + (steps + 2) * interval
    rows = (np.searchsorted(tape.rows["time"], each, "right").tolist() for each in (times, latest))
    if not (windows := _scout(tape, zip(times.tolist(), *rows, firsts.tolist(), strict=True))):
        raise ValueError("In this split, the recording never has an open book with two sides")
    return windows, beats


def kernel_for(tape: RecordedTape, market: Settings) -> Kernel:
    """With the player as its last trader."""
    start = float(tape.rows["time"][0])
    kernel = Kernel(start)
    group = Group(FEED, [FEED], player(tape.rows), np.zeros(1, np.int64))
    kernel.enrol(kernel.open(market), group, start)
    return kernel


def _scout(tape: RecordedTape, places: Iterable[tuple[Any, ...]]) -> list[Window]:
    """Plays the tape once. No window opens in a halt, or without a bid and an offer."""
    kernel, windows = kernel_for(tape, market_of(tape)), []
    for time, row, end, beat in places:
        while kernel.advance(time)[0] != DONE:
            kernel.make_room(lambda: kernel.forget(kernel.position))
        orders = kernel.tables["orders"]
        slots = np.flatnonzero(orders["lots"])
        slots = slots[np.argsort(orders["arrival"][slots])]
        opening = np.zeros(len(slots), ROW)
        opening["time"], opening["kind"], opening["order"] = time, ADD, orders["id"][slots]
        for name in ("side", "price", "lots"):
            opening[name] = orders[name][slots]
        bids, asks = (opening["price"][opening["side"] == side] for side in (1, -1))
        if len(bids) and len(asks) and not kernel.tables["markets"]["halted"][0]:
            mid = float(bids.max() + asks.min()) / 2
            windows.append(Window(time, row, end, opening, mid, beat))
    return windows
