// A design's part of the terminal. It may give any of what `generic` gives:
//
// - `title`, and `about`: two sentences on how it works;
// - `view(trader, market)` and `ticket(trader, market)`: panels. `wide` asks for a wider view;
// - `glance(trader, market)`: the few [label, figure] pairs that a phone shows above the ticket;
// - `phase(market)`: a word or two for the list of markets;
// - `describe(order, market)` and `amendment(order)`: a row of the table of open orders;
// - `vet(trader, market, order, change)`: the questions to ask before an order is amended.

import { book } from "./book.js";
import { call } from "./call.js";
import { cds } from "./cds.js";
import { dark } from "./dark.js";
import { flow } from "./flow.js";
import { generic } from "./generic.js";
import { session } from "./session.js";
import { specialist } from "./specialist.js";
import { workup } from "./workup.js";

const DESIGNS = new Map(
  Object.entries({ book, call, cds, dark, flow, session, specialist, workup }).map(
    ([name, design]) => [name, { ...generic, ...design }],
  ),
);

export function designOf(market) {
  return DESIGNS.get(market.design) ?? { ...generic, title: market.design };
}

export function phaseOf(market) {
  return market.halted ? "Halted" : designOf(market).phase(market);
}
