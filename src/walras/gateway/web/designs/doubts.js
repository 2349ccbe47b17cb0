// Asking before an order is sent, if it is far from the market, unusually large or a stray tap.

import { Refusal } from "../net/api.js";
import { brief, capital, figure, quantity } from "../ui/format.js";
import { sum } from "../ui/numbers.js";
import { ask } from "../ui/question.js";
import { couldBeStray } from "../ui/touch.js";
import { portfolioPrice, portfolioText, priceOf, statedOrder } from "./portfolio.js";

/** Shares of the market's price: one that overpays is doubted sooner than one that only waits. */
const FAR = { costly: 0.1, idle: 0.5 };
const NEAR_TICKS = 3;
const TIMES_USUAL = 10;
const USUAL_LOTS = { least: 10, unknown: 100 };

/**
 * Resolves once an order may go, and throws a `Refusal` if the trader thinks better of it.
 * With no `price` it is a market order. `oneTap` says that no form led up to it.
 */
export function vetOrder(trader, market, { side, qty, price, stop }, { oneTap } = {}) {
  const terms = price === undefined ? "any price" : market.price(price);
  const paid = price ?? stop ?? deepestPrice(market, side, qty);
  const doubts = [priceDoubt(trader, market, side, paid), sizeDoubt(market, qty)];
  return settle(market, `${capital(side)} ${brief(qty)} at ${terms}?`, doubts, { qty, oneTap });
}

/** The same for a flow order, in the terms of the wire. */
export function vetFlowOrder(market, details) {
  const { side, legs, none } = statedOrder({ details });
  const gross = sum(legs.map(([name, weight]) => Math.abs(weight) * grossOf(market, name)));
  const qty = Math.max(details.rate, details.total ?? 0);
  const units = qty * Math.max(...legs.map(([, weight]) => Math.abs(weight)));
  const doubts = [
    distanceDoubt(market, side, none, portfolioPrice(market, legs), gross),
    sizeDoubt(market, units),
  ];
  const size = details.total ? brief(details.total) : `${brief(details.rate)} a batch`;
  return settle(market, `${capital(side)} ${size} of ${portfolioText(legs)}?`, doubts, {
    qty: units,
  });
}

/** The same for a dealer's quote. */
export function vetQuote(trader, market, { bid, offer }) {
  const doubt = priceDoubt(trader, market, "buy", bid) || priceDoubt(trader, market, "sell", offer);
  return settle(market, `Quote ${market.price(bid)} / ${market.price(offer)}?`, [doubt], {});
}

/** The same for a button that trades, and whose terms are beyond doubt. */
export function vetTap(market, title) {
  return settle(market, title, [], { oneTap: true });
}

async function settle(market, title, doubts, { qty, oneTap }) {
  const lines = doubts.filter(Boolean);
  const mustAsk = couldBeStray({ oneTap }) || lines.length > 0;
  if (mustAsk && !(await ask(title, lines, "Send it")))
    throw new Refusal("withheld", "Nothing was sent.");
  if (qty) market.draft("sent").qty = Number(qty);
}

function priceDoubt(trader, market, side, price) {
  if (price === undefined) return null;
  const limit = trader.stake(market)?.limits[side];
  // With private values the market's price is the thing to be found, so prices range widely.
  if (limit !== undefined && (side === "buy" ? price > 2 * limit : price < limit / 2))
    return `The next unit is worth ${market.price(limit)} to you, so that is a large loss.`;
  const guide = guideOf(trader, market);
  const far = limit === undefined ? FAR : { costly: FAR.idle, idle: 1 };
  return distanceDoubt(market, side, price, guide, Math.abs(guide), far);
}

function distanceDoubt(market, side, price, guide, scale, far = FAR) {
  const gap = price - guide;
  const share = gap > 0 === (side === "buy") ? far.costly : far.idle;
  if (!(Math.abs(gap) > Math.max(share * scale, NEAR_TICKS * market.tick))) return null;
  const way = gap > 0 ? "above" : "below";
  return `${market.price(price)} is far ${way} the market, which is at ${market.price(guide)}.`;
}

/** A lone quote may be a trap, so a trade counts for more, and so does a close pair of quotes. */
function guideOf(trader, market) {
  const lit = trader.markets.get(market.settings.reference) ?? market;
  const isClose = lit.ask - lit.bid <= FAR.costly * Math.abs(lit.mid);
  const inStageTwo = market.latest.get("cds_stage")?.stage === "two";
  const { open, price } = market.latest.get("session_status") ?? {};
  const guides = [
    inStageTwo ? market.latest.get("cds_initial")?.midpoint : null,
    open ? price : null,
    isClose ? lit.mid : null,
    lit.last,
    market.settings.band_price,
    lit.guide,
  ];
  return Number(guides.find((guide) => guide != null));
}

/** How far through the displayed depth a market order would go. */
function deepestPrice(market, side, qty) {
  const levels = side === "buy" ? market.asks : market.bids;
  let left = Number(qty);
  return (levels.find(([, size]) => (left -= size) <= 0) ?? levels.at(-1))?.[0];
}

function sizeDoubt(market, qty) {
  const usual = Math.max(usualSize(market), market.draft("sent").qty ?? 0);
  if (!(qty > TIMES_USUAL * usual)) return null;
  return `${quantity(qty)} is unusually large: ${figure(qty / usual)} times the usual size here.`;
}

function usualSize(market) {
  if (market.design === "cds") return Number(market.settings.quotation_amount);
  const sizes = [...market.tape.map(({ qty }) => qty), ...market.bids, ...market.asks]
    .map((each) => Number(Array.isArray(each) ? each[1] : each))
    .sort((a, b) => a - b);
  const median = sizes[sizes.length >> 1] ?? USUAL_LOTS.unknown * market.lot;
  return Math.max(median, USUAL_LOTS.least * market.lot);
}

/** What the legs of an asset or a basket are worth, with long and short ones alike counted. */
function grossOf(market, name) {
  const legs = Object.entries(market.settings.baskets?.[name] ?? { [name]: 1 });
  return sum(legs.map(([asset, weight]) => Math.abs(weight * priceOf(market, asset))));
}
