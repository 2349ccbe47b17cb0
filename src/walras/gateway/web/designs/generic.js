// What a design from a plug-in gets, and what the others start from.

import { Refusal } from "../net/api.js";
import { h } from "../ui/dom.js";
import { clockTime, words } from "../ui/format.js";
import { form, labelled, submit } from "../ui/forms.js";
import { optional } from "../ui/numbers.js";
import { empty, facts, panel, sideLabel } from "../ui/widgets.js";
import { vetOrder } from "./doubts.js";
import { ladderPanel, quotesAtAGlance } from "./ladder.js";
import { ticketPanel } from "./ticket.js";

const ENVELOPE = ["type", "market", "seq", "t"];

export const generic = {
  about:
    "This design comes from a plug-in, so the terminal shows its depth and its newest public " +
    "events as they are. Its own commands, which the API reference lists, can be sent as JSON.",
  view: (trader, market) => [ladderPanel(trader, market, 6), eventsPanel(market)],
  ticket: (trader, market) => [ticketPanel(trader, market), commandPanel(trader, market)],
  glance: (trader, market) => quotesAtAGlance(market),
  phase: () => "",

  describe(order, market) {
    const price = order.price == null ? "Any" : market.price(order.price);
    const stop = order.details?.stop && `stop ${market.price(order.details.stop)}`;
    return { what: [sideLabel(order.side), stop && h("small", ` ${stop}`)], price };
  },

  /** The fields that can be changed, as [name, label, value], and the command that does it. */
  amendment: (order) => ({
    fields: [
      ["qty", "Quantity", order.qty],
      ["price", "Price", order.price],
    ],
    command: (typed) => [
      "amend",
      { qty: optional(typed.qty, "The quantity"), price: optional(typed.price, "The price") },
    ],
  }),

  vet: (trader, market, order, { qty, price }) =>
    vetOrder(trader, market, {
      side: order.side,
      qty: qty ?? order.qty,
      price: price ?? order.price ?? undefined,
    }),
};

function eventsPanel(market) {
  const events = [...market.latest.values()].filter(({ type }) => type !== "trade");
  const shown = events.map((event) => {
    const fields = Object.entries(event).filter(
      ([name, value]) => !ENVELOPE.includes(name) && value !== null,
    );
    const text = (value) => (typeof value === "string" ? value : JSON.stringify(value));
    return [
      h("h3", `${words(event.type)}, ${clockTime(event.t)}`),
      facts(...fields.map(([name, value]) => [words(name), text(value)])),
    ];
  });
  return panel("Newest events", { class: "grow" }, shown.length ? shown : empty("None yet."));
}

function commandPanel(trader, market) {
  const draft = market.draft("command", { text: '{"type": "list_orders"}' });
  const send = async () => {
    const { type, ...fields } = parse(draft.text);
    const events = await trader.send(market, type, fields);
    return `Answered with: ${events.map((event) => event.type).join(", ") || "no event"}.`;
  };
  const oninput = (event) => (draft.text = event.target.value);
  const text = h("textarea", {
    name: "command",
    rows: 3,
    spellcheck: "false",
    value: draft.text,
    oninput,
  });
  return panel(
    "Any command",
    {},
    form("Command", draft, send, labelled("JSON", text), submit("Send")),
  );
}

function parse(text) {
  try {
    return { ...JSON.parse(text) };
  } catch (error) {
    throw new Refusal("malformed", `That is not JSON: ${error.message}`);
  }
}
