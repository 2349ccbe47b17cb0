"""Exact demand, by equation (2), and Newton's method on it."""

from dataclasses import dataclass

from walras.clearing.book import FlowBook
from walras.clearing.kernels import TINY, Array, Kernels, Portfolios

# The relative error of a computed price.
ROUNDING = 2.0**-51
# Net demand up to this share of an asset's turnover counts as zero.
TOLERANCE = 1e-13
QUICK_STEPS, CAREFUL_STEPS = 3, 200
# An iterative solve stops at this relative error, or at this share of what counts as zero.
NEWTON_ERROR, LAST_ERROR = 1e-8, 1e-3
# A guess is doubted if it leaves an order within so many roundings of a limit,
# or if its step may be out by as many.
DOUBT = 1000


@dataclass(slots=True)
class Market:
    """Orders on a device, the exchange, and the `fixed` net demand of any orders left out."""

    kernels: Kernels
    portfolios: Portfolios
    p_high: Array
    spread: Array
    rate: Array
    base_prices: Array
    epsilon: Array
    fixed: Array = 0.0

    @classmethod
    def load(cls, book: FlowBook, kernels: Kernels) -> "Market":
        """Put a book on the kernels' device."""
        columns = book.p_high, book.p_high - book.p_low, book.rate, book.base_prices, book.epsilon
        return cls(kernels, kernels.portfolios(book), *map(kernels.to_device, columns))

    def take(self, orders: Array, left_out: Array = 0.0) -> "Market":
        """Keep the orders at these rising positions. The others' net demand is `left_out`."""
        columns = self.p_high[orders], self.spread[orders], self.rate[orders]
        exchange = self.base_prices, self.epsilon
        portfolios = self.portfolios.take(orders)
        return Market(self.kernels, portfolios, *columns, *exchange, self.fixed + left_out)

    def gains(self, prices: Array) -> Array:
        """How far the price of each order's portfolio is below its `p_high`."""
        return self.p_high - self.portfolios.price(prices)

    def background(self, prices: Array) -> Array:
        """The demand of the exchange, by equation (15), and of the orders left out."""
        return self.epsilon * (self.base_prices - prices) + self.fixed


class Demand:
    """What a market demands at some prices. `turnover` is purchases plus sales, by asset."""

    def __init__(self, market: Market, prices: Array) -> None:
        self.market, self.prices = market, prices
        self.gains = market.gains(prices)
        self.rates = market.kernels.execute(self.gains, market.spread, market.rate)
        background = market.background(prices)
        self.excess = market.portfolios.net(self.rates) + background
        self.turnover = market.portfolios.gross(self.rates) + abs(background)

    def own_slopes(self) -> Array:
        """The change in net demand for each asset as its own price rises by one."""
        market = self.market
        slopes = market.rate / market.spread
        slopes *= (self.gains > 0) & (self.gains < market.spread)
        return -(market.portfolios.own_slopes(slopes) + market.epsilon)

    def uncleared(self) -> float:
        """Absolute net demand as a share of volume, which is half of turnover."""
        excess = float(abs(self.excess).sum())
        return excess and 2 * excess / float(self.turnover.sum())


def settle(
    market: Market,
    prices: Array,
    *,
    guess: tuple[Array, Array] | None = None,
    careful: bool = False,
) -> Demand | None:
    """Go from nearly clearing prices to exact ones, or return None if they are not near enough.

    Demand is linear in prices once it is known which orders execute in part, so a Newton step
    from close by lands on the answer. What then remains is the rounding of the prices, times the
    slope of those orders. A `careful` search never overshoots, so it can start from further away.
    A `guess` says which orders will execute in part, and which in full, for the first step.
    """
    portfolios, start = market.portfolios, prices
    blur = ROUNDING * (abs(prices) + abs(market.base_prices))
    margins = portfolios.exposure(portfolios.bounds(blur)) + ROUNDING * abs(market.p_high)
    steepness = market.rate / market.spread

    def slopes_of(demand: Demand) -> Array:
        partial, _ = market.kernels.screen(demand.gains, market.spread, market.rate, margins)
        return steepness * partial

    if guess is None:
        demand = Demand(market, prices)
        slopes, excess = slopes_of(demand), demand.excess
    else:
        slopes = steepness * guess[0]
        rates = slopes * market.gains(prices) + market.rate * guess[1]
        excess = portfolios.net(rates) + market.background(prices)
    error = NEWTON_ERROR
    for step in range(CAREFUL_STEPS if careful else QUICK_STEPS):
        move = portfolios.factor(slopes, market.epsilon)(excess, error)
        is_rough = guess is not None and not step and _is_too_long(move, slopes, market, blur)
        prices = prices + (_best_share(demand, move) * move if careful else move)
        # An asset that does not trade keeps its base price to the last digit.
        change = prices - market.base_prices
        prices = prices - change * (abs(change) <= blur)
        demand = Demand(market, prices)
        slopes, excess = slopes_of(demand), demand.excess
        rounding = portfolios.gross(slopes * margins) + blur * market.epsilon
        allowed = TOLERANCE * demand.turnover + rounding
        if not is_rough and (abs(excess) <= allowed).all():
            # A wrong guess can pin prices to an order's limit, where rounding hides the exchange.
            if guess and (guess[0] & _at_limits(demand, DOUBT * margins)).any():
                return settle(market, start)
            return demand
        beyond = max(1.0, float((abs(excess) / (allowed + TINY)).max()))
        error = max(NEWTON_ERROR, LAST_ERROR / beyond)
    return None


def _is_too_long(move: Array, slopes: Array, market: Market, blur: Array) -> bool:
    """Whether a solve's own rounding may have left an error in the prices that demand hides."""
    condition = float(slopes.max()) / float(market.epsilon.min())
    return ROUNDING * condition * float(abs(move).max()) > DOUBT * float(blur.max())


def _at_limits(demand: Demand, margins: Array) -> Array:
    """Which orders' portfolios cost `p_high` or `p_low`, to within their margins."""
    return (abs(demand.gains) <= margins) | (abs(demand.gains - demand.market.spread) <= margins)


def _best_share(start: Demand, move: Array) -> float:
    """The share of a move at which net demand stops pushing prices along it, by bisection."""
    market = start.market
    rises = market.portfolios.price(move)
    push, restoring = float(start.excess @ move), float(market.epsilon @ (move * move))
    low, high = 0.0, 1.0
    for _ in range(60):
        share = (low + high) / 2
        rates = market.kernels.execute(start.gains - share * rises, market.spread, market.rate)
        if push + float((rates - start.rates) @ rises) > share * restoring:
            low = share
        else:
            high = share
    return high
