// Dealing private values, a round to a market.

import { Refusal } from "../net/api.js";
import { count } from "../ui/format.js";
import {
  attempt,
  button,
  checkbox,
  form,
  numberField,
  row,
  selectField,
  submit,
} from "../ui/forms.js";
import { required } from "../ui/numbers.js";
import { hint, panel } from "../ui/widgets.js";

const DEALT_BOTS = "zero_intelligence";
const draft = { units: "3", low: "50", high: "150", cash: "0" };

export function dealPanel(operator, market, markets, equilibrium) {
  const groups = operator.groups.filter(({ spec, running }) => running && spec.kind === DEALT_BOTS);
  const terms = () => ({
    units: Number(required(draft.units, "The number of units")),
    low: required(draft.low, "The lowest value"),
    high: required(draft.high, "The highest value"),
    cash: required(draft.cash, "The cash"),
    bots: draft.bots ? groups.map(({ name }) => name) : [],
  });
  const dealt = equilibrium?.traders > 0;
  const picked = { name: market.name };
  const nextRound = () => attempt(draft, () => openRound(operator, market, terms()));
  return panel(
    "Private values",
    {},
    hint(
      "Half become buyers, and half sellers who hold the units. Each unit's value is drawn from the range.",
    ),
    form(
      "Deal",
      draft,
      () => deal(operator, market.name, terms()),
      row(
        selectField(
          "Market",
          picked,
          "name",
          markets.map(({ name }) => name),
          { changed: () => (operator.chosen = picked.name) },
        ),
        numberField("Units each", draft, "units", { step: 1 }),
      ),
      row(
        numberField("Lowest value", draft, "low", { step: 1 }),
        numberField("Highest value", draft, "high", { step: 1 }),
      ),
      numberField("Cash each", draft, "cash", { step: 100 }),
      groups.length > 0 && checkbox("Deal to the zero-intelligence bots too", draft, "bots"),
      market.settings.short_selling &&
        hint(`The game needs a fresh market without short selling, and ${market.name} allows it.`),
      submit(dealt ? "Deal to latecomers" : "Deal to everyone", { disabled: !equilibrium }),
      dealt && button("End the round, and deal the next", nextRound),
    ),
  );
}

async function deal(operator, name, terms) {
  const { buyers, sellers } = await operator.change("POST", `/v1/markets/${name}/deal`, terms);
  if (!buyers.length && !sellers.length) return "Nobody is waiting for values.";
  return `Dealt to ${count(buyers.length, "buyer")} and ${count(sellers.length, "seller")} in ${name}.`;
}

/** Profit is reckoned from an instrument's values, so new values need a new instrument. */
async function openRound(operator, market, terms) {
  if (Number(terms.low) >= Number(terms.high))
    throw new Refusal("malformed", "The highest value must be above the lowest.");
  const [, stem, digits] = /^(.*?)(\d*)$/.exec(market.name);
  let number = Number(digits || 1) + 1;
  while (operator.markets.has(stem + number)) number += 1;
  const name = stem + number;
  await operator.change("POST", "/v1/markets", {
    ...market.settings,
    name,
    instrument: null,
    short_selling: false,
  });
  if (!market.halted) await operator.send(market, "halt");
  operator.chosen = name;
  return deal(operator, name, terms);
}
