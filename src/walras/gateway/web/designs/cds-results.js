// The published results of a credit-event auction.

import { crossingCurves } from "../charts/curves.js";
import { dot, extent, label, legend, level, line, path, plot } from "../charts/plot.js";
import { h } from "../ui/dom.js";
import { brief, money } from "../ui/format.js";
import { sum } from "../ui/numbers.js";
import { empty, facts, hint, panel } from "../ui/widgets.js";

const REACH = 4;

/** Those of the newest auction that has any, which stay up while the next one gathers quotes. */
export function cdsResults(market) {
  const initial = market.latest.get("cds_initial");
  const newest = market.latest.get("cds_final");
  const final = newest?.number === initial?.number && newest;
  const tools = initial && `Auction ${initial.number}`;
  return h(
    "div.results",
    final && panel("Final price", { tools }, orders(market, initial, final)),
    panel(
      "Initial market",
      { tools },
      initial ? quotes(market, initial) : empty("Published when stage one ends."),
    ),
  );
}

/** What stage one published, for the heading of its chart and of stage two's form. */
export function initialFacts(market, { midpoint, open_interest }) {
  return facts(
    ["Midpoint", market.price(midpoint)],
    ["Open interest", interestText(open_interest)],
  );
}

export function interestText(interest) {
  return Number(interest)
    ? `${brief(Math.abs(interest))} to ${interest > 0 ? "buy" : "sell"}`
    : "None";
}

function quotes(market, initial) {
  const { pairs, midpoint, tradeable, averaged, adjustments } = initial;
  const across = { range: [0.4, pairs.length + 0.6], least: 1 };
  const up = {
    range: extent(pairs.flat(), 8 * market.tick),
    tagged: midpoint ?? NaN,
    room: market.price(midpoint).length,
  };
  const marks = (x, y, box) => [
    path(
      "area",
      `M${x(tradeable + 0.5)} ${box.top}H${x(tradeable + averaged + 0.5)}V${box.bottom}H${x(tradeable + 0.5)}z`,
    ),
    midpoint !== null && level(box, y(midpoint), market.price(midpoint)),
    pairs.map(([bid, offer], index) => [
      line("axis", x(index + 1), y(bid), x(index + 1), y(offer)),
      dot("mark buy", x(index + 1), y(bid)),
      h("rect.mark.sell", { x: x(index + 1) - 4, y: y(offer) - 4, width: 8, height: 8 }),
    ]),
  ];
  return [
    initialFacts(market, initial),
    pairs.length > 0 && [
      plot("Quotes by rank", across, up, marks),
      legend(["dot buy", "Bids by rank"], ["square sell", "Offers"], ["area", "In the midpoint"]),
    ],
    adjustments.length > 0 &&
      hint(`Quotes that crossed paid ${money(sum(adjustments))} in adjustments.`),
  ];
}

function orders(market, initial, final) {
  const { demand, supply, final_price: price } = final;
  const interest = Math.abs(initial.open_interest);
  // Requests trade at any price, so they come first on their own side.
  const behind = (curve, ahead) => curve.map(([each, size]) => [each, Number(size) + ahead]);
  const curves = {
    demand: behind(demand, initial.open_interest > 0 ? interest : 0),
    supply: behind(supply, initial.open_interest < 0 ? interest : 0),
  };
  const reach = (curve, sign) =>
    curve.findLast(([each]) => sign * (each - price) >= 0)?.[1] ?? interest;
  const volume = Math.min(reach(curves.demand, 1), reach(curves.supply, -1));
  // Orders far beyond the crossing would squeeze it into a corner.
  const edge = REACH * Math.max(volume, interest) || Infinity;
  const near = (curve) =>
    curve
      .filter((_, index) => !(curve[index - 1]?.[1] >= edge))
      .map(([each, size]) => [each, Math.min(size, edge)]);
  const more = (x, y, box) =>
    interest > 0 && [
      line("curve", x(interest), box.top, x(interest), box.bottom),
      label("tick", x(interest) + 5, box.top + 6, "Open interest"),
    ];
  return [
    facts(
      ["Final price", market.price(price)],
      ["Protection pays", market.price(100 - final.settlement_price)],
    ),
    crossingCurves(
      "Limit orders",
      market,
      { demand: near(curves.demand), supply: near(curves.supply), price, volume },
      { more, reach: interest },
    ),
    Number(final.unfilled) > 0 &&
      hint(`${brief(final.unfilled)} of the open interest found no order.`),
  ];
}
