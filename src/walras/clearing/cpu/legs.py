"""Sparse products with the orders' weights.

Most orders have one leg or two, in no pattern, so a loop over each order's legs would mispredict
its end. These loops run over all legs at once, and look up each leg's order.
"""

import numpy as np

from walras.clearing.book import Floats
from walras.clearing.cpu.compiled import Indices, kernel


@kernel
def owners_of(starts: Indices) -> Indices:
    """The order that each leg belongs to."""
    owners = np.zeros(starts[-1] + 1, np.uint32)
    for order in range(1, len(starts)):
        owners[starts[order]] = order
    latest = np.uint32(0)
    for leg in range(len(owners)):
        latest = max(latest, owners[leg])
        owners[leg] = latest
    return owners[:-1]


@kernel
def take(
    starts: Indices, columns: Indices, weights: Floats, orders: Indices
) -> tuple[Indices, Indices, Indices, Floats]:
    """The starts, owners, columns and weights of some of the orders."""
    new_starts = np.zeros(len(orders) + 1, np.uint32)
    count = np.intp(0)
    for position, order in enumerate(orders):
        count += np.intp(starts[order + 1] - starts[order])
        new_starts[position + 1] = count
    owners = owners_of(new_starts)
    new_columns, new_weights = np.empty(count, np.uint32), np.empty(count)
    for leg, owner in enumerate(owners):
        source = np.uint32(starts[orders[owner]] + leg - new_starts[owner])
        new_columns[leg], new_weights[leg] = columns[source], weights[source]
    return new_starts, owners, new_columns, new_weights


@kernel
def with_baskets(baskets: Floats, prices: Floats) -> Floats:
    """The assets' prices, then the baskets'."""
    count, assets = baskets.shape
    result = np.empty(assets + count)
    for asset in range(assets):
        result[asset] = prices[asset]
    for basket in range(count):
        total = 0.0
        for asset in range(assets):
            total += baskets[basket, asset] * prices[asset]
        result[assets + basket] = total
    return result


@kernel
def into_assets(baskets: Floats, amounts: Floats) -> Floats:
    """Amounts of assets and baskets, as amounts of assets."""
    count, assets = baskets.shape
    for basket in range(count):
        amount = amounts[assets + basket]
        if amount:
            for asset in range(assets):
                amounts[asset] += amount * baskets[basket, asset]
    return amounts[:assets]


@kernel
def price(
    owners: Indices, columns: Indices, weights: Floats, baskets: Floats, prices: Floats, out: Floats
) -> Floats:
    values = with_baskets(baskets, prices)
    out[:] = 0
    for leg in range(len(owners)):
        out[owners[leg]] += weights[leg] * values[columns[leg]]
    return out


@kernel
def exposure(
    owners: Indices, columns: Indices, weights: Floats, moves: Floats, orders: int
) -> Floats:
    result = np.zeros(orders)
    for leg in range(len(owners)):
        result[owners[leg]] += abs(weights[leg]) * moves[columns[leg]]
    return result


@kernel
def net(
    owners: Indices, columns: Indices, weights: Floats, baskets: Floats, rates: Floats
) -> Floats:
    amounts = np.zeros(baskets.shape[0] + baskets.shape[1])
    for leg in range(len(owners)):
        amounts[columns[leg]] += weights[leg] * rates[owners[leg]]
    return into_assets(baskets, amounts)


@kernel
def gross(
    owners: Indices, columns: Indices, weights: Floats, baskets: Floats, rates: Floats
) -> Floats:
    count, assets = baskets.shape
    amounts = np.zeros(assets + count)
    for leg in range(len(owners)):
        amounts[columns[leg]] += abs(weights[leg]) * rates[owners[leg]]
    for basket in range(count):
        amount = amounts[assets + basket]
        for asset in range(assets):
            amounts[asset] += amount * abs(baskets[basket, asset])
    return amounts[:assets]


@kernel
def squares(
    owners: Indices, columns: Indices, weights: Floats, values: Floats, width: int
) -> Floats:
    sums = np.zeros(width)
    for leg in range(len(owners)):
        sums[columns[leg]] += weights[leg] * weights[leg] * values[owners[leg]]
    return sums


@kernel
def census(
    owners: Indices, columns: Indices, weights: Floats, distances: Floats, width: int
) -> Floats:
    sums = np.zeros((width, 3))
    for leg in range(len(owners)):
        column, size = columns[leg], abs(weights[leg])
        sums[column, 0] += 1
        sums[column, 1] += size * distances[owners[leg]]
        sums[column, 2] += size * size
    return sums


@kernel
def own_slopes(
    starts: Indices, columns: Indices, weights: Floats, baskets: Floats, slopes: Floats
) -> Floats:
    """For each asset, the sum of each order's slope times the square of all that it holds."""
    count, assets = baskets.shape
    result, holding = np.zeros(assets), np.zeros(assets + count)
    for order, slope in enumerate(slopes):
        if not slope:
            continue
        has_basket = False
        for leg in range(starts[order], starts[order + 1]):
            holding[columns[leg]] += weights[leg]
            has_basket |= columns[leg] >= assets
        if has_basket:
            for asset, amount in enumerate(into_assets(baskets, holding)):
                result[asset] += slope * amount * amount
            holding[:] = 0
        else:
            for column in columns[starts[order] : starts[order + 1]]:
                result[column] += slope * holding[column] * holding[column]
                holding[column] = 0
    return result
