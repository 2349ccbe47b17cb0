import { h } from "../ui/dom.js";
import { brief, NOTHING, timeLeft } from "../ui/format.js";
import { countdown, facts, hint, panel, sideLabel } from "../ui/widgets.js";
import { cdsForms } from "./cds-forms.js";
import { cdsResults, interestText } from "./cds-results.js";
import { generic } from "./generic.js";

const PHASES = {
  waiting: "Waiting",
  one: "Stage one",
  two: "Stage two",
  settled: "Settled",
  failed: "Failed",
};
const STEPS = [
  ["one", "1 · Quotes"],
  ["two", "2 · Limit orders"],
  ["settled", "Final price"],
];
const KINDS = { request: "request", limit: "limit", carried: "from your quote" };

export const cds = {
  title: "Credit-event auction",
  about:
    "After a default, dealers quote the bonds and anyone may ask to buy or sell them at the " +
    "final price. Limit orders then meet the net of those requests, and that price settles every CDS.",
  wide: true,
  phase: (market) => PHASES[market.latest.get("cds_stage")?.stage ?? "waiting"],
  view: (trader, market) => [stagePanel(trader, market), cdsResults(market)],
  ticket: cdsForms,
  glance(trader, market) {
    const { stage = "waiting", deadline } = market.latest.get("cds_stage") ?? {};
    const initial = stage === "two" && market.latest.get("cds_initial");
    return [
      [PHASES[stage], deadline ? timeLeft(deadline - trader.now) : NOTHING],
      initial && ["Midpoint", market.price(initial.midpoint)],
      initial && ["Open interest", interestText(initial.open_interest)],
      !initial && ["Last final price", market.price(market.last)],
    ];
  },

  describe({ side, price, details }, market) {
    if (details?.kind === "quote") {
      return {
        what: "Quote",
        price: `${market.price(details.bid)} / ${market.price(details.offer)}`,
      };
    }
    const what = [sideLabel(side), h("small", ` ${KINDS[details?.kind] ?? ""}`)];
    return {
      what,
      price: price == null ? "Final" : market.price(price),
      binding: details?.kind === "carried",
    };
  },

  amendment(order) {
    if (["quote", "carried"].includes(order.details?.kind)) return null;
    const { fields, command } = generic.amendment(order);
    return { fields: fields.filter(([, , value]) => value != null), command };
  },
};

export function stagePanel(exchange, market) {
  const stage = market.latest.get("cds_stage");
  const steps = STEPS.map(([name, text]) =>
    h("li", { "aria-current": stage?.stage === name ? "step" : null }, text),
  );
  const open = ["one", "two"].includes(stage?.stage);
  const idle = market.halted ? "Halted" : "The operator starts the next auction";
  const label = open ? "This stage ends in" : "Next auction in";
  return panel(
    "Auction",
    { class: open && "active", tools: stage?.number > 0 && `Number ${stage.number}` },
    h("ol.steps", steps),
    stage?.deadline
      ? countdown(label, stage.deadline - exchange.now, stage.deadline - stage.t)
      : countdown(idle, NaN),
    stage?.reason && hint(stage.reason),
    stage && terms(market, stage.terms),
  );
}

function terms(market, { rules, quotation_amount, max_spread, cap, band }) {
  const points = (value) => (value === null ? NOTHING : market.price(value));
  return facts(
    ["Rules", rules === "isda" ? "ISDA" : "Double"],
    ["Quote size", brief(quotation_amount)],
    ["Widest quote", points(max_spread)],
    rules === "isda" ? ["Cap", points(cap)] : ["Band", points(band)],
  );
}
