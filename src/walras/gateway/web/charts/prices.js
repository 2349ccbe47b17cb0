// The live chart of price and volume.

import { h } from "../ui/dom.js";
import { brief, clockTime } from "../ui/format.js";
import { choice, select } from "../ui/forms.js";
import { empty, panel } from "../ui/widgets.js";
import { extent, label, legend, level, line, path, plot } from "./plot.js";

const SPANS = [
  [60, "1m"],
  [300, "5m"],
  [1800, "30m"],
];
const TIME_STEPS = [10, 15, 30, 60, 120, 300, 600, 900];
const BARS = 100;
const VOLUME_SHARE = 0.18;

const view = { span: 300, pointer: null };

/** `fills` are the viewer's own, which are marked. `more` joins the panel's tools. */
export function pricePanel(exchange, market, fills = [], more = null) {
  const tools = [
    more,
    market.assets && select(market, "charted", market.assets, { "aria-label": "Charted asset" }),
    choice("Time span", SPANS, view.span, (span) => (view.span = span)),
  ];
  const candles = exchange.history(market);
  const own = fills.filter((fill) => fill.instrument === market.charted && fill.price != null);
  const content = candles.length
    ? chart(market, candles, own, Math.ceil(exchange.now))
    : empty("Nothing has traded here yet.");
  return panel("Price and volume", { class: "prices", tools }, content);
}

function chart(market, candles, fills, now) {
  // A young market fills the width, and the window slides once it is full.
  const span = Math.min(view.span, Math.max(now - candles[0][0], 60));
  const start = now - span;
  const seconds = Math.ceil(span / BARS);
  const bars = regroup(candles, start, seconds, market.scale);
  const before = candles.findLast(([t]) => t < start)?.[4] * market.scale;
  const own = fills.filter(({ t }) => t >= start);
  const prices = [
    before,
    ...bars.flatMap(({ high, low }) => [high, low]),
    ...own.map((f) => f.price),
  ];
  const [low, high] = extent(prices, 6 * market.tick);
  const last = bars.at(-1)?.close ?? before;
  const up = {
    range: [low - ((high - low) * VOLUME_SHARE) / (1 - VOLUME_SHARE), high],
    from: low,
    tagged: last,
    room: market.price(last).length,
  };
  const across = { range: [start, now], steps: TIME_STEPS, label: clockTime };
  const marks = (x, y, box) => [
    path("volume", volumeBars(bars, seconds, x, box)),
    path("range", bars.map((bar) => `M${x(bar.t)} ${y(bar.low)}V${y(bar.high)}`).join("")),
    path("curve", steps(bars, before, x, y, box)),
    market.news.filter(({ t }) => t >= start).map(({ t }) => newsMark(x(t), box)),
    level(box, y(last), market.price(last)),
    own.map((fill) => path(`mark ${fill.side}`, triangle(x(fill.t), y(fill.price), fill.side))),
    view.pointer !== null && bars.length > 0 && readout(market, bars, x, box),
  ];
  const pointing = {
    onpointermove: (event) => (view.pointer = event.offsetX),
    onpointerleave: () => (view.pointer = null),
  };
  const key = own.length > 0 && [
    ["mark buy", "You bought"],
    ["mark sell", "You sold"],
  ];
  const volume = ["volume", `Volume, up to ${brief(largest(bars))} in ${seconds} s`];
  return [
    plot("Price chart", across, up, marks, pointing),
    legend(["", "Price"], volume, ...(key || [])),
  ];
}

function regroup(candles, start, seconds, scale) {
  const bars = [];
  for (const [t, , high, low, close, volume] of candles) {
    if (t < start) continue;
    const period = Math.floor(t / seconds);
    if (bars.at(-1)?.period !== period)
      bars.push({ period, t, high: -Infinity, low: Infinity, volume: 0 });
    const bar = bars.at(-1);
    bar.high = Math.max(bar.high, high * scale);
    bar.low = Math.min(bar.low, low * scale);
    bar.close = close * scale;
    bar.volume += volume;
  }
  return bars;
}

const largest = (bars) => Math.max(0, ...bars.map(({ volume }) => volume));

function steps(bars, before, x, y, box) {
  const origin = Number.isNaN(before)
    ? `${x(bars[0].t)} ${y(bars[0].close)}`
    : `${box.left} ${y(before)}`;
  return `M${origin}${bars.map((bar) => `H${x(bar.t)}V${y(bar.close)}`).join("")}H${box.right}`;
}

function volumeBars(bars, seconds, x, box) {
  const width = Math.max(x(seconds) - x(0) - 1, 1);
  const unit = ((box.bottom - box.top) * VOLUME_SHARE * 0.9) / (largest(bars) || 1);
  const outline = ({ period, volume }) => {
    const left = Math.max(x(period * seconds) - width / 2, box.left);
    return `M${left} ${box.bottom}v${-(volume * unit).toFixed(1)}h${width}V${box.bottom}z`;
  };
  return bars.map(outline).join("");
}

function triangle(x, y, side) {
  const up = side === "buy" ? 1 : -1;
  return `M${x} ${y - 5 * up}l5 ${9 * up}h-10z`;
}

function newsMark(x, box) {
  return h(
    "g",
    line("rule news", x, box.top, x, box.bottom),
    label("tick end", x - 4, box.top + 6, "News"),
  );
}

function readout(market, bars, x, box) {
  const t = x.invert(view.pointer);
  const bar = bars.reduce((best, each) =>
    Math.abs(each.t - t) < Math.abs(best.t - t) ? each : best,
  );
  const text = `${clockTime(bar.t)}  ·  ${market.price(bar.close)}  ·  volume ${brief(bar.volume)}`;
  return [
    line("rule", x(bar.t), box.top, x(bar.t), box.bottom),
    label("readout", box.left + 6, box.top + 8, text),
  ];
}
