// The order ticket of every design that takes `order` commands.

import { isFill } from "../model/blotter.js";
import { h } from "../ui/dom.js";
import { capital, quantity } from "../ui/format.js";
import {
  button,
  checkbox,
  choice,
  form,
  numberField,
  row,
  selectField,
  submit,
} from "../ui/forms.js";
import { approximate, onGrid, optional, parseDecimal, required, sum } from "../ui/numbers.js";
import { notePrepared } from "../ui/touch.js";
import { panel } from "../ui/widgets.js";
import { vetOrder } from "./doubts.js";

const SIDES = [
  ["buy", "▲ Buy"],
  ["sell", "▼ Sell"],
];
const TIMES = [
  ["gtc", "Until cancelled"],
  ["ioc", "Now, as much as can be"],
  ["fok", "Now, all or nothing"],
];
const ENDINGS = {
  unfilled: "found nobody to trade with",
  killed: "could not trade in full",
  would_trade: "would have traded at once",
};

/** Where only what is held can be sold, people hold few units, so the size starts at one. */
export function ticketOf(market) {
  const lots = market.settings.short_selling === false ? 1 : 10;
  return market.draft("ticket", { side: "buy", qty: onGrid(lots * market.lot, market.lot) });
}

/** A suggested price follows the market until one is chosen, but never moves under the hand. */
export function wantsSuggestion(draft, shown) {
  const inUse = document.querySelector(".ticket:hover, .ticket:focus-within");
  return !draft.chosen && (shown === undefined || !inUse);
}

export function choosePrice(market, price) {
  Object.assign(ticketOf(market), { price, chosen: true });
  notePrepared();
}

export function sideChoice(draft, changed, sides = ["buy", "sell"]) {
  if (!sides.includes(draft.side)) draft.side = sides[0];
  const choose = (side) => {
    draft.side = side;
    changed?.();
  };
  return choice(
    "Side",
    SIDES.filter(([side]) => sides.includes(side)),
    draft.side,
    choose,
  );
}

function quantityField(market, label = "Quantity") {
  return numberField(label, ticketOf(market), "qty", { step: market.lot });
}

/** Send an order of the ticket's size, and say what became of it. */
async function sendOrder(trader, market, side, price, terms, how) {
  const order = { side, qty: required(ticketOf(market).qty, "The quantity"), price, ...terms };
  await vetOrder(trader, market, order, how);
  return outcome(market, side, order.qty, await trader.place(market, "order", order));
}

/** The same from a button outside the ticket. */
export function sendOnTap(trader, market, side, price) {
  return sendOrder(trader, market, side, price, {}, { oneTap: true });
}

function outcome(market, side, qty, events) {
  const own = events.filter(({ id }) => id === events[0].id);
  const fills = own.filter(isFill);
  const traded = sum(fills.map((fill) => fill.qty));
  const cost = sum(fills.map((fill) => fill.qty * fill.price));
  const ended = own.find(({ type }) => type === "cancelled");
  const verb = side === "buy" ? "Bought" : "Sold";
  const crossed = events.some(({ id, reason }) => reason === "self_trade" && id !== own[0].id);
  const done =
    (crossed ? "Your older order on the other side was cancelled. " : "") +
    (traded ? `${verb} ${quantity(traded)} at ${market.price(cost / traded)}. ` : "");
  if (ended) {
    const why = ENDINGS[ended.reason] ?? `ended (${ended.reason})`;
    return `${done}${traded ? "The rest" : "The order"} ${why}, and was cancelled.`;
  }
  if (!traded) return `${done}Your order to ${side} ${quantity(qty)} was accepted.`;
  return done + (Number(fills.at(-1).left) ? "The rest is open." : "");
}

/**
 * `options` name the further terms that the design takes. With `sealed` the price is only an
 * optional bound, so none is suggested.
 */
export function ticketPanel(trader, market, { options = [], sealed = false, closed } = {}) {
  const draft = ticketOf(market);
  const stake = !sealed && trader.stake(market);
  if (!sealed) prepare(market, draft, stake);
  const send = () =>
    sendOrder(trader, market, draft.side, optional(draft.price, "The price"), terms(draft));
  const priceProps = {
    step: market.tick,
    placeholder: stake ? null : "Any",
    required: Boolean(stake),
    changed: () => (draft.chosen = true),
    signed: market.settings.negative_prices,
  };
  return panel(
    "Order ticket",
    { class: "ticket" },
    form(
      `Order in ${market.name}`,
      draft,
      send,
      sideChoice(draft),
      row(quantityField(market), numberField("Limit price", draft, "price", priceProps)),
      !sealed && shortcuts(market, stake),
      stake && verdict(draft, stake),
      options.length > 0 &&
        h(
          "details",
          h("summary", summary(draft)),
          options.map((name) => OPTIONS[name](market, draft)),
        ),
      submit(closed || action(market, draft, sealed || stake), {
        class: draft.side,
        disabled: Boolean(closed),
      }),
    ),
  );
}

/** Start from the market's price. With private values, naming a price is the game itself. */
function prepare(market, draft, stake) {
  if (stake && !draft.dealt) {
    Object.assign(draft, {
      dealt: true,
      chosen: true,
      side: stake.held > 0 ? "sell" : "buy",
      price: "",
    });
  } else if (wantsSuggestion(draft, draft.price) && (market.mid ?? market.last) !== undefined) {
    draft.price = onGrid(market.mid ?? market.last, market.tick);
  }
}

function verdict(draft, { limits }) {
  const gain =
    (draft.side === "buy" ? 1 : -1) * ((limits[draft.side] ?? 0) - approximate(draft.price));
  const known = Number.isFinite(gain) && (draft.side === "buy" || limits.sell);
  const text = `At this price the next unit ${gain < 0 ? "loses" : "gains"} ${quantity(Math.abs(gain))}.`;
  return h("p.hint", { class: known && gain < 0 && "warning" }, known ? text : "Name your price.");
}

const OPTIONS = {
  tif: (market, draft) => selectField("Valid", draft, "tif", TIMES),
  stop: (market, draft) =>
    numberField("Wait for a trade at (stop)", draft, "stop", { step: market.tick }),
  display: (market, draft) =>
    numberField("Show only (iceberg)", draft, "display", { step: market.lot }),
  min_qty: (market, draft) => numberField("Smallest fill", draft, "min_qty", { step: market.lot }),
  post_only: (market, draft) => checkbox("Post only: never take", draft, "post_only"),
};

export const BOOK_OPTIONS = ["tif", "stop", "display", "post_only"];

function terms(draft) {
  return {
    tif: draft.tif,
    stop: optional(draft.stop, "The stop price"),
    display: optional(draft.display, "The size to show"),
    min_qty: optional(draft.min_qty, "The smallest fill"),
    post_only: draft.post_only,
  };
}

/** Terms stay in force while they are folded away, so the summary counts them. */
function summary(draft) {
  const set = Object.keys(OPTIONS).filter((name) => draft[name] && draft[name] !== "gtc");
  return set.length ? `More terms (${set.length} in force)` : "More terms";
}

function shortcuts(market, stake) {
  const take = (label, price) =>
    button(label, () => choosePrice(market, onGrid(price, market.tick)), {
      disabled: price === undefined,
    });
  const quotes = market.design !== "call" && [take("Bid", market.bid), take("Offer", market.ask)];
  return h(
    "div.shortcuts",
    quotes,
    take("Last", market.last),
    !stake && button("Any", () => choosePrice(market, "")),
  );
}

function action(market, draft, plain) {
  const size = `${capital(draft.side)} ${quantity(approximate(draft.qty))}`;
  if (!draft.price?.trim()) return plain ? size : `${size} at any price`;
  return `${size} at ${market.price(parseDecimal(draft.price))}`;
}
