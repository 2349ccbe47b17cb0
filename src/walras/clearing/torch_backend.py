"""The PyTorch back end, in float64. The book stays on the device throughout a solve."""

from contextlib import AbstractContextManager
from functools import cached_property
from typing import Any

import torch
from numpy.typing import NDArray
from torch import Tensor

from walras.clearing.book import FlowBook
from walras.clearing.errors import OUT_OF_RANGE, ClearingError
from walras.clearing.kernels import (
    BARRIER,
    DAMPINGS,
    DEMAND,
    FILLED,
    FILLED_STEP,
    GAIN,
    LOWER,
    LOWER_STEP,
    PRICE_STEP,
    RATE,
    ROWS,
    SLOPE,
    SPREAD,
    TINY,
    UNFILLED,
    UPPER,
    UPPER_STEP,
    Solve,
)


class Groups:
    """Sums values by key. Unlike `index_add`, it gives the same bits on every run on a GPU."""

    def __init__(self, keys: Tensor, count: int) -> None:
        self._order = keys.argsort(stable=True)
        self._lengths = keys.bincount(minlength=count)

    def sum(self, values: Tensor) -> Tensor:
        if not len(values):
            return values.new_zeros(len(self._lengths))
        return torch.segment_reduce(values[self._order], "sum", lengths=self._lengths, unsafe=True)


def _ranges(firsts: Tensor, counts: Tensor) -> tuple[Tensor, Tensor]:
    """Join the ranges of these firsts and counts. Returns each item's range, and the item."""
    owners = torch.repeat_interleave(counts)
    offsets = firsts - (counts.cumsum(0) - counts)
    return owners, offsets[owners] + torch.arange(len(owners), device=counts.device)


class TorchPortfolios:
    """`Portfolios` in tensors. `counts` is each order's number of legs."""

    def __init__(self, baskets: Tensor, counts: Tensor, columns: Tensor, weights: Tensor) -> None:
        self._baskets, self._counts = baskets, counts
        self._columns, self._weights = columns, weights
        self._assets, self._width = baskets.shape[1], sum(baskets.shape)
        self._firsts, self._owners = counts.cumsum(0) - counts, torch.repeat_interleave(counts)
        self._by_order = Groups(self._owners, len(counts))
        self._by_column = Groups(columns, self._width)

    def columns(self, prices: Tensor) -> Tensor:
        return torch.cat([prices, self._baskets @ prices])

    def bounds(self, sizes: Tensor) -> Tensor:
        return torch.cat([sizes, self._baskets.abs() @ sizes])

    def price(self, prices: Tensor, out: Tensor | None = None) -> Tensor:
        result = self._by_order.sum(self._weights * self.columns(prices)[self._columns])
        return result if out is None else out.copy_(result)

    def net(self, rates: Tensor) -> Tensor:
        return self._into_assets(self._by_column.sum(self._weights * rates[self._owners]))

    def gross(self, rates: Tensor) -> Tensor:
        amounts = self._by_column.sum(self._weights.abs() * rates[self._owners])
        return amounts[: self._assets] + amounts[self._assets :] @ self._baskets.abs()

    def exposure(self, moves: Tensor) -> Tensor:
        return self._by_order.sum(self._weights.abs() * moves[self._columns])

    def squares(self, values: Tensor) -> Tensor:
        return self._by_column.sum(self._weights**2 * values[self._owners])

    def census(self, distances: Tensor) -> tuple[Tensor, Tensor]:
        total, sizes = self._by_column.sum, self._weights.abs()
        lengths = total(sizes * distances[self._owners])
        return total(torch.ones_like(sizes)), lengths / (total(sizes**2) + TINY)

    def own_slopes(self, slopes: Tensor) -> Tensor:
        partial = slopes.nonzero()[:, 0]
        return self.take(partial)._matrix(slopes[partial]).diagonal()

    def factor(self, slopes: Tensor, epsilon: Tensor) -> Solve:
        matrix = self._matrix(slopes)
        matrix.diagonal().add_(epsilon)
        for damping in DAMPINGS:
            matrix.diagonal().mul_(1 + damping)
            triangle, failed = torch.linalg.cholesky_ex(matrix)
            if not failed:
                break
        else:
            raise ClearingError(OUT_OF_RANGE)
        return lambda excess, _tolerance: torch.cholesky_solve(excess[:, None], triangle)[:, 0]

    def take(self, orders: Tensor) -> "TorchPortfolios":
        counts = self._counts[orders]
        _, legs = _ranges(self._firsts[orders], counts)
        return TorchPortfolios(self._baskets, counts, self._columns[legs], self._weights[legs])

    def outright(self) -> "TorchPortfolios":
        columns = torch.arange(self._width, device=self._columns.device)
        ones = torch.ones_like(columns)
        return TorchPortfolios(self._baskets, ones, columns, ones.double())

    def _into_assets(self, amounts: Tensor) -> Tensor:
        return amounts[..., : self._assets] + amounts[..., self._assets :] @ self._baskets

    def _matrix(self, slopes: Tensor) -> Tensor:
        """W diag(slopes) Wᵀ: summed with baskets as columns, which are then expanded once."""
        cells, groups, owners, products = self._pairs_of_legs
        sums = slopes.new_zeros(self._width**2)
        sums[cells] = groups.sum(products * slopes[owners])
        matrix = self._into_assets(self._into_assets(sums.view(self._width, -1)).T)
        wide, holdings = self._wide_orders
        return matrix.addmm_(holdings.T * slopes[wide], holdings)

    @cached_property
    def _is_wide(self) -> Tensor:
        """Which orders take less room as a dense row than as all pairs of their legs."""
        return self._counts**2 > self._width

    @cached_property
    def _pairs_of_legs(self) -> tuple[Tensor, Groups, Tensor, Tensor]:
        counts = self._counts * ~self._is_wide
        ones, others = _ranges(self._firsts[self._owners], counts[self._owners])
        keys = self._columns[ones] * self._width + self._columns[others]
        cells, places = keys.unique(return_inverse=True)
        products = self._weights[ones] * self._weights[others]
        return cells, Groups(places, len(cells)), self._owners[ones], products

    @cached_property
    def _wide_orders(self) -> tuple[Tensor, Tensor]:
        wide = self._is_wide.nonzero()[:, 0]
        rows, legs = _ranges(self._firsts[wide], self._counts[wide])
        held = self._weights.new_zeros(len(wide), self._width)
        held.index_put_((rows, self._columns[legs]), self._weights[legs], accumulate=True)
        return wide, self._into_assets(held)


class TorchKernels:
    """`Kernels` on a PyTorch device: `cuda`, `cpu`, or `auto` for CUDA if there is one."""

    def __init__(self, device: str) -> None:
        if device == "cuda" and not torch.cuda.is_available():
            raise ClearingError("PyTorch finds no CUDA device: use the device auto or cpu")
        self._device = "cuda" if device != "cpu" and torch.cuda.is_available() else "cpu"

    def running(self, book: FlowBook) -> AbstractContextManager[object]:
        return torch.inference_mode()

    def portfolios(self, book: FlowBook) -> TorchPortfolios:
        counts, columns = self.to_device(book.indptr).diff(), self.to_device(book.columns)
        baskets, weights = self.to_device(book.basket_weights), self.to_device(book.weights)
        return TorchPortfolios(baskets, counts.long(), columns.long(), weights)

    def to_device(self, array: NDArray[Any]) -> Tensor:
        return torch.as_tensor(array, device=self._device)

    def to_host(self, array: Tensor) -> NDArray[Any]:
        return array.contiguous().numpy(force=True)

    def table(self, orders: int) -> Tensor:
        return torch.zeros(ROWS, orders, dtype=torch.float64, device=self._device)

    def positions(self, mask: Tensor) -> Tensor:
        return mask.nonzero()[:, 0]

    def execute(self, gains: Tensor, spread: Tensor, rate: Tensor) -> Tensor:
        return rate * (gains / spread).clip(0, 1)

    def screen(
        self, gains: Tensor, spread: Tensor, rate: Tensor, margins: Tensor
    ) -> tuple[Tensor, Tensor]:
        full = gains > spread + margins
        return (gains >= -margins) & ~full, rate * full

    def select(self, table: Tensor, orders: Tensor) -> Tensor:
        selected = self.table(len(orders))
        selected[:SLOPE] = table[:SLOPE, orders]
        return selected

    def centre(self, table: Tensor, gap: float) -> None:
        target, gain = gap * table[BARRIER], table[GAIN] - table[SPREAD] / 2
        large = (torch.hypot(gain, 2 * target) + gain.abs()) / 2
        small = target**2 / large
        table[LOWER] = target + torch.where(gain > 0, small, large)
        table[UPPER] = target + torch.where(gain > 0, large, small)
        table[FILLED], table[UNFILLED] = target / table[LOWER], target / table[UPPER]

    def complementarity(self, table: Tensor) -> float:
        return float(table[RATE] @ (table[FILLED] * table[LOWER] + table[UNFILLED] * table[UPPER]))

    def aim(self, table: Tensor, gap: float, trust: float) -> None:
        filled, unfilled, spread = table[FILLED], table[UNFILLED], table[SPREAD]
        target, change = gap * table[BARRIER], trust * table[FILLED_STEP]
        push_up = (target - change * table[LOWER_STEP]) / filled
        push_down = (target + change * table[UPPER_STEP]) / unfilled
        give = 1 / (spread + table[LOWER] / filled + table[UPPER] / unfilled)
        table[FILLED_STEP] = give * (table[GAIN] - spread * filled + push_up - push_down)
        table[SLOPE] = table[RATE] * give
        table[DEMAND] = table[RATE] * (filled + table[FILLED_STEP])
        table[LOWER_STEP], table[UPPER_STEP] = push_up, push_down

    def direct(self, table: Tensor) -> tuple[float, float, float, float, float]:
        filled, unfilled, rate = table[FILLED], table[UNFILLED], table[RATE]
        lower, upper = table[LOWER], table[UPPER]
        change = table[FILLED_STEP].sub_(table[SLOPE] / rate * table[PRICE_STEP])
        rise, fall = change / filled, change / unfilled
        to_lower = table[LOWER_STEP].sub_(lower * (1 + rise))
        to_upper = table[UPPER_STEP].sub_(upper * (1 - fall))
        summary = [
            torch.maximum(-rise, fall).max(),
            torch.maximum(-to_lower / lower, -to_upper / upper).max(),
            rate @ (change * (lower - upper)),
            rate @ (filled * to_lower + unfilled * to_upper),
            rate @ (change * (to_lower - to_upper)),
        ]
        # One transfer to the host, not five.
        primal_fall, dual_fall, by_primal, by_dual, by_both = torch.stack(summary).tolist()
        return primal_fall, dual_fall, by_primal, by_dual, by_both

    def advance(self, table: Tensor, primal: float, dual: float) -> float:
        table[FILLED].add_(table[FILLED_STEP], alpha=primal)
        table[UNFILLED].sub_(table[FILLED_STEP], alpha=primal)
        table[LOWER].add_(table[LOWER_STEP], alpha=dual)
        table[UPPER].add_(table[UPPER_STEP], alpha=dual)
        table[GAIN].sub_(table[PRICE_STEP], alpha=dual)
        return self.complementarity(table)
