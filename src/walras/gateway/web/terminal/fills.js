// The trader's newest fills and payments, in every market.

import { h } from "../ui/dom.js";
import { brief, clockTime, words } from "../ui/format.js";
import { cell, gainCell, numberCell, panel, sideLabel, table } from "../ui/widgets.js";

const ROWS_SHOWN = 40;

export function fillsPanel(trader) {
  const rows = trader.blotters
    .flatMap(({ market, fills }) => fills.map((fill) => ({ market, fill })))
    .sort((a, b) => b.fill.t - a.fill.t)
    .slice(0, ROWS_SHOWN)
    .map(({ market, fill }) =>
      h(
        "tr",
        cell({ class: "dim" }, clockTime(fill.t)),
        cell(market.name),
        fill.reason ? payment(fill) : trade(market, fill),
      ),
    );
  const headings = ["Time", "Market", "Trade", ">Size", ">Price"];
  return panel("Fills", { class: "fills" }, table(headings, rows, "You have not traded yet."));
}

function trade(market, { side, instrument, qty, price }) {
  return [
    cell(sideLabel(side), instrument !== market.name && ` ${instrument}`),
    numberCell(brief(qty)),
    numberCell(market.price(price)),
  ];
}

function payment({ reason, cash }) {
  return [cell({ colspan: 2 }, `${words(reason)} payment`), gainCell(cash)];
}
