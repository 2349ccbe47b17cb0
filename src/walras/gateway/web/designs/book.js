import { ladderPanel } from "./ladder.js";
import { BOOK_OPTIONS, ticketPanel } from "./ticket.js";

export const book = {
  title: "Order book",
  about:
    "Bids and offers wait in line, best price first. An order that reaches the other side " +
    "trades at once, at the price of the order that was waiting.",
  view: (trader, market) => ladderPanel(trader, market),
  ticket: (trader, market) => ticketPanel(trader, market, { options: BOOK_OPTIONS }),
};
