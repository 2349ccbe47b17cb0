// Running the markets: halts, each design's own controls, and news.

import { pricePanel } from "../charts/prices.js";
import { batchClock } from "../designs/batches.js";
import { lastAuction } from "../designs/call.js";
import { cdsResults } from "../designs/cds-results.js";
import { stagePanel } from "../designs/cds.js";
import { designOf } from "../designs/index.js";
import { marketHeading, marketsPanel, newsBanner } from "../terminal/markets.js";
import { h } from "../ui/dom.js";
import { attempt, button, form, numberField, selectField, submit, textField } from "../ui/forms.js";
import { optional } from "../ui/numbers.js";
import { panel } from "../ui/widgets.js";
import { controlsPanel } from "./controls.js";
import { newMarketPanel } from "./new-market.js";

const SURPRISE_TICKS = 20;

export function marketsTab(operator) {
  const { market } = operator;
  return [
    h("div.stack", marketsPanel(operator), newMarketPanel(operator)),
    market && [
      h(
        "div.stack.watch",
        marketHeading(market, designOf(market)),
        newsBanner(operator),
        watch(operator, market),
      ),
      h(
        "div.stack",
        { key: market.name },
        controlsPanel(operator, market),
        newsPanel(operator, market),
      ),
    ],
  ];
}

function watch(operator, market) {
  if (market.design === "cds") return [stagePanel(operator, market), cdsResults(market)];
  const auction =
    market.design === "call" && panel("Last auction", { class: "prices" }, lastAuction(market));
  const clock = market.settings.interval && panel("Batch clock", {}, batchClock(operator, market));
  return [clock, pricePanel(operator, market), auction];
}

function newsPanel(operator, market) {
  const draft = market.draft("news");
  const publish = async (headline, points) => {
    const change = points && (points / market.scale).toFixed(9);
    await operator.send(market, "announce", { headline, change, instrument: draft.asset });
    draft.headline = "";
    return "Published.";
  };
  const typedChange = () => optional(draft.change, "The change in value");
  // Nobody can read a surprise off the projector before it is out.
  const surprise = () => {
    const size = Math.abs(typedChange() ?? SURPRISE_TICKS * market.tick);
    return Math.random() < 0.5 ? publish("Good news", size) : publish("Bad news", -size);
  };
  return panel(
    "Publish news",
    {},
    form(
      "Publish",
      draft,
      () => publish(draft.headline, typedChange()),
      textField("Headline", draft, "headline", { required: true, maxlength: 500 }),
      market.assets && selectField("Asset", draft, "asset", market.assets),
      numberField("Change in value", draft, "change", { step: market.tick, signed: true }),
      submit("Publish"),
      button("Surprise: up or down at random", () => attempt(draft, surprise)),
    ),
  );
}
