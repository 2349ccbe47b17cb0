// The trading screen: which panel goes where.

import { pricePanel } from "../charts/prices.js";
import { designOf } from "../designs/index.js";
import { h } from "../ui/dom.js";
import { money, signed, tone } from "../ui/format.js";
import { button } from "../ui/forms.js";
import { connection, outage, topBar } from "../ui/frame.js";
import { questionDialog } from "../ui/question.js";
import { empty, facts, quoted } from "../ui/widgets.js";
import { leaderboardPanel, positionsPanel, valuesPanel } from "./account.js";
import { fillsPanel } from "./fills.js";
import { marketHeading, marketsPanel, newsBanner, tapePanel } from "./markets.js";
import { ordersPanel } from "./orders.js";
import { roundBar } from "./round.js";

export function screen(trader, about, signOut) {
  const waiting =
    trader.account && !trader.market ? "The operator has not opened a market yet." : "Connecting…";
  return [
    topBar(about?.name, totals(trader), connection(trader.link), leaveButton(trader, signOut)),
    outage(trader.link),
    trader.market?.loaded ? desk(trader, trader.market) : h("main.gate", empty(waiting)),
    questionDialog(),
  ];
}

function totals({ statement }) {
  const profit = statement?.profit;
  return facts(["Cash", money(statement?.cash)], ["Profit", signed(profit), tone(profit)]);
}

function leaveButton(trader, signOut) {
  const warning = "Sign out? To get back in, you need a personal code or the operator's help.";
  const leave = () => confirm(warning) && signOut();
  return (
    trader.account &&
    button(quoted(trader.account), leave, {
      class: "quiet account",
      "aria-label": `Sign out ${trader.account}`,
    })
  );
}

function desk(trader, market) {
  const design = designOf(market);
  return h(
    "main.desk",
    { class: design.wide && "wide", "data-market": market.name },
    h("div.column.left", marketsPanel(trader), positionsPanel(trader), leaderboardPanel(trader)),
    h("div.heading", roundBar(trader), marketHeading(market, design), newsBanner(trader)),
    h(
      "div.column.middle",
      pricePanel(trader, market, trader.blotter(market).fills),
      ordersPanel(trader),
      fillsPanel(trader),
    ),
    h("div.column.view", { key: market.name }, design.view(trader, market)),
    h(
      "div.column.right",
      { key: market.name },
      valuesPanel(trader, market),
      h("section.glance", { "aria-label": "Best prices" }, facts(...design.glance(trader, market))),
      design.ticket(trader, market),
      tapePanel(market),
    ),
  );
}
