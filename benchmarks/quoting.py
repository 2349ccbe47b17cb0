"""One rule, three times: every 100 ms, keep 100 shares at the best bid and offer, within 1,000 of
flat, at 1 ms each way."""

import hftbacktest as hft
import numba
import numpy as np

from walras import kernel as k
from walras.clients import Bot
from walras.protocol import recorded

GAP, SIZE, LIMIT, LATENCY = 0.1, 100, 1000, 0.001


class QuotingBot(Bot):
    def on_start(self):
        self.every(GAP, self.quote)

    def quote(self):
        book, held = self.book("AAPL"), self.position("AAPL")
        wanted = {
            "buy": book.best_bid if held < LIMIT else None,
            "sell": book.best_ask if held > -LIMIT else None,
        }
        for order in self.open_orders("AAPL"):
            if order.price == wanted[order.side]:
                wanted[order.side] = None
            else:
                self.cancel("AAPL", order.id)
        for side, price in wanted.items():
            if price is not None:
                self.order("AAPL", side, SIZE, price)


@k.step
def quote(market, me, data):
    for index, side in enumerate((k.BUY, k.SELL)):
        price = k.best(market, side) if side * k.position(market) < LIMIT else k.NONE
        is_open = k.open_lots(market, me.ids[index]) > 0
        if is_open and me.prices[index] == price:
            continue
        if is_open:
            k.cancel(market, me.ids[index])
        if price != k.NONE:
            me.ids[index], me.prices[index] = k.order(market, side, SIZE, price), price
    return k.now(market) + GAP


class QuotingCrowd(k.Crowd):
    def gather(self, market, start, rng):
        member = np.zeros(1, [("ids", "i8", 2), ("prices", "i8", 2)])
        return [k.Members(quote, member, start + GAP - LATENCY, LATENCY)]


@numba.njit
def _peer_rule(backtest):
    sent = 0
    while backtest.elapse(100_000_000) == 0:
        backtest.clear_inactive_orders(0)
        depth, held = backtest.depth(0), backtest.position(0)
        to_buy = held < LIMIT and np.isfinite(depth.best_bid)
        to_sell = held > -LIMIT and np.isfinite(depth.best_ask)
        orders = backtest.orders(0).values()
        while orders.has_next():
            order = orders.get()
            if order.side == hft.BUY and to_buy and order.price_tick == depth.best_bid_tick:
                to_buy = False
            elif order.side == hft.SELL and to_sell and order.price_tick == depth.best_ask_tick:
                to_sell = False
            elif order.cancellable:
                backtest.cancel(0, order.order_id, False)
                sent += 1
        if to_buy:
            sent += 1
            backtest.submit_buy_order(0, sent, depth.best_bid, SIZE, hft.GTC, hft.LIMIT, False)
        if to_sell:
            sent += 1
            backtest.submit_sell_order(0, sent, depth.best_ask, SIZE, hft.GTC, hft.LIMIT, False)
    return sent


def peer_backtest(tape):
    """Gives a function that runs the rule in hftbacktest's L3 model, on the tape's orders."""
    events, sizes, tick = [], {}, float(tape.tick)
    for time, order, price, lots, _, _, kind, side, _ in tape.rows.tolist():
        flags = hft.EXCH_EVENT | hft.LOCAL_EVENT | (hft.BUY_EVENT if side > 0 else hft.SELL_EVENT)
        if kind == recorded.ADD:
            sizes[order] = price, lots
            steps = [(hft.ADD_ORDER_EVENT, lots)]
        elif kind in (recorded.REDUCE, recorded.DELETE, recorded.EXECUTE):
            price, left = sizes[order] = sizes[order][0], sizes[order][1] - lots
            steps = [(hft.FILL_EVENT, lots)] if kind == recorded.EXECUTE else []
            steps.append((hft.MODIFY_ORDER_EVENT if left else hft.CANCEL_ORDER_EVENT, left))
        else:
            continue
        now = round(time * 1e9)
        events += [
            (flags | what, now, now + 10**6, price * tick, qty, order, 0, 0) for what, qty in steps
        ]
    data = np.array(events, hft.event_dtype)

    def run():
        asset = hft.BacktestAsset().data([data]).linear_asset(1.0).tick_size(tick).lot_size(1)
        asset = (
            asset.constant_order_latency(10**6, 10**6)
            .l3_fifo_queue_model()
            .no_partial_fill_exchange()
        )
        backtest = hft.HashMapMarketDepthBacktest([asset.trading_value_fee_model(0, 0)])
        sent = _peer_rule(backtest)
        backtest.close()
        return sent

    return run
