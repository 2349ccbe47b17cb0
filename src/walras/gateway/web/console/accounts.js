// Every account's balance, grants, and a way back in for someone who has lost their sign-in.

import { h } from "../ui/dom.js";
import { brief, count, money, NOTHING, signed } from "../ui/format.js";
import { choice, form, numberField, selectField, submit, textField } from "../ui/forms.js";
import { optional, required } from "../ui/numbers.js";
import { cell, gainCell, hint, numberCell, panel, quoted, table } from "../ui/widgets.js";
import { sharedOrigin } from "./class.js";

const ROWS_SHOWN = 500;
const EVERYONE = "";
const list = { who: "people" };
const grant = {};
const access = {};

export function accountsTab(operator) {
  return [balancesPanel(operator), h("div.stack", grantPanel(operator), accessPanel(operator))];
}

function balancesPanel(operator) {
  const people = new Set(operator.people);
  const accounts = operator.read("/v1/accounts");
  const statements = (accounts ?? [])
    .filter(({ account }) => list.who === "all" || people.has(account))
    .sort((a, b) => b.profit - a.profit);
  const rows = statements
    .slice(0, ROWS_SHOWN)
    .map(({ account, cash, profit, positions, values }) => {
      const held = Object.entries(positions).filter(([, size]) => Number(size));
      const text = (entries, format) =>
        entries.map(([name, value]) => `${name} ${format(value)}`).join(" · ") || NOTHING;
      return h(
        "tr",
        { key: account },
        cell({ class: "clip" }, quoted(account)),
        gainCell(profit),
        numberCell(money(cash)),
        cell({ class: "clip" }, quoted(text(held, (size) => signed(size, brief)))),
        cell({ class: "clip" }, quoted(text(Object.entries(values), (each) => each.join(", ")))),
      );
    });
  const tools = choice(
    "Who",
    [
      ["people", "People"],
      ["all", "All"],
    ],
    list.who,
    (who) => (list.who = who),
  );
  return panel(
    "Accounts",
    { tools },
    table(
      ["Name", ">Profit", ">Cash", "Positions", "Private values"],
      rows,
      accounts ? "Nobody has joined yet." : "Asking…",
    ),
  );
}

function grantPanel(operator) {
  const market = operator.markets.get(grant.market) ?? operator.market;
  if (!market) return null;
  const give = async () => {
    const position = optional(grant.position, "The position");
    const values = grant.values
      ?.split(/[;\s]+|,\s/)
      .filter(Boolean)
      .map((value) => required(value, "Each value"));
    const terms = {
      cash: optional(grant.cash, "The cash"),
      positions: position && { [market.assets ? grant.asset : market.instrument]: position },
      values: values?.length && !market.assets ? values : undefined,
    };
    const accounts = grant.to === EVERYONE ? operator.people : [grant.to];
    await Promise.all(accounts.map((to) => operator.send(market, "grant", { to, ...terms })));
    return `Given to ${count(accounts.length, "account")}.`;
  };
  return panel(
    "Give",
    {},
    form(
      "Grant",
      grant,
      give,
      selectField("To", grant, "to", [
        [EVERYONE, "Everyone who has joined"],
        ...operator.people,
        ...operator.bots,
      ]),
      selectField("Market", grant, "market", [...operator.markets.keys()]),
      numberField("Cash", grant, "cash", { signed: true }),
      market.assets && selectField("Asset", grant, "asset", market.assets),
      numberField("Position", grant, "position", { signed: true }),
      !market.assets &&
        textField("Private values, first unit first", grant, "values", {
          placeholder: "120 95 70",
        }),
      submit("Give"),
    ),
  );
}

function accessPanel(operator) {
  const renew = async () => {
    const { token } = await operator.change(
      "POST",
      `/v1/accounts/${encodeURIComponent(access.name)}/token`,
    );
    return `${sharedOrigin(operator)}/#token=${encodeURIComponent(token)}`;
  };
  return panel(
    "Let someone back in",
    {},
    hint("The link signs in to the account, and signs it out everywhere else."),
    form(
      "New link",
      access,
      renew,
      selectField("Account", access, "name", operator.people),
      submit("Make a sign-in link", { disabled: !operator.people.length }),
    ),
  );
}
