import { crossingCurves } from "../charts/curves.js";
import { h } from "../ui/dom.js";
import { clockTime, NOTHING, quantity } from "../ui/format.js";
import { cell, empty, facts, numberCell, panel, table } from "../ui/widgets.js";
import { batchClock, nextBatch } from "./batches.js";
import { ticketPanel } from "./ticket.js";

export const call = {
  title: "Call auction",
  about:
    "Orders are sealed until the clock runs out. Then all that can trade do so at one price, " +
    "where demand meets supply, so being a moment faster wins nothing.",
  view: (trader, market) => [
    panel("Auction clock", {}, batchClock(trader, market)),
    market.settings.indicative && panel("If it were held now", {}, facts(...indication(market))),
    panel("Last auction", { class: "grow" }, lastAuction(market)),
    panel("Earlier auctions", { class: "short" }, results(market)),
  ],
  ticket: (trader, market) => ticketPanel(trader, market),
  glance: (trader, market) => [
    ...(market.settings.indicative ? indication(market).slice(0, 2) : []),
    ["Last", market.price(market.last)],
    nextBatch(trader, market),
  ],
};

function indication(market) {
  const { price, volume = 0, surplus = 0 } = market.latest.get("indicative") ?? {};
  const over = `${quantity(Math.abs(surplus))} to ${surplus > 0 ? "buy" : "sell"}`;
  return [
    ["Indicative price", price == null ? "No cross" : market.price(price)],
    ["Volume", quantity(volume)],
    ["Left over", Number(surplus) ? over : NOTHING],
  ];
}

export function lastAuction(market) {
  const batch = market.batches.find(({ demand, supply }) => demand?.length || supply?.length);
  if (!batch) return empty("The curves appear once an auction has had limit orders.");
  const traded = Number(batch.volume) > 0;
  return [
    facts(
      ["Auction", quantity(batch.number)],
      ["Price", traded ? market.price(batch.price) : "No cross"],
      ["Volume", quantity(batch.volume)],
    ),
    crossingCurves("Demand and supply", market, { ...batch, price: traded ? batch.price : null }),
  ];
}

function results(market) {
  const rows = market.batches
    .slice(0, 5)
    .map(({ number, t, price, volume }) =>
      h(
        "tr",
        cell(quantity(number)),
        cell({ class: "dim" }, clockTime(t)),
        numberCell(Number(volume) ? market.price(price) : NOTHING),
        numberCell(quantity(volume)),
      ),
    );
  return table(["Auction", "Time", ">Price", ">Volume"], rows, "None yet.");
}
