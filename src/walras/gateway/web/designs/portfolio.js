// Flow orders as a person states them. On the wire a sale is a purchase of negative weights.

import { Refusal } from "../net/api.js";
import { quantity } from "../ui/format.js";
import { negate, optional, required, sum } from "../ui/numbers.js";

/** The price of an asset or a basket. */
export function priceOf(market, name) {
  if (market.prices.has(name)) return Number(market.prices.get(name));
  return portfolioPrice(market, Object.entries(market.settings.baskets?.[name] ?? {}));
}

export function portfolioPrice(market, legs) {
  return sum(legs.map(([name, weight]) => weight * priceOf(market, name)));
}

/** Such as "A − 2 B". */
export function portfolioText(legs) {
  const terms = legs.slice(0, 4).map(([name, weight]) => {
    const size = Math.abs(weight) === 1 ? "" : `${quantity(Math.abs(weight))} `;
    return `${weight < 0 ? "−" : "+"} ${size}${name}`;
  });
  return terms.join(" ").replace(/^\+ /, "") + (legs.length > 4 ? " …" : "");
}

/** An open order as side, legs, the price of its `full` rate and that at which it trades `none`. */
export function statedOrder({ details }) {
  const legs = Object.entries(details.weights);
  const side = legs[0][1] < 0 ? "sell" : "buy";
  const turn = side === "sell" ? negate : String;
  return {
    side,
    legs: legs.map(([name, weight]) => [name, turn(weight)]),
    full: turn(details.p_low),
    none: turn(details.p_high),
    rate: details.rate,
  };
}

/** The wire's prices, rate and total for what was typed. */
export function wireTerms(side, typed) {
  const turn = side === "sell" ? negate : String;
  const p_low = turn(required(typed.full, "The price for the full rate"));
  const p_high = turn(required(typed.none, "The price for nothing"));
  if (Number(p_low) >= Number(p_high)) {
    const order = side === "buy" ? "below" : "above";
    throw new Refusal(
      "bad_price",
      `To ${side}, the price for the full rate must be ${order} the other.`,
    );
  }
  return {
    p_low,
    p_high,
    rate: required(typed.rate, "The rate"),
    total: optional(typed.total, "The total"),
  };
}

export function wireWeights(side, legs) {
  const turn = side === "sell" ? negate : String;
  if (new Set(legs.map(({ name }) => name)).size < legs.length) {
    throw new Refusal("bad_weights", "Name each asset once.");
  }
  return Object.fromEntries(
    legs.map(({ name, weight }) => [name, turn(required(weight, `The weight of ${name}`))]),
  );
}

/** What an order trades in a batch at `price`: equation (2) of Budish et al. (2022). */
export function rateAt({ full, none, rate }, price) {
  return rate * Math.min(Math.max((none - price) / (none - full), 0), 1);
}
