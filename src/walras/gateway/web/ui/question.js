// A question that must be answered before anything else, while the markets go on moving.

import { h, redraw } from "./dom.js";
import { button, row } from "./forms.js";

/** The second half of a double tap must not answer it. */
const DEAF_MS = 500;
let open = null;

/** Resolves to whether the answer was yes. */
export function ask(title, lines, yes) {
  open?.resolve(false);
  redraw();
  return new Promise((resolve) => (open = { title, lines, yes, resolve, at: Date.now() }));
}

export function questionDialog() {
  if (!open) return null;
  const asked = open;
  const isDeaf = Date.now() < asked.at + DEAF_MS;
  const answer = (agreed) => () => {
    if (open === asked) open = null;
    asked.resolve(agreed);
  };
  // Closing it, unlike removing it, gives the focus back to the field that had it.
  const close = (agreed) => (event) => {
    event.target.closest("dialog").close();
    answer(agreed)();
  };
  const mounted = (dialog) => queueMicrotask(() => dialog.showModal());
  return h(
    "dialog.question",
    { key: asked.at, "aria-label": asked.title, oncancel: answer(false), mounted },
    h("h1", asked.title),
    asked.lines.map((line) => h("p", line)),
    row(
      button("Go back", close(false)),
      button(asked.yes, close(true), { class: "primary", disabled: isDeaf }),
    ),
  );
}
