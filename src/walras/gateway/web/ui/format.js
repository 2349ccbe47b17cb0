// Figures for display. `Intl.NumberFormat` reads decimal text exactly.

export const NOTHING = "–";

const formats = new Map();
const compact = new Intl.NumberFormat("en-US", { notation: "compact", maximumFractionDigits: 2 });

export function figure(value, fewest = 0, most = fewest) {
  if (value == null || Number.isNaN(value)) return NOTHING;
  const key = `${fewest} ${most}`;
  if (!formats.has(key)) {
    const digits = { minimumFractionDigits: fewest, maximumFractionDigits: most };
    formats.set(key, new Intl.NumberFormat("en-US", digits));
  }
  const text = formats.get(key).format(value);
  return text.replace("-", /[1-9]/.test(text) ? "−" : "");
}

export const quantity = (value) =>
  figure(value, Number.isInteger(Number(value)) ? 0 : 2, Math.abs(value) < 0.1 ? 6 : 2);
export const money = (value) => figure(value, Math.abs(value) < 1e6 ? 2 : 0);
export const brief = (value) =>
  Math.abs(value) >= 1e4 ? compact.format(value).replace("-", "−") : quantity(value);
export const signed = (value, format = money) => format(value).replace(/^(?=[\d,.]*[1-9])/, "+");
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const words = (name) => capital(name.replaceAll("_", " "));
export const count = (number, noun) => `${quantity(number)} ${noun}${number == 1 ? "" : "s"}`;

/** The class that colours a gain or a loss. */
export const tone = (value) => (value >= 0.005 ? "buy" : value <= -0.005 ? "sell" : "");

const twoDigits = (number) => String(number).padStart(2, "0");

export function clockTime(t) {
  const date = new Date(t * 1000);
  return [date.getHours(), date.getMinutes(), date.getSeconds()].map(twoDigits).join(":");
}

export function timeLeft(seconds) {
  if (seconds < 9.95) return `${Math.max(seconds, 0).toFixed(1)} s`;
  const whole = Math.round(seconds);
  return `${Math.floor(whole / 60)}:${twoDigits(whole % 60)}`;
}
