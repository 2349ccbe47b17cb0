// What a trader can send in each stage of a credit-event auction.

import { brief, capital } from "../ui/format.js";
import { form, numberField, row, submit } from "../ui/forms.js";
import { approximate, required } from "../ui/numbers.js";
import { empty, facts, hint, panel } from "../ui/widgets.js";
import { initialFacts } from "./cds-results.js";
import { vetOrder, vetQuote } from "./doubts.js";
import { sideChoice } from "./ticket.js";

export function cdsForms(trader, market) {
  const stage = market.latest.get("cds_stage");
  const role = roleIn(trader, market, stage);
  return [
    role?.position != null && positionPanel(role.position),
    stage?.stage === "one" && [
      role?.dealer && quotePanel(trader, market, stage),
      requestPanel(trader, market, stage, role),
    ],
    stage?.stage === "two" && orderPanel(trader, market, stage),
    !["one", "two"].includes(stage?.stage) &&
      panel("Order ticket", { class: "ticket" }, empty("The forms open when an auction starts.")),
  ];
}

/** Each auction may give new roles, so the question is put again at each stage. */
function roleIn(trader, market, stage) {
  const asked = market.draft("role");
  if (stage && asked.seq !== stage.seq && trader.link.state === "live") {
    asked.seq = stage.seq;
    trader.ask(market, "cds_get_role");
  }
  const role = trader.blotter(market).latest.cds_role;
  return role?.seq > stage?.seq ? role : null;
}

function positionPanel(position) {
  const stance =
    position > 0 ? "Protection bought" : position < 0 ? "Protection sold" : "Protection";
  const wish =
    position > 0
      ? "You are paid 100 less the final price, so you gain if it is low."
      : "You pay 100 less the final price, so you gain if it is high.";
  return panel(
    "Your CDS position",
    { class: "ticket position" },
    facts([stance, brief(Math.abs(position)), "large"]),
    Number(position) !== 0 && hint(wish),
  );
}

function quotePanel(trader, market, stage) {
  const draft = market.draft(`quote ${stage.number}`);
  const standing = trader.orders(market).find(({ details }) => details?.kind === "quote");
  const send = async () => {
    const quote = {
      bid: required(draft.bid, "The bid"),
      offer: required(draft.offer, "The offer"),
    };
    await vetQuote(trader, market, quote);
    try {
      await trader.place(market, "cds_quote", quote);
    } catch (error) {
      // The old quote goes only once it is all that stands in the new one's way.
      if (error.code !== "second_quote" || !standing) throw error;
      await trader.send(market, "cancel", { id: standing.id });
      await trader.place(market, "cds_quote", quote);
    }
    return "Your quote was accepted.";
  };
  const price = { step: market.tick, placeholder: "% of par" };
  const fields = row(
    numberField("Bid", draft, "bid", price),
    numberField("Offer", draft, "offer", price),
  );
  return panel(
    "Your quote",
    { class: "ticket" },
    form("Quote", draft, send, fields, submit(standing ? "Replace the quote" : "Send the quote")),
  );
}

function requestPanel(trader, market, stage, role) {
  const draft = market.draft(`request ${stage.number}`, { qty: stage.terms.quotation_amount });
  const position = role?.position == null ? null : Number(role.position);
  if (position === 0)
    return panel(
      "Settlement request",
      { class: "ticket" },
      empty("A request needs a CDS position."),
    );
  const sides = position === null ? undefined : [position > 0 ? "sell" : "buy"];
  const send = async () => {
    const request = { side: draft.side, qty: required(draft.qty, "The face amount") };
    await vetOrder(trader, market, request);
    await trader.place(market, "cds_request", request);
    return "Your request was accepted.";
  };
  const side = sideChoice(draft, null, sides);
  const label = `${capital(draft.side)} ${brief(approximate(draft.qty))} at the final price`;
  return panel(
    "Settlement request",
    { class: "ticket" },
    form(
      "Request",
      draft,
      send,
      side,
      faceField(market, draft),
      submit(label, { class: draft.side }),
    ),
  );
}

function orderPanel(trader, market, stage) {
  const initial = market.latest.get("cds_initial");
  const draft = market.draft(`order ${stage.number}`, {
    qty: stage.terms.quotation_amount,
    price: initial.midpoint,
  });
  const send = async () => {
    const terms = {
      side: draft.side,
      qty: required(draft.qty, "The face amount"),
      price: required(draft.price, "The price"),
    };
    await vetOrder(trader, market, terms);
    await trader.place(market, "order", terms);
    return "Your order was accepted.";
  };
  const side = sideChoice(draft, null, stage.sides);
  const fields = row(
    faceField(market, draft),
    numberField("Limit price", draft, "price", { step: market.tick }),
  );
  const label = `${capital(draft.side)} ${brief(approximate(draft.qty))} at ${market.price(approximate(draft.price))}`;
  return panel(
    "Limit order",
    { class: "ticket" },
    initialFacts(market, initial),
    form("Limit order", draft, send, side, fields, submit(label, { class: draft.side })),
  );
}

function faceField(market, draft) {
  return numberField("Face amount", draft, "qty", {
    step: market.lot,
    signed: true,
    placeholder: "Such as 2.5m",
  });
}
