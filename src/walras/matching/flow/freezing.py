"""A batch on its way to the solver."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from walras.matching.flow.steps import Floats
from walras.matching.flow.table import OrderTable
from walras.matching.flow.universe import Universe
from walras.protocol import pack
from walras.protocol.designs.flow import FLOAT, INDEX, FrozenBatch


def freeze(table: OrderTable, universe: Universe, last: list[float], base: Floats) -> bytes:
    """A job's payload: the orders as they stand, with no word of whose they are."""
    table.merge()
    baskets = universe.baskets
    batch = FrozenBatch(
        last_prices=_joined(FLOAT, last),
        base_prices=_joined(FLOAT, base),
        epsilon=_joined(FLOAT, universe.epsilon),
        baskets=len(baskets),
        sizes=_joined(INDEX, [len(basket.columns) for basket in baskets], table["size"]),
        columns=_joined(INDEX, *(basket.columns for basket in baskets), table["column"]),
        weights=_joined(FLOAT, *(basket.weights for basket in baskets), table["weight"]),
        p_low=_joined(FLOAT, table["p_low"]),
        p_high=_joined(FLOAT, table["p_high"]),
        rate=_joined(FLOAT, table.most() / 10**universe.decimals),
    )
    return pack(batch)


def _joined(kind: str, *arrays: ArrayLike) -> Any:
    """What packs as their bytes. One array is not copied."""
    parts = [np.ascontiguousarray(array, kind).data for array in arrays]
    return parts[0] if len(parts) == 1 else b"".join(parts)
