// The trader's open orders in every market, with cancel and amend.

import { designOf } from "../designs/index.js";
import { h } from "../ui/dom.js";
import { NOTHING, quantity } from "../ui/format.js";
import { attempt, button, form, note, numberField, row, submit } from "../ui/forms.js";
import { cell, hint, numberCell, panel, table } from "../ui/widgets.js";

const ROWS_SHOWN = 100;
const outcome = {};
let editing = null;

export function ordersPanel(trader) {
  const busy = trader.blotters.filter(({ orders }) => orders.size).map(({ market }) => market);
  const orders = busy.flatMap((market) =>
    trader.orders(market).map((order) => ({ market, order })),
  );
  const rows = orders
    .slice(0, ROWS_SHOWN)
    .flatMap(({ market, order }) => [
      orderRow(trader, market, order),
      editing?.market === market && editing.id === order.id && editorRow(trader, editing),
    ]);
  const cancelAll = () =>
    attempt(outcome, () =>
      Promise.all(busy.map((market) => trader.send(market, "cancel_all"))).then(() => null),
    );
  return panel(
    "Open orders",
    { class: "orders", tools: button("Cancel all", cancelAll, { disabled: !orders.length }) },
    table(["Market", "Order", ">Open", ">Price", ""], rows, "You have no open orders."),
    orders.length > ROWS_SHOWN && hint(`And ${quantity(orders.length - ROWS_SHOWN)} more.`),
    outcome.note?.kind === "refused" && orders.length > 0 && note(outcome),
  );
}

function orderRow(trader, market, order) {
  const design = designOf(market);
  const { what, price, binding } = design.describe(order, market);
  const amendment = design.amendment(order);
  const cancel = () =>
    attempt(outcome, () => trader.send(market, "cancel", { id: order.id }).then(() => null));
  const edit = () => {
    const before = Object.fromEntries(amendment.fields.map(([name, , value]) => [name, value]));
    editing = { market, id: order.id, order, amendment, before, draft: { ...before } };
  };
  return h(
    "tr",
    { key: `${market.name} ${typeof order.id} ${order.id}` },
    cell(market.name),
    cell(what),
    numberCell(order.qty == null ? NOTHING : quantity(order.qty)),
    numberCell(price),
    h("td.actions", amendment && button("Amend", edit), !binding && button("Cancel", cancel)),
  );
}

function editorRow(trader, { market, id, order, amendment, before, draft }) {
  const save = async () => {
    // An untouched quantity is not sent, since it would put back what has traded meanwhile.
    const changed = Object.fromEntries(
      Object.keys(before)
        .filter((name) => draft[name] !== before[name])
        .map((name) => [name, draft[name]]),
    );
    const [type, fields] = amendment.command(changed, draft);
    if (Object.keys(changed).length) {
      await designOf(market).vet(trader, market, order, fields);
      await trader.send(market, type, { id, ...fields });
    }
    editing = null;
  };
  const steps = { qty: market.lot, price: market.tick };
  const fields = amendment.fields.map(([name, label], index) =>
    numberField(label, draft, name, {
      step: steps[name],
      signed: !steps[name],
      mounted: (input) => index || setTimeout(() => input.focus()),
    }),
  );
  const controls = row(
    fields,
    submit("Save"),
    button("Close", () => (editing = null)),
  );
  return h("tr.editor", h("td", { colspan: 5 }, form("Amend", draft, save, controls)));
}
