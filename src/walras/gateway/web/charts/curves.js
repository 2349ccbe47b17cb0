// Demand and supply as staircases, with size across and price up.

import { brief } from "../ui/format.js";
import { dot, extent, legend, level, line, path, plot } from "./plot.js";

/**
 * `demand` and `supply` are [price, cumulative size], best first. They cross at `price` and
 * `volume`, if anywhere. `more` draws further marks, and `also` are prices to keep in view.
 */
export function crossingCurves(name, market, { demand, supply, price, volume }, options = {}) {
  const { more, also = [], key = [] } = options;
  const steps = [...demand, ...supply];
  const most = Math.max(
    ...steps.map(([, size]) => size),
    volume ?? 0,
    options.reach ?? 0,
    market.lot,
  );
  const prices = [...steps.map(([each]) => each), price ?? NaN, ...also];
  const across = { range: [0, most * 1.05], label: brief, least: market.lot };
  const up = {
    range: extent(prices, 4 * market.tick),
    tagged: price ?? NaN,
    room: market.price(price).length,
  };
  const marks = (x, y, box) => [
    path("curve buy", staircase(demand, x, y, box.bottom)),
    path("curve sell dashed", staircase(supply, x, y, box.top)),
    more?.(x, y, box),
    price != null && [
      level(box, y(price), market.price(price)),
      line("rule", x(volume), y(price), x(volume), box.bottom),
      dot("ring", x(volume), y(price)),
    ],
  ];
  return [
    plot(name, across, up, marks),
    legend(demand.length && ["buy", "Demand"], supply.length && ["sell dashed", "Supply"], ...key),
  ];
}

function staircase(steps, x, y, end) {
  if (!steps.length) return "";
  const treads = steps.map(([price, size]) => `V${y(price)}H${x(size)}`);
  return `M${x(0)} ${y(steps[0][0])}${treads.join("")}V${end}`;
}
