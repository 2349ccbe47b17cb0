// The pieces that every screen is built from.

import { h } from "./dom.js";
import { capital, NOTHING, signed, timeLeft, tone } from "./format.js";
import { clamp } from "./numbers.js";

/** A titled box. `tools` stand at the right of its title. */
export function panel(title, { tools, ...props }, ...children) {
  const head = h("header", h("h2", title), h("div.tools", tools));
  return h(
    "section.panel",
    { key: title, "aria-label": title, ...props },
    head,
    h("div.body", children),
  );
}

/** A heading that starts with ">" belongs to a column of figures. Each row is a `tr`. */
export function table(headings, rows, whenEmpty) {
  if (!rows.length) return empty(whenEmpty);
  const cells = headings.map((text) =>
    text.startsWith(">") ? h("th.number", text.slice(1)) : h("th", text),
  );
  return h("table", h("thead", h("tr", cells)), h("tbody", rows));
}

export const cell = (...children) => h("td", ...children);
export const numberCell = (...children) => h("td.number", ...children);
export const gainCell = (value) => numberCell({ class: tone(value) }, signed(value));
export const empty = (text) => h("p.empty", text);
export const hint = (...text) => h("p.hint", text);
export const badge = (text, kind) => h("span.badge", { class: kind }, text);

/** Someone's own words, which must not reorder or overflow what stands around them. */
export const quoted = (text) => h("bdi", { title: text }, text);

export function sideLabel(side) {
  if (!side) return NOTHING;
  return h("span", { class: side }, `${side === "buy" ? "▲" : "▼"} ${capital(side)}`);
}

/** Labelled figures, from [label, value] pairs. */
export function facts(...pairs) {
  const items = pairs
    .filter(Boolean)
    .map(([label, value, kind]) => h("div", h("dt", label), h("dd", { class: kind }, value)));
  return h("dl.facts", items);
}

export function meter(share, label) {
  const done = clamp(share || 0, 0, 1);
  const props = {
    role: "progressbar",
    "aria-label": label,
    "aria-valuenow": Math.round(done * 100),
  };
  return h("div.meter", props, h("div", { vars: { share: done.toFixed(3) } }));
}

/** The time `left` of a `span`, both in seconds. */
export function countdown(label, left, span) {
  const text = Number.isFinite(left) ? timeLeft(left) : NOTHING;
  return h("div.countdown", h("span", label), h("strong", text), meter(left / span, label));
}
