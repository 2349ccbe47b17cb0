import { h } from "../ui/dom.js";
import { money, quantity } from "../ui/format.js";
import { attempt, button, form, note, numberField, row, submit } from "../ui/forms.js";
import { onGrid, required, sum } from "../ui/numbers.js";
import {
  badge,
  cell,
  countdown,
  empty,
  facts,
  hint,
  meter,
  numberCell,
  panel,
  table,
} from "../ui/widgets.js";
import { vetTap } from "./doubts.js";
import { ladderPanel, quotesAtAGlance } from "./ladder.js";
import { BOOK_OPTIONS, ticketPanel } from "./ticket.js";

const PRICES_SHOWN = 8;

export const specialist = {
  title: "Specialist",
  about:
    "One specialist sees each order that would trade, and names a clean-up price. Limit orders " +
    "up to that price fill first and the specialist takes the rest, unless the crowd is cheaper.",
  view: (trader, market) => [valuePanel(market), ladderPanel(trader, market, 4)],
  ticket: (trader, market) => [
    isSeated(trader, market) && seatPanel(trader, market),
    ticketPanel(trader, market, { options: BOOK_OPTIONS }),
  ],
  glance(trader, market) {
    const { crowd_bid, crowd_ask } = market.latest.get("specialist_status") ?? {};
    const crowd = `${market.price(crowd_bid)} / ${market.price(crowd_ask)}`;
    return [...quotesAtAGlance(market).slice(0, 2), ["Crowd", crowd]];
  },
};

function isSeated(trader, market) {
  const { specialist_seat: seat, specialist_request: request } = trader.blotter(market).latest;
  // Whoever has the seat from the start learns of it with the first order.
  return request?.seq > (seat?.seq ?? 0) || seat?.seated;
}

function valuePanel(market) {
  const status = market.latest.get("specialist_status");
  return panel(
    "Value and crowd",
    {},
    facts(
      ["Crowd buys at", market.price(status?.crowd_bid), "buy"],
      ["Value", market.price(status?.value)],
      ["Crowd sells at", market.price(status?.crowd_ask), "sell"],
    ),
  );
}

function seatPanel(trader, market) {
  const draft = market.draft("seat");
  const request = trader.blotter(market).latest.specialist_request;
  const waiting = request && request.deadline > trader.now && request.number !== draft.answered;
  const setValue = async () => {
    await trader.send(market, "specialist_value", { value: required(revalue.value, "The value") });
  };
  const revalue = market.draft("value");
  return panel(
    "Specialist's seat",
    { class: waiting ? "seat active" : "seat", tools: badge("Yours", "on") },
    waiting ? incoming(trader, market, request, draft) : empty("Waiting for the next order."),
    note(draft),
    !waiting &&
      form(
        "Value",
        revalue,
        setValue,
        row(numberField("New value", revalue, "value", { step: market.tick }), submit("Set")),
      ),
  );
}

function incoming(trader, market, request, draft) {
  const reply = (price) =>
    attempt(draft, async () => {
      if (price) await vetTap(market, `Clean up at ${market.price(price)}?`);
      const events = await trader.send(market, "clean_up", { price, number: request.number });
      draft.answered = request.number;
      const fill = events.find(({ id }) => id === `clean-up-${request.number}`);
      const verb = fill?.side === "buy" ? "bought" : "sold";
      return fill
        ? `You ${verb} ${quantity(fill.qty)} at ${market.price(price)}.`
        : "You took no part.";
    });
  const offers = cleanUpPrices(request);
  const best = Math.max(0, ...offers.map(({ profit }) => profit));
  const rows = offers.map(({ price, share, profit }) =>
    h(
      "tr",
      { key: `${request.number} ${price}` },
      cell(
        button(market.price(price), () => reply(price), {
          class: best && profit === best && "primary",
        }),
      ),
      numberCell(quantity(share)),
      numberCell(money(profit)),
      cell({ class: "wide" }, meter(profit / best, "Profit")),
    ),
  );
  const limit = request.limit === null ? "any price" : market.price(request.limit);
  return [
    h(
      "p.lead",
      h("b", { class: request.side }, `An order to ${request.side} ${quantity(request.qty)}`),
      ` at ${limit}`,
    ),
    countdown("Name a price within", request.deadline - trader.now, market.settings.window),
    table(["Clean up at", ">Yours", ">Profit", ""], rows, "No price leaves you anything."),
    button("Stand aside", () => reply(undefined)),
    hint(`Profit is against a value of ${market.price(request.value)}.`),
  ];
}

/** The specialist's share and profit by price: equations (28) and (29) of Seppi (1997). */
function cleanUpPrices(request) {
  const { tick, levels, value } = request;
  // In ticks, and mirrored for a sale, so that higher is always better for the specialist.
  const sign = request.side === "buy" ? 1 : -1;
  const toTick = (price) => Math.round((sign * price) / tick);
  const first = Math.floor((sign * value) / tick + 1e-6) + 1;
  const bounds = [
    request.limit && toTick(request.limit),
    request.crowd_price && toTick(request.crowd_price) - 1,
  ];
  const known = bounds.filter((bound) => bound !== null);
  const last = known.length ? Math.min(...known) : first + PRICES_SHOWN;
  const offer = (at) => {
    const share =
      request.qty - sum(levels.filter(([price]) => toTick(price) <= at).map(([, size]) => size));
    return {
      at,
      share,
      price: onGrid(sign * at * tick, tick),
      profit: share * (at * tick - sign * value),
    };
  };
  // Profit peaks a tick inside a rival, so those prices are always among the ones shown.
  const peaks = [...levels.map(([price]) => toTick(price) - 1), last];
  const stride = Math.max(Math.ceil((last - first + 1) / PRICES_SHOWN), 1);
  const even = Array.from({ length: PRICES_SHOWN }, (_, index) => first + index * stride);
  return [...new Set([...peaks, ...even])]
    .filter((at) => at >= first && at <= last)
    .map(offer)
    .sort((a, b) => b.profit - a.profit)
    .slice(0, PRICES_SHOWN)
    .sort((a, b) => sign * (b.at - a.at));
}
