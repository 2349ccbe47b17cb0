import { NOTHING, quantity, timeLeft } from "../ui/format.js";
import { badge, countdown, facts, hint, panel } from "../ui/widgets.js";
import { interestPanel, referencePanel } from "./interest.js";
import { ticketPanel } from "./ticket.js";

const statusOf = (market) => market.latest.get("session_status");

export const session = {
  title: "Matching session",
  about:
    "The price is fixed when a session opens, and you say only how much you want. At the close " +
    "the smaller side trades in full, and the larger side is rationed.",
  phase: (market) => (statusOf(market)?.open ? "Open" : "Closed"),
  view: (trader, market) => [
    sessionPanel(trader, market),
    interestPanel(
      trader,
      market,
      "Nobody else sees it. What has not traded at the close is cancelled.",
    ),
    referencePanel(trader, market),
  ],
  ticket: (trader, market) =>
    ticketPanel(trader, market, {
      sealed: true,
      closed: !statusOf(market)?.open && "No session is open",
    }),
  glance(trader, market) {
    const { open, price, closes, next } = statusOf(market) ?? {};
    const left = (open ? closes : next) - trader.now;
    return [
      [open ? "Session price" : "Last session's price", market.price(price)],
      [open ? "Closes in" : "Next opens in", left >= 0 ? timeLeft(left) : NOTHING],
    ];
  },
};

function sessionPanel(trader, market) {
  const status = statusOf(market);
  const tools = status?.open ? badge(`Session ${status.number} is open`, "on") : badge("Closed");
  const figures = facts(
    [status?.open ? "Session price" : "Last session's price", market.price(status?.price), "large"],
    ["Volume", status?.open ? "Sealed" : quantity(status?.volume), "large"],
  );
  const props = { class: status?.open && "active", tools };
  return panel(
    "Session",
    props,
    figures,
    clock(trader, market, status),
    status?.reason && hint(status.reason),
  );
}

function clock(trader, market, status) {
  if (status?.open)
    return countdown("Closes in", status.closes - trader.now, status.closes - status.t);
  const { every } = market.settings;
  const next = status ? status.next : every && market.opened + every;
  if (!next) return countdown("The operator opens the next", NaN);
  return countdown("Next opens in", next - trader.now, next - (status?.t ?? market.opened));
}
