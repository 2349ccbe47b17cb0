// Starting, stopping and adding groups of bots.

import { h } from "../ui/dom.js";
import {
  attempt,
  button,
  form,
  note,
  numberField,
  row,
  selectField,
  submit,
  textField,
} from "../ui/forms.js";
import { required } from "../ui/numbers.js";
import { badge, cell, hint, numberCell, panel, table } from "../ui/widgets.js";
import { parsePairs } from "./pairs.js";

const COMMON_KINDS = ["noise", "maker", "value", "momentum", "investor", "quoter", "sniper"];
const switching = {};
const draft = { kind: "noise", count: "1" };

export function botsTab(operator) {
  const rows = operator.groups.map((group) => groupRow(operator, group));
  const headings = ["Group", "Kind", "Market", ">Bots", "State", ""];
  const refusal = switching.note?.kind === "refused" && note(switching);
  return [
    panel("Bots", {}, refusal, table(headings, rows, "This exchange has no bots.")),
    h("div.stack", addPanel(operator)),
  ];
}

function groupRow(operator, { name, spec, running, error }) {
  const path = `/v1/bots/${encodeURIComponent(name)}`;
  const flip = () =>
    attempt(
      switching,
      async () => void (await operator.change("PATCH", path, { running: !running })),
    );
  return h(
    "tr",
    { key: name },
    cell(name),
    cell({ class: "dim" }, spec.kind),
    cell(spec.params.market ?? "Any"),
    numberCell(spec.count),
    cell(
      { class: "wrap" },
      running ? badge("Running", "on") : badge("Stopped", error && "warning"),
      error && h("small.warning", ` ${error}`),
    ),
    h(
      "td.actions",
      button(running ? "Stop" : "Start", flip, {
        "aria-label": `${running ? "Stop" : "Start"} ${name}`,
      }),
    ),
  );
}

function addPanel(operator) {
  const kinds = new Set([
    ...COMMON_KINDS,
    ...operator.groups.map(({ spec }) => spec.kind).filter((kind) => !kind.includes(":")),
  ]);
  const add = async () => {
    const params = { market: draft.market, ...parsePairs(draft.params, "Parameters", readValue) };
    const spec = {
      kind: draft.kind.trim(),
      name: draft.name || null,
      count: Number(required(draft.count, "The number")),
      params,
    };
    const { name } = await operator.change("POST", "/v1/bots", spec);
    return `Added ${name}.`;
  };
  return panel(
    "Add bots",
    {},
    form(
      "Add",
      draft,
      add,
      row(
        textField("Kind", draft, "kind", { list: "kinds", required: true }),
        numberField("How many", draft, "count", { step: 1 }),
      ),
      h(
        "datalist",
        { id: "kinds" },
        [...kinds].map((kind) => h("option", kind)),
      ),
      selectField("Market", draft, "market", [...operator.markets.keys()]),
      textField("Parameters", draft, "params", { placeholder: "rate=2, size=5" }),
      textField("Name", draft, "name", { placeholder: "From market and kind" }),
      hint("The command “walras bots” lists every kind and its parameters."),
      submit("Add the bots"),
    ),
  );
}

function readValue(text) {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}
