import { clockTime, NOTHING, quantity } from "../ui/format.js";
import { badge, facts, hint, panel } from "../ui/widgets.js";
import { interestPanel, referenceOf, referencePanel } from "./interest.js";
import { quotesAtAGlance } from "./ladder.js";
import { ticketPanel } from "./ticket.js";

export const dark = {
  title: "Dark pool",
  about:
    "Orders wait unseen, and trade as soon as a buyer and a seller are both there. The price is " +
    "the midpoint of another market, so you save half its spread but may not trade at all.",
  view: (trader, market) => [
    poolPanel(trader, market),
    interestPanel(
      trader,
      market,
      "Nobody else sees it. It waits until it trades or you cancel it.",
    ),
    referencePanel(trader, market),
  ],
  ticket: (trader, market) => ticketPanel(trader, market, { sealed: true, options: ["min_qty"] }),
  glance(trader, market) {
    const lit = referenceOf(trader, market);
    return [["Crosses at", market.price(lit?.mid)], ...(lit ? quotesAtAGlance(lit) : [])];
  },
};

function poolPanel(trader, market) {
  const lit = referenceOf(trader, market);
  const crossing = lit?.mid !== undefined && !lit.halted && !market.halted;
  const [trade] = market.tape;
  const since = trade ? `${quantity(Math.max(Math.round(trader.now - trade.t), 0))} s` : NOTHING;
  return panel(
    "Pool",
    { tools: crossing ? badge("Crossing", "on") : badge("Waiting") },
    facts(
      ["Price now", market.price(crossing ? lit.mid : null), "large"],
      ["Since the last cross", since, "large"],
    ),
    trade &&
      hint(
        `${quantity(trade.qty)} traded at ${market.price(trade.price)}, at ${clockTime(trade.t)}.`,
      ),
    !crossing &&
      !market.halted &&
      hint(`Nothing trades until ${lit?.name} is open, with a bid and an offer.`),
  );
}
