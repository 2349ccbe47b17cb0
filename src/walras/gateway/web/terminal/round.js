// The round in progress: its clock, the student's role and what to do, and afterwards the result.

import { h } from "../ui/dom.js";
import { figure, signed, tone } from "../ui/format.js";
import { roundClock, roundName } from "../ui/rounds.js";
import { badge } from "../ui/widgets.js";

export function roundBar(trader) {
  const status = trader.round;
  if (!status) return null;
  const own = trader.rounds.find(({ number }) => number === status.round.number);
  return h(
    "section.round",
    { "aria-label": "Round" },
    h("h2", roundName(status.round)),
    own?.role && own.role !== "trader" && badge(`You: ${own.role}`, "on"),
    roundClock(trader),
    h("p", status.phase === "closed" ? outcome(trader, status, own) : status.round.instructions),
  );
}

function outcome(trader, status, own) {
  if (!status.round.number) return "The practice is over. Wait for the first round.";
  if (own?.state === "void") return "This round does not count.";
  if (own?.profit == null) return "Settling…";
  const { scale } = trader.markets.get(status.market);
  const values = Object.entries(own.values).map(
    ([instrument, value]) => ` ${instrument} was worth ${figure(value * scale, 0, 2)}.`,
  );
  return [
    "Your profit in this round: ",
    h("b", { class: tone(own.profit) }, signed(own.profit)),
    ".",
    values,
  ];
}
