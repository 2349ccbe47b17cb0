// The public side of the screen: the list of markets, the heading, the news and the tape.

import { designOf, phaseOf } from "../designs/index.js";
import { h } from "../ui/dom.js";
import { brief, clockTime, signed, tone } from "../ui/format.js";
import { button } from "../ui/forms.js";
import { badge, cell, numberCell, panel, quoted, sideLabel, table } from "../ui/widgets.js";

const TAPE_ROWS = 40;
const NEWS_SECONDS = 120;
const FRESH_SECONDS = 10;

export function marketsPanel(exchange) {
  const items = (exchange.offered ?? [...exchange.markets.values()]).map((market) =>
    button(
      [
        h("b", market.name),
        h("span.last", market.price(market.last)),
        h("small", designOf(market).title),
        h("small.phase", { class: market.halted && "warning" }, phaseOf(market)),
      ],
      () => (exchange.chosen = market.name),
      { key: market.name, "data-name": market.name, "aria-pressed": market === exchange.market },
    ),
  );
  return panel("Markets", { class: "markets" }, h("nav", items));
}

export function marketHeading(market, design) {
  const { description, name } = market.settings;
  return h(
    "section.about",
    h(
      "div",
      h("h1", name),
      badge(design.title),
      market.halted && badge("Halted", "warning"),
      h("span.dim", description),
    ),
    h("p", design.about),
    h(
      "div.quote",
      h("small", market.assets ? market.charted : "Last"),
      h("strong", market.price(market.last)),
    ),
  );
}

/** Its place is always kept, so that news does not move a button from under a finger. */
export function newsBanner(exchange) {
  const [news] = [...exchange.markets.values()]
    .flatMap((market) => market.news.slice(0, 1))
    .sort((a, b) => b.t - a.t);
  const age = exchange.now - news?.t;
  const points = news && news.change * exchange.markets.get(news.market).scale;
  const change = points && h("b", { class: tone(points) }, `${news.instrument} ${signed(points)}`);
  return h(
    "section.news",
    {
      role: "status",
      "aria-label": "News",
      class: age < FRESH_SECONDS ? "fresh" : age > NEWS_SECONDS && "old",
    },
    h("h2", "News"),
    news
      ? [h("time", clockTime(news.t)), quoted(news.headline), change || null]
      : h("span.dim", "None yet."),
  );
}

export function tapePanel(market) {
  const rows = prints(market).map(({ t, price, qty, side }) =>
    h(
      "tr",
      cell({ class: "dim" }, clockTime(t)),
      cell(side && sideLabel(side)),
      numberCell(brief(qty)),
      numberCell(market.price(price)),
    ),
  );
  const tools = market.assets && market.charted;
  return panel(
    "Tape",
    { class: "tape", tools },
    table(["Time", "", ">Size", ">Price"], rows, "No trades yet."),
  );
}

/** Flow batches and CDS auctions publish no `trade`, so their tape is read from the candles. */
function prints(market) {
  if (market.tape.length) return market.tape.slice(0, TAPE_ROWS);
  const traded = market
    .candles()
    .filter((candle) => candle[5] > 0)
    .slice(-TAPE_ROWS)
    .reverse();
  return traded.map(([t, , , , close, qty]) => ({ t, qty, price: close * market.scale }));
}
