// Forms. What has been typed lives in a plain object, the draft, along with the last outcome.

import { Refusal } from "../net/api.js";
import { h, redraw } from "./dom.js";
import { approximate, onGrid } from "./numbers.js";

/** Run an action, and note in the draft the sentence that it gives or why it was refused. */
export async function attempt(draft, action) {
  draft.note = { kind: "waiting", text: "Sending…" };
  try {
    const text = await action();
    draft.note = text ? { kind: "done", text } : null;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    draft.note = { kind: "refused", text: error.message };
  }
  redraw();
}

export function note(draft) {
  const { kind, text } = draft.note ?? {};
  // A refusal must be seen, also where its form reaches below the edge of the screen.
  const mounted = (words) => {
    if (kind !== "refused" || draft.note.seen) return;
    draft.note.seen = true;
    queueMicrotask(() => words.parentElement.scrollIntoView({ block: "nearest" }));
  };
  return h(
    "p.note",
    { class: kind, role: "status" },
    text && h("span", { key: kind + text, mounted }, text),
  );
}

export function form(name, draft, action, ...children) {
  const onsubmit = (event) => {
    event.preventDefault();
    attempt(draft, action);
  };
  return h("form", { key: name, "aria-label": name, onsubmit }, children, note(draft));
}

function input(draft, name, { changed, ...props } = {}) {
  const oninput = (event) => {
    draft[name] = event.target.value;
    changed?.();
  };
  const value = String(draft[name] ?? "");
  return h("input", { name, value, oninput, autocomplete: "off", spellcheck: "false", ...props });
}

/** The arrow keys move it by `step`. A phone's number pad has no minus, so `signed` avoids it. */
export function numberInput(draft, name, { step, signed, ...props } = {}) {
  const onkeydown = (event) => {
    const direction = { ArrowUp: 1, ArrowDown: -1 }[event.key];
    if (!direction || !step) return;
    event.preventDefault();
    const from = String(draft[name] ?? "").trim() ? approximate(draft[name]) : 0;
    if (Number.isNaN(from)) return;
    const move = direction * step * (event.shiftKey ? 10 : 1);
    draft[name] = onGrid(from + move, step);
    props.changed?.();
  };
  const inputmode = signed ? "text" : "decimal";
  return input(draft, name, { class: "number", inputmode, onkeydown, ...props });
}

/** `options` are values, or [value, label] pairs. */
export function select(draft, name, options, { changed, ...props } = {}) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  if (!pairs.some(([value]) => value === draft[name])) draft[name] = pairs[0]?.[0];
  const oninput = (event) => {
    draft[name] = event.target.value;
    changed?.();
  };
  const items = pairs.map(([value, label]) => h("option", { key: value, value }, label));
  return h("select", { name, value: draft[name] ?? "", oninput, ...props }, items);
}

export const labelled = (label, control) =>
  h("label.field", { key: label }, h("span", label), control);
export const textField = (label, ...rest) => labelled(label, input(...rest));
export const numberField = (label, ...rest) => labelled(label, numberInput(...rest));
export const selectField = (label, ...rest) => labelled(label, select(...rest));
export const row = (...children) => h("div.row", children);

export function checkbox(label, draft, name) {
  const oninput = (event) => (draft[name] = event.target.checked);
  const box = h("input", { type: "checkbox", name, checked: Boolean(draft[name]), oninput });
  return h("label.check", box, label);
}

export function button(label, onclick, props = {}) {
  return h("button", { type: "button", onclick, ...props }, label);
}

export function submit(label, props = {}) {
  return h("button.primary", { type: "submit", ...props }, label);
}

/** A row of buttons, of which one is chosen. `options` are [value, label] pairs. */
export function choice(name, options, chosen, choose) {
  const buttons = options.map(([value, label]) =>
    button(label, () => choose(value), { "data-value": value, "aria-pressed": value === chosen }),
  );
  return h("div.choice", { role: "group", "aria-label": name }, buttons);
}
