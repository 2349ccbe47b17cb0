// What a person types reaches the exchange as decimal text, never by way of a float.

import { Refusal } from "../net/api.js";

const SUFFIX_ZEROS = { "": 0, k: 3, m: 6 };
/** The comma of "90,125" marks thousands to some people, and decimals to others. */
const AMBIGUOUS = /^[+-]?[1-9]\d{0,2},\d{3}[km]?$/;

function tidied(typed) {
  return String(typed ?? "")
    .replace(/\s/g, "")
    .replace("−", "-")
    .toLowerCase();
}

/** Exact decimal text for "12.5", "12,5", "1,000,000" or "2.5m", or null. */
export function parseDecimal(typed) {
  let text = tidied(typed);
  if (AMBIGUOUS.test(text)) return null;
  const grouped = /^[+-]?[1-9]\d{0,2}(,\d{3})+(?![\d,])/.test(text);
  text = grouped ? text.replaceAll(",", "") : text.replace(",", ".");
  const match = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?([km]?)$/.exec(text);
  if (!match) return null;
  const [, sign, whole, fraction = "", suffix] = match;
  const zeros = SUFFIX_ZEROS[suffix];
  const digits = BigInt(whole + fraction.padEnd(zeros, "0").slice(0, zeros));
  const rest = fraction.slice(zeros);
  return `${sign === "-" ? "-" : ""}${digits}${rest && "."}${rest}`;
}

/** The same for a field that must hold a number. */
export function required(typed, label) {
  const decimal = parseDecimal(typed);
  const text = tidied(typed);
  if (AMBIGUOUS.test(text)) {
    const readings = `${text.replace(",", "")} or ${text.replace(",", ".")}`;
    throw new Refusal("malformed", `${label} ${text} could mean two things. Write ${readings}.`);
  }
  if (decimal === null) throw new Refusal("malformed", `${label} must be a number.`);
  return decimal;
}

/** The same for a field that may be left empty. */
export function optional(typed, label) {
  return String(typed ?? "").trim() ? required(typed, label) : undefined;
}

/** For drawing only. NaN if it is no number. */
export function approximate(typed) {
  return Number(parseDecimal(typed) ?? NaN);
}

export function negate(decimal) {
  return decimal.startsWith("-") ? decimal.slice(1) : `-${decimal}`;
}

export function decimalsOf(step) {
  return Number(step).toFixed(9).replace(/0+$/, "").split(".")[1].length;
}

/** The nearest multiple of `step`, as decimal text. */
export function onGrid(value, step) {
  return (Math.round(value / step) * step).toFixed(decimalsOf(step));
}

export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

export function sum(values) {
  return values.reduce((total, value) => total + Number(value), 0);
}
