// How a round compares with its competitive equilibrium.

import { crossingCurves } from "../charts/curves.js";
import { dot, path, through } from "../charts/plot.js";
import { pricePanel } from "../charts/prices.js";
import { figure, money, NOTHING, quantity } from "../ui/format.js";
import { button } from "../ui/forms.js";
import { empty, facts, panel } from "../ui/widgets.js";

export function equilibriumPanel(operator, market, equilibrium) {
  const dealt = equilibrium?.traders > 0;
  if (!dealt)
    return panel(
      "Equilibrium",
      { class: "equilibrium" },
      empty(`Deal private values in ${market.name} to see its equilibrium.`),
    );
  // The console may be on the projector, where the curves would give the game away.
  const state = market.draft("equilibrium");
  const toggle = button(
    state.shown ? "Hide the equilibrium" : "Reveal the equilibrium",
    () => (state.shown = !state.shown),
  );
  if (!state.shown) return pricePanel(operator, market, [], toggle);
  return panel(
    "Equilibrium",
    { class: "equilibrium", tools: toggle },
    figures(market, equilibrium),
    curves(market, equilibrium, [...market.tape].reverse()),
  );
}

export function figures(market, { low, high, qty, traded, gains, possible_gains, efficiency }) {
  const range =
    Number(low) === Number(high)
      ? market.price(low)
      : `${market.price(low)} to ${market.price(high)}`;
  return facts(
    ["Competitive price", low === null ? NOTHING : range, "large"],
    ["Units traded", `${quantity(traded)} of ${quantity(qty)}`, "large"],
    ["Gains from trade", `${money(gains)} of ${money(possible_gains)}`, "large"],
    ["Efficiency", efficiency === null ? NOTHING : `${figure(100 * efficiency, 1)}%`, "large"],
  );
}

/** `traded` are { price, qty }, oldest first. */
export function curves(market, { demand, supply, low, high, qty }, traded) {
  const cumulative = (values) => values.map((value, index) => [value, index + 1]);
  let units = 0;
  const trades = traded.map((trade) => [(units += Number(trade.qty)) - trade.qty / 2, trade.price]);
  const more = (x, y) => [
    path("trail", through(trades.map(([at, price]) => [x(at), y(price)]))),
    trades.map(([at, price]) => dot("point", x(at), y(price))),
  ];
  const price = low === null ? null : (Number(low) + Number(high)) / 2;
  const crossing = { demand: cumulative(demand), supply: cumulative(supply), price, volume: qty };
  const options = {
    more,
    reach: units,
    also: trades.map(([, each]) => each),
    key: [["dot", "Trades, in order"]],
  };
  return crossingCurves("Demand, supply and trades", market, crossing, options);
}
