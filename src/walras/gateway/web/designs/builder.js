// The flow market's ticket: a portfolio, and a demand curve that is drawn as it is typed.

import { dot, extent, label, line, path, plot, through } from "../charts/plot.js";
import { h } from "../ui/dom.js";
import { brief, capital, quantity } from "../ui/format.js";
import { button, form, numberField, numberInput, row, select, submit } from "../ui/forms.js";
import { approximate, onGrid } from "../ui/numbers.js";
import { empty, hint, panel } from "../ui/widgets.js";
import { vetFlowOrder } from "./doubts.js";
import {
  portfolioPrice,
  portfolioText,
  priceOf,
  rateAt,
  wireTerms,
  wireWeights,
} from "./portfolio.js";
import { sideChoice, wantsSuggestion } from "./ticket.js";

const SUGGESTED_REACH = 0.005;

export function builderPanel(trader, market) {
  const first = { name: market.assets[0], weight: "1" };
  const draft = market.draft("builder", { side: "buy", legs: [first], rate: "5", total: "100" });
  const suggest = () => suggestPrices(market, draft);
  if (wantsSuggestion(draft, draft.full)) suggest();
  const send = async () => {
    const weights = wireWeights(draft.side, draft.legs);
    const order = { weights, ...wireTerms(draft.side, draft) };
    await vetFlowOrder(market, order);
    await trader.place(market, "flow_order", order);
    return "Your order was accepted. It trades from the next batch.";
  };
  const [fullWhen, noneWhen] = draft.side === "buy" ? ["below", "above"] : ["above", "below"];
  const price = {
    step: draft.step,
    signed: draft.legs.length > 1,
    changed: () => (draft.chosen = true),
  };
  return panel(
    "Portfolio builder",
    { class: "ticket" },
    form(
      `Order in ${market.name}`,
      draft,
      send,
      sideChoice(draft, suggest),
      legsEditor(market, draft, suggest),
      row(
        numberField(`Full rate ${fullWhen}`, draft, "full", price),
        numberField(`Nothing ${noneWhen}`, draft, "none", price),
      ),
      row(
        numberField("Rate a batch", draft, "rate", { step: 1 }),
        numberField("Total", draft, "total", { step: 1, placeholder: "No end" }),
      ),
      demandCurve(market, draft),
      submit(`${capital(draft.side)} ${portfolioText(legsOf(draft))}`, { class: draft.side }),
    ),
  );
}

const legsOf = (draft) => draft.legs.map(({ name, weight }) => [name, approximate(weight) || 0]);

/** A band around the portfolio's price, as wide as a share of what its legs cost. */
function suggestPrices(market, draft) {
  const legs = legsOf(draft);
  const gross = legs.reduce(
    (total, [name, weight]) => total + Math.abs(weight * priceOf(market, name)),
    0,
  );
  const reach = (gross || 1) * SUGGESTED_REACH;
  const toward = draft.side === "buy" ? reach : -reach;
  draft.step = Math.max(10 ** (Math.floor(Math.log10(reach)) - 1), 1e-9);
  draft.full = onGrid(portfolioPrice(market, legs) - toward, draft.step);
  draft.none = onGrid(portfolioPrice(market, legs) + toward, draft.step);
}

function legsEditor(market, draft, changed) {
  const names = [...market.assets, ...Object.keys(market.settings.baskets ?? {})];
  const unused = names.find((name) => !draft.legs.some((leg) => leg.name === name));
  const edit = (legs) => {
    draft.legs = legs;
    changed();
  };
  const rows = draft.legs.map((leg, index) =>
    h(
      "div.leg",
      numberInput(leg, "weight", {
        step: 1,
        signed: true,
        changed,
        "aria-label": `Weight ${index + 1}`,
      }),
      "×",
      select(leg, "name", names, { changed, "aria-label": `Asset ${index + 1}` }),
      draft.legs.length > 1 &&
        button("×", () => edit(draft.legs.filter((other) => other !== leg)), {
          class: "quiet",
          "aria-label": `Remove ${leg.name}`,
        }),
    ),
  );
  const add =
    unused &&
    button("+ Add an asset", () => edit([...draft.legs, { name: unused, weight: "-1" }]), {
      class: "link",
    });
  return h("div.legs", rows, add);
}

function demandCurve(market, draft) {
  const [full, none, rate] = [draft.full, draft.none, draft.rate].map(approximate);
  const slopesRight = draft.side === "buy" ? full < none : full > none;
  if (!slopesRight || !(rate > 0)) {
    const order = draft.side === "buy" ? "lower" : "higher";
    return h("div.curve-box", empty(`The curve needs a rate, and the ${order} price on the left.`));
  }
  const price = portfolioPrice(market, legsOf(draft));
  const terms = { full, none, rate };
  const [low, high] = extent([full, none, price], Math.abs(full - none) * 1.8);
  const corners = [low, full, none, high].sort((a, b) => a - b);
  const now = rateAt(terms, price);
  const marks = (x, y, box) => {
    const outline = through(corners.map((each) => [x(each), y(rateAt(terms, each))]));
    return [
      path(`area ${draft.side}`, `${outline}V${box.bottom}H${box.left}z`),
      path(`curve ${draft.side}`, outline),
      line("rule", x(price), box.top + 10, x(price), box.bottom),
      label("tick middle", x(price), box.top + 2, "Now"),
      dot("point", x(price), y(now)),
    ];
  };
  const batches = Math.ceil(approximate(draft.total) / now);
  const finish = Number.isFinite(batches) ? `, and be done in ${quantity(batches)} batches` : "";
  return h(
    "div.curve-box",
    plot(
      "Your demand curve",
      { range: [low, high] },
      { range: [0, rate * 1.25], label: brief },
      marks,
    ),
    hint(`At ${market.price(price)} you would ${draft.side} ${quantity(now)} a batch${finish}.`),
  );
}
