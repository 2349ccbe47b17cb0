// The depth ladder: click on the left of a price to buy there, and on its right to sell.

import { h } from "../ui/dom.js";
import { brief, capital, quantity } from "../ui/format.js";
import { attempt, button } from "../ui/forms.js";
import { approximate, onGrid } from "../ui/numbers.js";
import { empty, hint, panel } from "../ui/widgets.js";
import { choosePrice, sendOnTap, ticketOf } from "./ticket.js";

const HOLD_MS = 1_500;
const ROW_PX = 26;
const sideBySide = matchMedia("(min-width: 1100px)");

/** `reserved` is how many rows' height other panels take from its column. */
export function ladderPanel(trader, market, reserved = 0) {
  const fitting = Math.floor(((innerHeight - 250) / ROW_PX - reserved) / 2);
  const depth = sideBySide.matches ? Math.min(Math.max(fitting, 4), 20) : 5;
  const spread = market.mid && `Spread ${market.price(market.ask - market.bid)}`;
  const content =
    market.guide === undefined
      ? empty("The book is empty. The first order sets the price.")
      : [ladder(trader, market, depth), hint("Click left of a price to buy, right to sell.")];
  return panel("Depth", { class: "grow depth", tools: spread }, content);
}

/** The best bid and offer with their sizes, and the last price. */
export function quotesAtAGlance(market) {
  const quote = ([price, size] = []) => [
    market.price(price),
    size && h("small", ` × ${brief(size)}`),
  ];
  return [
    ["Best bid", quote(market.bids[0]), "buy"],
    ["Best offer", quote(market.asks[0]), "sell"],
    ["Last", market.price(market.last)],
  ];
}

function ladder(trader, market, depth) {
  const toTick = (price) => Math.round(price / market.tick);
  const byTick = (levels) => new Map(levels.map(([price, size]) => [toTick(price), size]));
  const sizes = { buy: byTick(market.bids), sell: byTick(market.asks) };
  const own = { buy: new Map(), sell: new Map() };
  for (const order of trader.orders(market)) {
    if (!order.side || order.price == null || order.details?.stop) continue;
    const tick = toTick(order.price);
    own[order.side].set(tick, [...(own[order.side].get(tick) ?? []), order]);
  }
  // The prices stand still under a moving pointer, so that a click lands where it was aimed.
  const held = market.draft("ladder", { until: 0 });
  if (Date.now() > held.until) held.ticks = chooseTicks(market, sizes, own, depth);
  const hold = () => (held.until = Date.now() + HOLD_MS);
  const most = Math.max(
    ...held.ticks.map((tick) => sizes.buy.get(tick) ?? sizes.sell.get(tick) ?? 0),
  );
  const rows = held.ticks.map((tick, index) => {
    const price = onGrid(tick * market.tick, market.tick);
    const isLast = toTick(market.last) === tick;
    const skips = index > 0 && held.ticks[index - 1] - tick > 1;
    const fill = () => choosePrice(market, price);
    return h(
      "tr",
      { class: skips && "skips", "data-price": price },
      ownCell(trader, market, own.buy.get(tick), "buy"),
      sizeCell(trader, market, "buy", price, sizes.buy.get(tick), most),
      h(
        "td.price",
        { class: isLast && "last" },
        button(market.price(price), fill, { tabindex: -1 }),
      ),
      sizeCell(trader, market, "sell", price, sizes.sell.get(tick), most),
      ownCell(trader, market, own.sell.get(tick), "sell"),
    );
  });
  const head = h(
    "tr",
    ["Yours", "Bids", "Price", "Offers", "Yours"].map((text) => h("th", text)),
  );
  return h(
    "table.ladder",
    { onpointermove: hold, onpointerdown: hold },
    h("thead", head),
    h("tbody", rows),
  );
}

/** From the top: every price with size, and in the rows left over the ticks around the best. */
function chooseTicks(market, sizes, own, depth) {
  const shift = market.bid === undefined && market.ask !== undefined ? -1 : 0;
  const below = Math.floor(market.guide / market.tick + 1e-6) + shift;
  const occupied = [sizes.buy, sizes.sell, own.buy, own.sell].flatMap((ticks) => [...ticks.keys()]);
  const half = (first, direction) => {
    const outward = (a, b) => direction * (a - b);
    const beyond = [...new Set(occupied)].filter((tick) => outward(tick, first) >= 0).sort(outward);
    const inside = beyond.length && beyond[0] !== first ? [beyond[0] - direction] : [];
    const ticks = new Set([...inside, ...beyond].slice(0, depth));
    const best = beyond[0] ?? first;
    for (let distance = 0; ticks.size < depth; distance += 1) {
      const inner = best - direction * distance;
      if (outward(inner, first) >= 0) ticks.add(inner);
      if (ticks.size < depth) ticks.add(best + direction * distance);
    }
    return [...ticks];
  };
  const ticks = [...half(below + 1, 1), ...half(below, -1)].sort((a, b) => b - a);
  return ticks.filter((tick) => tick > 0 || market.settings.negative_prices);
}

function sizeCell(trader, market, side, price, size, most) {
  const draft = ticketOf(market);
  const action = `${capital(side)} ${quantity(approximate(draft.qty))}`;
  const trade = () => attempt(draft, () => sendOnTap(trader, market, side, price));
  const props = {
    tabindex: -1,
    "data-action": action,
    "aria-label": `${action} at ${price}`,
    vars: { share: size ? (size / most).toFixed(2) : 0 },
  };
  return h("td.size", { class: side }, button(h("span", size && quantity(size)), trade, props));
}

function ownCell(trader, market, orders, side) {
  if (!orders) return h("td.own");
  const size = orders.reduce((total, order) => total + Number(order.qty), 0);
  const cancel = async () => {
    await Promise.all(orders.map(({ id }) => trader.send(market, "cancel", { id })));
    return "Cancelled.";
  };
  const props = { class: side, title: "Cancel", "aria-label": `Cancel your ${quantity(size)}` };
  return h(
    "td.own",
    button(`${quantity(size)} ×`, () => attempt(ticketOf(market), cancel), props),
  );
}
