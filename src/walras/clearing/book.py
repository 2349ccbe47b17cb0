"""One batch of flow orders, in columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from walras.clearing.document import columns_of
from walras.clearing.errors import BookError

Floats = NDArray[np.float64]
Integers = NDArray[np.int32]

_FLOAT_COLUMNS = ("base_prices", "epsilon", "weights", "p_low", "p_high", "rate", "basket_weights")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FlowBook:
    """The orders of one batch, and the exchange's own demand `epsilon * (base_prices - prices)`.

    Order `i` holds `weights[indptr[i]:indptr[i + 1]]` of the same slice of `columns`: compressed
    sparse rows. Column `n` is `assets[n]`, and column `len(assets) + k` is `baskets[k]`, which
    holds `basket_weights[k, n]` of each asset. The order buys `rate` of its portfolio at or below
    `p_low`, nothing at or above `p_high`, and in proportion between them.

    Contiguous float64 and int32 arrays are used as they are, and anything else is converted.
    """

    assets: Sequence[str]
    base_prices: Floats
    epsilon: Floats
    indptr: Integers
    columns: Integers
    weights: Floats
    p_low: Floats
    p_high: Floats
    rate: Floats
    baskets: Sequence[str] = ()
    basket_weights: Floats = field(default_factory=lambda: np.empty(0))
    ids: Sequence[str] | None = None

    def __post_init__(self) -> None:
        for name in _FLOAT_COLUMNS:
            self._store(name, np.float64)
        for name in ("indptr", "columns"):
            self._store(name, np.int32)
        if not self.baskets and not self.basket_weights.size:
            object.__setattr__(self, "basket_weights", np.empty((0, len(self.assets))))
        self._check_shapes()
        self._check_values()

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "FlowBook":
        """Build a book from `{"assets", "baskets", "epsilon", "orders"}`, or raise `BookError`."""
        return cls(**columns_of(document))

    def __len__(self) -> int:
        return len(self.rate)

    def __repr__(self) -> str:
        sizes = f"{len(self.assets)} assets, {len(self.baskets)} baskets, {len(self)} orders"
        return f"<FlowBook of {sizes}>"

    def _store(self, name: str, dtype: type) -> None:
        array: NDArray[Any] = np.ascontiguousarray(getattr(self, name), dtype)
        # Numba would compile every kernel again for a read-only array, such as a decoded buffer.
        usable = array.flags.writeable and array.flags.aligned
        object.__setattr__(self, name, array if usable else array.copy())

    def _check_shapes(self) -> None:
        """The compiled kernels check no index, so nothing malformed may reach them."""
        assets, orders, legs = len(self.assets), self.rate.size, self.weights.size
        if not assets:
            raise BookError("assets: a book needs at least one asset")
        shapes = {
            "base_prices": (assets,),
            "epsilon": (assets,),
            "basket_weights": (len(self.baskets), assets),
            "rate": (orders,),
            "p_low": (orders,),
            "p_high": (orders,),
            "indptr": (orders + 1,),
            "weights": (legs,),
            "columns": (legs,),
        }
        for name, shape in shapes.items():
            if getattr(self, name).shape != shape:
                raise BookError(f"{name}: expected shape {shape}, not {getattr(self, name).shape}")
        if self.ids is not None and len(self.ids) != orders:
            raise BookError(f"ids: expected {orders}, not {len(self.ids)}")
        indptr = self.indptr
        if indptr[0] != 0 or indptr[-1] != legs or (indptr[1:] < indptr[:-1]).any():
            raise BookError(f"indptr: must rise from 0 to {legs}, the number of weights")
        width = assets + len(self.baskets)
        if legs and not 0 <= self.columns.min() <= self.columns.max() < width:
            raise BookError(f"columns: must be from 0 to {width - 1}")

    def _check_values(self) -> None:
        for name in _FLOAT_COLUMNS:
            if not np.isfinite(getattr(self, name)).all():
                raise BookError(f"{name}: every number must be finite")
        if self.epsilon.min() <= 0:
            asset = self.assets[int(self.epsilon.argmin())]
            raise BookError(f"epsilon of {asset}: must be above zero", "epsilon")
        self._refuse_orders(self.p_low >= self.p_high, "p_low must be below p_high")
        self._refuse_orders(self.rate < 0, "rate must not be negative: to sell, negate the weights")

    def _refuse_orders(self, faulty: NDArray[np.bool_], cause: str) -> None:
        if faulty.any():
            index = int(faulty.argmax())
            name = index if self.ids is None else self.ids[index]
            raise BookError(f"order {name}: {cause}", "orders", index)
