// What the three pages share: the bar at the top, the theme, and the card for signing in.

import { h } from "./dom.js";
import { button } from "./forms.js";
import { lasting } from "./storage.js";

const root = document.documentElement;
const preferred = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
root.dataset.theme = lasting.get("theme") ?? preferred;

function themeButton() {
  const label = "Switch between light and dark";
  const flip = () => {
    root.dataset.theme = root.dataset.theme === "dark" ? "light" : "dark";
    lasting.set("theme", root.dataset.theme);
  };
  return button("◐", flip, { class: "quiet", title: label, "aria-label": label });
}

function brand() {
  return h("span.brand", h("img", { src: "/static/icon.svg", alt: "" }), h("span", "Walras"));
}

export function topBar(title, ...children) {
  return h("header.top", brand(), h("span.title", title), children, themeButton());
}

export function connection(link) {
  const text = { live: "Live", connecting: "Connecting", lost: "Reconnecting" }[link.state];
  const delay = link.state === "live" && link.delayMs !== null && `${Math.round(link.delayMs)} ms`;
  return h(
    "span.connection",
    { class: link.state },
    h("b", { role: "status" }, text),
    h("small", delay),
  );
}

export function outage(link) {
  const text = "The connection is down, so what you see is out of date. Trying again…";
  return link.state === "lost" && h("div.outage", { role: "alert" }, text);
}

export function gate(title, description, ...children) {
  const card = h("div.card", brand(), h("h1", title), h("p", description), children);
  return h("main.gate", card);
}
