// Each finished round's supply and demand, prices and efficiency. It names nobody.

import { crossingCurves } from "../charts/curves.js";
import { dot, extent, legend, level, path, plot, through } from "../charts/plot.js";
import { h } from "../ui/dom.js";
import { figure, NOTHING, quantity } from "../ui/format.js";
import { select } from "../ui/forms.js";
import { roundName } from "../ui/rounds.js";
import { cell, empty, numberCell, panel, table } from "../ui/widgets.js";
import { curves, figures } from "./equilibrium.js";
import { chooseRound } from "./round.js";

const STALE_MS = 5_000;
const view = {};

export function debriefTab(operator) {
  const isOver = ({ state }) => state === "settled" || state === "void";
  const { played, chosen, picker } = chooseRound(operator, view, isOver);
  if (!chosen) return panel("Rounds", {}, empty("A round appears here once it is over."));
  const read = ({ number }) => operator.read(`/v1/debrief?round=${number}`, STALE_MS);
  const debrief = read(chosen);
  const rows = played.map((round) => summary(operator, round, read(round), round === chosen));
  const headings = ["Round", ">Players", ">Trades", ">Mean price", ">Benchmark", ">Efficiency"];
  return [
    panel("Rounds", { tools: picker }, table(headings, rows)),
    debrief?.equilibrium ? equilibriumPanel(operator, debrief) : auctionPanel(operator, debrief),
    debrief && pricesPanel(operator, debrief),
  ];
}

const homeOf = (operator, { markets }) => operator.markets.get(markets[0]);

function prints({ trades }, instrument, scale) {
  return trades
    .filter((trade) => !trade.void)
    .flatMap(({ at, prints }) =>
      prints.map(([name, price, qty]) => ({ name, at, price: price * scale, qty })),
    )
    .filter(({ name }) => name === instrument);
}

/** The true value, or else the middle of the competitive prices. */
function benchmark({ values, equilibrium }, instrument, scale) {
  if (instrument in values) return values[instrument] * scale;
  return equilibrium?.low ? (Number(equilibrium.low) + Number(equilibrium.high)) / 2 : null;
}

function summary(operator, round, debrief, isChosen) {
  if (!debrief) return null;
  const market = homeOf(operator, debrief);
  const instrument = market.assets?.[0] ?? market.instrument;
  const traded = prints(debrief, instrument, market.scale);
  const sum = (term) => traded.reduce((total, each) => total + term(each), 0);
  const efficiency = debrief.equilibrium?.efficiency;
  return h(
    "tr",
    { key: round.number, class: round.state === "void" ? "void" : isChosen && "chosen" },
    cell(roundName(round)),
    numberCell(quantity(round.players)),
    numberCell(quantity(round.trades)),
    numberCell(figure(sum(({ price, qty }) => price * qty) / sum(({ qty }) => Number(qty)), 2)),
    numberCell(figure(benchmark(debrief, instrument, market.scale), 2)),
    numberCell(efficiency == null ? NOTHING : `${figure(100 * efficiency, 1)}%`),
  );
}

function equilibriumPanel(operator, debrief) {
  const market = homeOf(operator, debrief);
  return panel(
    "Supply and demand",
    { class: "equilibrium" },
    figures(market, debrief.equilibrium),
    curves(market, debrief.equilibrium, prints(debrief, market.instrument, market.scale)),
  );
}

/** Without private values, the orders of an auction are all the supply and demand there is. */
function auctionPanel(operator, debrief) {
  if (!debrief?.auction) return null;
  const chart = crossingCurves("Orders", homeOf(operator, debrief), debrief.auction);
  return panel("Supply and demand", { class: "equilibrium", tools: "The largest auction" }, chart);
}

function pricesPanel(operator, debrief) {
  const market = homeOf(operator, debrief);
  const markets = debrief.markets.map((name) => operator.markets.get(name));
  const names = [...new Set(markets.flatMap((each) => each.assets ?? each.instrument))];
  const tools = select(view, "instrument", names, { "aria-label": "Instrument" });
  const traded = prints(debrief, view.instrument, market.scale);
  const mark = benchmark(debrief, view.instrument, market.scale);
  const marks = (x, y, box) => [
    path("trail", through(traded.map(({ at, price }) => [x(at), y(price)]))),
    traded.map(({ at, price }) => dot("point", x(at), y(price))),
    mark !== null && level(box, y(mark), market.price(mark)),
  ];
  const across = { range: [0, Math.max(traded.at(-1)?.at * 1.05, 10)], label: (s) => `${s} s` };
  const up = {
    range: extent([...traded.map(({ price }) => price), mark ?? NaN], 4 * market.tick),
    tagged: mark ?? NaN,
    room: market.price(mark).length,
  };
  const meaning =
    view.instrument in debrief.values ? "true value at the close" : "competitive price";
  const key = legend(["dot", mark === null ? "Trades" : `Trades, against the ${meaning}`]);
  return panel(
    "Prices",
    { class: "prices", tools: names.length > 1 && tools },
    traded.length
      ? [plot("Prices in the round", across, up, marks), key]
      : empty("Nothing traded."),
  );
}
