import { h } from "../ui/dom.js";
import { brief, NOTHING, quantity } from "../ui/format.js";
import { button } from "../ui/forms.js";
import { cell, empty, meter, numberCell, panel, sideLabel, table } from "../ui/widgets.js";
import { batchClock, nextBatch } from "./batches.js";
import { builderPanel } from "./builder.js";
import { vetFlowOrder } from "./doubts.js";
import {
  portfolioPrice,
  portfolioText,
  priceOf,
  rateAt,
  statedOrder,
  wireTerms,
} from "./portfolio.js";

const ROWS_SHOWN = 100;
const GLANCED = 8;

export const flow = {
  title: "Flow trading",
  about:
    "An order is a demand curve for a portfolio: how fast you want to trade it at each price. " +
    "Every batch finds the prices at which all the curves together net to zero in every asset.",
  view: (trader, market) => [
    panel("Batch clock", {}, batchClock(trader, market)),
    panel("Clearing prices", { class: "shrink" }, prices(market)),
    panel("Progress", { class: "grow" }, progress(trader, market)),
  ],
  ticket: builderPanel,
  glance: (trader, market) => [
    ...[...Object.keys(market.settings.baskets ?? {}), ...market.assets]
      .slice(0, GLANCED)
      .map((name) => [name, market.price(priceOf(market, name))]),
    nextBatch(trader, market),
  ],
  vet: (trader, market, order, change) => vetFlowOrder(market, { ...order.details, ...change }),

  describe(order, market) {
    const { side, legs, full, none } = statedOrder(order);
    return {
      what: [sideLabel(side), ` ${portfolioText(legs)}`],
      price: `${market.price(full)} to\u00a0${market.price(none)}`,
    };
  },

  amendment(order) {
    const { side, full, none, rate } = statedOrder(order);
    return {
      fields: [
        ["full", "Full rate at", full],
        ["none", "Nothing at", none],
        ["rate", "Rate", rate],
        ["total", "Left", order.qty],
      ],
      command(typed, shown) {
        const { total, ...terms } = wireTerms(side, shown);
        return ["flow_amend", { ...terms, total: typed.total && total }];
      },
    };
  },
};

function prices(market) {
  const volumes = market.batches[0]?.volumes ?? {};
  const assets = market.assets
    .slice(0, ROWS_SHOWN)
    .map((name) =>
      h(
        "tr",
        { class: name === market.charted && "chosen" },
        cell(button(name, () => (market.charted = name), { class: "link", title: "Chart it" })),
        numberCell(market.price(priceOf(market, name))),
        numberCell(brief(volumes[name])),
      ),
    );
  const baskets = Object.entries(market.settings.baskets ?? {})
    .slice(0, ROWS_SHOWN)
    .map(([name, weights]) =>
      h(
        "tr",
        { title: portfolioText(Object.entries(weights)) },
        cell(name, h("small", " basket")),
        numberCell(market.price(priceOf(market, name))),
        numberCell(NOTHING),
      ),
    );
  return table(["Asset", ">Price", ">Volume"], [...assets, ...baskets]);
}

function progress(trader, market) {
  const orders = trader.orders(market).slice(0, ROWS_SHOWN);
  if (!orders.length) return empty("Your open orders show here, as they work toward their totals.");
  return orders.map((order) => {
    const stated = statedOrder(order);
    const done = trader.blotter(market).bought.get(order.id) ?? 0;
    const total = order.qty == null ? null : done + Number(order.qty);
    const rate = rateAt(stated, portfolioPrice(market, stated.legs));
    return h(
      "div.progress",
      { key: order.id },
      h("span", sideLabel(stated.side), ` ${portfolioText(stated.legs)}`),
      h("b", total === null ? quantity(done) : `${quantity(done)} of ${quantity(total)}`),
      total !== null && meter(done / total, "Share of the total"),
      h(
        "small",
        rate ? `${quantity(rate)} a batch at the last prices` : "Waiting for a better price",
      ),
    );
  });
}
