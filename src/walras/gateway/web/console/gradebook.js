// The gradebook, and a round's trades with the means to void them. It is not for the projector.

import { h } from "../ui/dom.js";
import { brief, figure, money, NOTHING } from "../ui/format.js";
import { attempt, button, checkbox, note } from "../ui/forms.js";
import { badge, cell, gainCell, numberCell, panel, quoted, table } from "../ui/widgets.js";
import { saveTable } from "./files.js";
import { chooseRound } from "./round.js";

const ROWS_SHOWN = 1_000;
const STALE_MS = 3_000;
const view = { bots: false };
const saving = {};

export function gradebookTab(operator) {
  const { chosen, picker } = chooseRound(operator, view);
  return [gradesPanel(operator, chosen, picker), chosen && tradesPanel(operator, chosen)];
}

function gradesPanel(operator, chosen, picker) {
  const grades = operator.read("/v1/gradebook?format=json", STALE_MS);
  const rows = (grades ?? [])
    .filter(({ round, bot }) => (!chosen || round === chosen.number) && (view.bots || !bot))
    .sort((a, b) => (a.rank ?? ROWS_SHOWN) - (b.rank ?? ROWS_SHOWN))
    .slice(0, ROWS_SHOWN)
    .map(({ account, bot, role, values, trades, profit, possible, rank }) =>
      h(
        "tr",
        { key: account },
        numberCell({ class: "dim" }, figure(rank)),
        cell({ class: "clip" }, quoted(account), bot && [" ", badge("bot")]),
        cell(role),
        cell({ class: "clip" }, quoted(values.join(", ") || NOTHING)),
        numberCell(figure(trades)),
        gainCell(profit),
        numberCell(money(possible)),
      ),
    );
  const save = async () =>
    saveTable("walras-gradebook.csv", await operator.api.download("/v1/gradebook"));
  const tools = [
    chosen && badge(chosen.state),
    picker,
    checkbox("Bots", view, "bots"),
    button("Download every round", () => attempt(saving, save)),
  ];
  const headings = [">#", "Name", "Role", "Values", ">Trades", ">Profit", ">Possible"];
  return panel(
    "Gradebook",
    { tools },
    saving.note?.kind === "refused" && note(saving),
    table(headings, rows, grades ? "Nobody has joined yet." : "Asking…"),
  );
}

function tradesPanel(operator, { number, state }) {
  const undo = (label, what, body) => {
    const send = async () =>
      void (await operator.change("POST", "/v1/void", { round: number, ...body }));
    return button(label, () => confirm(`Void ${what}? That is final.`) && attempt(view, send));
  };
  const trades = operator.read(`/v1/debrief?round=${number}`, STALE_MS)?.trades ?? [];
  const rows = trades
    .slice(-ROWS_SHOWN)
    .reverse()
    .map(({ market, trade, at, prints, buyers, sellers, void: isVoid }) => {
      const { price, scale } = operator.markets.get(market);
      const terms = prints.map(
        ([name, at, qty]) => `${brief(qty)} ${name} at ${price(at * scale)}`,
      );
      const what = terms.join(", ") || "an auction with no volume";
      return h(
        "tr",
        { key: `${market} ${trade}`, class: isVoid && "void" },
        numberCell({ class: "dim" }, `${figure(at)} s`),
        cell({ class: "clip" }, quoted(what)),
        cell({ class: "clip" }, quoted(buyers.join(", "))),
        cell({ class: "clip" }, quoted(sellers.join(", "))),
        h("td.actions", !isVoid && state !== "void" && undo("Void", what, { market, trade })),
      );
    });
  return panel(
    "Trades",
    { tools: state !== "void" && undo("Void the round", `round ${number}`, {}) },
    view.note?.kind === "refused" && note(view),
    table([">At", "Trade", "Buyer", "Seller", ""], rows, "Nothing has traded in this round."),
  );
}
