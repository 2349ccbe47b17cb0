// Axes and marks in SVG, which the stylesheet colours.

import { h, redraw } from "../ui/dom.js";
import { figure } from "../ui/format.js";
import { decimalsOf } from "../ui/numbers.js";

const CHARACTER_PX = 6.8;
const sizes = new Map();
const observer = new ResizeObserver((entries) => {
  for (const { target, contentRect } of entries) {
    if (target.isConnected) sizes.set(target.dataset.name, contentRect);
    else observer.unobserve(target);
  }
  redraw();
});

/**
 * A chart that fills its box. `marks(x, y, box)` draws with the two scales.
 *
 * An axis has a `range`, and perhaps a `label` for its ticks, the `steps` that they may take or
 * the `least` one. The upright one can leave out ticks below `from`, and keep `room` (in
 * characters) for a `level` at the value `tagged`.
 */
export function plot(name, across, up, marks, props = {}) {
  const size = sizes.get(name);
  const mounted = (element) => observer.observe(element);
  const own = { key: name, "data-name": name, role: "img", "aria-label": name, mounted };
  return h("div.chart", { ...own, ...props }, size?.height > 40 && draw(size, across, up, marks));
}

function draw({ width, height }, across, up, marks) {
  const levels = labelledTicks(up, height / 40).filter(([value]) => !(value < up.from));
  const gutter = Math.max(up.room ?? 0, ...levels.map(([, text]) => text.length)) * CHARACTER_PX;
  const box = { left: 4, right: width - gutter - 14, top: 8, bottom: height - 20, width };
  const x = scale(across.range, box.left, box.right);
  const y = scale(up.range, box.bottom, box.top);
  const columns = labelledTicks(across, (box.right - box.left) / 64).map(([value, text]) => {
    const half = (text.length * CHARACTER_PX) / 2;
    return [
      line("grid", x(value), box.top, x(value), box.bottom),
      x(value) >= half && label("tick middle", x(value), height - 8, text),
    ];
  });
  const rows = levels.map(([value, text]) => [
    line("grid", box.left, y(value), box.right, y(value)),
    !(Math.abs(y(value) - y(up.tagged)) < 14) && label("tick", box.right + 7, y(value), text),
  ]);
  const base = line("axis", box.left, box.bottom, box.right, box.bottom);
  return h("svg", { width, height }, h("g", columns, rows, base), h("g", marks(x, y, box)));
}

function scale([low, high], from, to) {
  const place = (value) =>
    Math.round((from + ((value - low) / (high - low)) * (to - from)) * 10) / 10;
  place.invert = (pixel) => low + ((pixel - from) / (to - from)) * (high - low);
  return place;
}

function labelledTicks({ range: [low, high], label: text, steps, least = 0 }, most) {
  const rough = Math.max((high - low) / Math.max(most, 2), least);
  const power = 10 ** Math.floor(Math.log10(rough));
  const candidates = steps ?? [1, 2, 5, 10].map((factor) => factor * power);
  const step = candidates.find((each) => each >= rough) ?? candidates.at(-1);
  const first = Math.ceil(low / step);
  const length = Math.min(Math.floor(high / step) - first + 1, 50) || 0;
  const values = Array.from({ length }, (_, index) => (first + index) * step);
  return values.map((value) => [value, text ? text(value) : figure(value, decimalsOf(step))]);
}

/** A range that holds all the finite `values` with some room, and is at least `least` wide. */
export function extent(values, least) {
  const finite = values.map(Number).filter(Number.isFinite);
  const [low, high] = finite.length ? [Math.min(...finite), Math.max(...finite)] : [0, 0];
  const half = Math.max((high - low) * 0.58, least / 2, Math.abs(high) * 1e-9, 1e-12);
  return [(low + high) / 2 - half, (low + high) / 2 + half];
}

export const line = (kind, x1, y1, x2, y2) => h("line", { class: kind, x1, y1, x2, y2 });
export const label = (kind, x, y, text) => h("text", { class: kind, x, y }, text);
export const dot = (kind, cx, cy) => h("circle", { class: kind, cx, cy, r: 4 });
export const path = (kind, d) => h("path", { class: kind, d });
export const through = (points) =>
  points.map(([x, y], index) => `${index ? "L" : "M"}${x} ${y}`).join("");

/** A dashed line across the chart, with its figure on the axis. */
export function level(box, y, text) {
  const tag = { x: box.right + 2, y: y - 9, width: box.width - box.right - 2, height: 18, rx: 3 };
  return [
    line("rule", box.left, y, box.right, y),
    h("rect.tag", tag),
    label("on-tag", box.right + 7, y, text),
  ];
}

/** The key to a chart, from [class, text] pairs. */
export function legend(...entries) {
  return h(
    "div.legend",
    entries.filter(Boolean).map(([kind, text]) => h("span", h("i", { class: kind }), text)),
  );
}
