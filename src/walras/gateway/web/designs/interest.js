// What the two designs that borrow their price share.

import { h } from "../ui/dom.js";
import { quantity } from "../ui/format.js";
import { sum } from "../ui/numbers.js";
import { facts, hint, numberCell, panel, table } from "../ui/widgets.js";

const LEVELS_SHOWN = 10;

export function referenceOf(exchange, market) {
  return exchange.markets.get(market.settings.reference);
}

export function referencePanel(exchange, market) {
  const lit = referenceOf(exchange, market);
  if (!lit) return null;
  const length = Math.min(Math.max(lit.bids.length, lit.asks.length), LEVELS_SHOWN);
  const rows = Array.from({ length }, (_, level) => {
    const [[bid, bidSize], [ask, askSize]] = [lit.bids[level] ?? [], lit.asks[level] ?? []];
    return h(
      "tr",
      numberCell(quantity(bidSize)),
      numberCell({ class: "buy" }, lit.price(bid)),
      numberCell({ class: "sell" }, lit.price(ask)),
      numberCell(quantity(askSize)),
    );
  });
  return panel(
    `Quotes in ${lit.name}`,
    { class: "grow", tools: lit.mid && `Midpoint ${market.price(lit.mid)}` },
    table([">Size", ">Bid", ">Offer", ">Size"], rows, "It has no bid and no offer."),
  );
}

export function interestPanel(trader, market, explanation) {
  const size = (side) =>
    sum(
      trader
        .orders(market)
        .filter((order) => order.side === side)
        .map(({ qty }) => qty),
    );
  return panel(
    "Your interest",
    {},
    facts(
      ["▲ To buy", quantity(size("buy")), "large buy"],
      ["▼ To sell", quantity(size("sell")), "large sell"],
    ),
    hint(explanation),
  );
}
