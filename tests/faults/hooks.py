"""A plug-in that makes a service misbehave on cue."""

import os
import sys
import time
from pathlib import Path

from walras.matching.designs.book import OrderBook
from walras.protocol import News

place_order = OrderBook.on_order


def on_order(market, account, command):
    """The damage is done first, so that a host that merely caught the error would keep it."""
    place_order(market, account, command)
    if str(command.id).startswith("raise"):
        raise ZeroDivisionError("planted")
    if str(command.id).startswith("garble"):
        market.emit(News, object(), None, market.name)


OrderBook.on_order = on_order

if "clearing" in sys.argv:
    from walras.clearing import jobs

    solve = jobs.solve

    def solve_or_stall(job, **options):
        """The one worker that takes the file `stall` says which batch it has, and never ends."""
        data = Path(os.environ["WALRAS_DATA"])
        try:
            (data / "stall").rename(data / f"stalled-{os.getpid()}-{job.number}")
        except FileNotFoundError:
            pass
        else:
            time.sleep(3600)
        return solve(job, **options)

    jobs.solve = solve_or_stall
