"""What a clearing worker does: a flow market's job in, the command with its prices out."""

import logging

import numpy as np

from walras.clearing.book import FlowBook
from walras.clearing.errors import BookError, ClearingError
from walras.clearing.solver import clear
from walras.protocol import Command, Job, Malformed, unpack
from walras.protocol.designs.flow import FLOAT, INDEX, FlowPrices, FrozenBatch

log = logging.getLogger(__name__)


def solve(job: Job, backend: str = "cpu", device: str = "auto") -> Command:
    """Never raises: a failure is the answer, so that the market can say so and go on."""
    try:
        batch = unpack(job.payload, FrozenBatch)
        last_prices = np.frombuffer(batch.last_prices, FLOAT).copy()
        cleared = clear(book_of(batch), backend=backend, device=device, start=last_prices)
    except (ClearingError, BookError, Malformed) as error:
        failure = f"The batch could not be cleared: {str(error).rstrip('.')}."
    except Exception as error:
        log.exception("The solver broke on batch %d of %s", job.number, job.market)
        failure = f"The solver broke with {type(error).__name__}."
    else:
        return FlowPrices(job.market, job.number, cleared.prices.tolist(), cleared.slopes.tolist())
    return FlowPrices(job.market, job.number, failure=failure)


def book_of(batch: FrozenBatch) -> FlowBook:
    """The batch as the solver takes it. Assets and baskets are named by their columns."""
    base_prices = np.frombuffer(batch.base_prices, FLOAT)
    sizes, columns = np.frombuffer(batch.sizes, INDEX), np.frombuffer(batch.columns, INDEX)
    weights = np.frombuffer(batch.weights, FLOAT)
    starts = np.zeros(len(sizes) + 1, np.int32)
    np.cumsum(sizes, out=starts[1:])
    assets, baskets, first = len(base_prices), batch.baskets, starts[batch.baskets]
    basket_weights = np.zeros((baskets, assets))
    basket_weights[np.arange(baskets).repeat(sizes[:baskets]), columns[:first]] = weights[:first]
    names = [str(column) for column in range(assets + baskets)]
    return FlowBook(
        assets=names[:assets],
        base_prices=base_prices,
        epsilon=np.frombuffer(batch.epsilon, FLOAT),
        baskets=names[assets:],
        basket_weights=basket_weights,
        indptr=starts[baskets:] - first,
        columns=columns[first:].astype(np.int32),
        weights=weights[first:],
        p_low=np.frombuffer(batch.p_low, FLOAT),
        p_high=np.frombuffer(batch.p_high, FLOAT),
        rate=np.frombuffer(batch.rate, FLOAT),
    )
