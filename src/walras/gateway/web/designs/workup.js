import { quantity } from "../ui/format.js";
import { attempt, button, row } from "../ui/forms.js";
import { approximate } from "../ui/numbers.js";
import { badge, countdown, facts, panel } from "../ui/widgets.js";
import { ladderPanel, quotesAtAGlance } from "./ladder.js";
import { BOOK_OPTIONS, sendOnTap, ticketOf, ticketPanel } from "./ticket.js";

export const workup = {
  title: "Workup",
  about:
    "Each trade in the book freezes its price, and anyone may then trade more at that price " +
    "without moving it. The book takes over again once nobody has traded for a few seconds.",
  phase: (market) => (current(market) ? "In workup" : ""),
  view: (trader, market) => [workupPanel(trader, market), ladderPanel(trader, market, 8)],
  ticket: (trader, market) => ticketPanel(trader, market, { options: BOOK_OPTIONS }),
  glance: (trader, market) => [
    ...quotesAtAGlance(market),
    ["Workup at", market.price(current(market)?.price)],
  ],
};

function current(market) {
  const status = market.latest.get("workup_status");
  return status && status.phase !== "book" ? status : null;
}

// It keeps its shape between workups, so that the ladder below does not jump.
function workupPanel(trader, market) {
  const status = market.latest.get("workup_status");
  const open = current(market);
  const draft = ticketOf(market);
  const join = (side) => {
    const send = () => attempt(draft, () => sendOnTap(trader, market, side, open.price));
    const text = `Join: ${side} ${quantity(approximate(draft.qty))}`;
    return button(text, send, { class: `primary ${side}`, disabled: !open });
  };
  return panel(
    "Workup",
    { class: open && "active", tools: badge(phaseText(trader, open), open && "on") },
    facts(
      [open ? "Frozen price" : "Last workup's price", market.price(status?.price), "large"],
      ["Volume so far", quantity(status?.volume), "large"],
    ),
    countdown(
      "Ends if idle for",
      open && !market.halted ? open.idle_ends - trader.now : NaN,
      market.settings.idle,
    ),
    row(join("buy"), join("sell")),
  );
}

function phaseText(trader, open) {
  if (!open) return "The next trade opens one";
  if (open.pause_ends > trader.now) return "Paused after a drop-out";
  return open.phase === "private" ? "First parties only: others queue" : "Open to all";
}
