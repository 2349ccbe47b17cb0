// A round's name and clock, as every screen shows them.

import { h } from "./dom.js";

const HURRY_SECONDS = 15;

export const roundName = ({ number, title }) =>
  number ? [`Round ${number}`, title].filter(Boolean).join(": ") : title;

/** The time left in the exchange's newest round, or what it is doing instead. */
export function roundClock({ round: status, now }) {
  const { phase, ends } = status;
  const left = Math.ceil(ends == null ? status.left : Math.max(ends - now, 0));
  const time =
    Number.isFinite(left) && `${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")}`;
  const text = { open: time || "Open", paused: `Paused ${time || ""}`.trim(), closed: "Over" }[
    phase
  ];
  const hurry = phase === "paused" || (phase === "open" && left <= HURRY_SECONDS);
  return h(
    "strong.clock",
    { role: "timer", "aria-label": "Time left", class: hurry && "warning" },
    text,
  );
}
