import { Refusal } from "../net/api.js";

/** An object from "A=100, B=50", with each value passed through `read`. */
export function parsePairs(text, label, read) {
  const pairs = (text ?? "")
    .split(/,(?=[^,]*=)/)
    .filter((pair) => pair.trim())
    .map((pair) => pair.split("="));
  if (pairs.some((pair) => pair.length !== 2)) {
    throw new Refusal("malformed", `${label}: write name=value, with commas between.`);
  }
  return Object.fromEntries(pairs.map(([name, value]) => [name.trim(), read(value.trim())]));
}
