// JSON Schema, put into words.

import { h } from "../ui/dom.js";
import { table } from "../ui/widgets.js";

export const nameOf = (schema) => schema.$ref?.split("/").pop();

const joined = (items, between) =>
  items.flatMap((item, index) => (index ? [between, item] : [item]));

/** Paragraphs, with `code` where the text has backticks. */
export function prose(text) {
  const paragraphs = (text ?? "").split("\n\n").filter(Boolean);
  return paragraphs.map((each) =>
    h(
      "p",
      each.split("`").map((part, index) => (index % 2 ? h("code", part) : part)),
    ),
  );
}

export function typeOf(schema) {
  const options = schema.anyOf ?? schema.oneOf;
  if (schema.$ref) return h("a", { href: `#${nameOf(schema)}` }, nameOf(schema));
  if (options) return joined(options.map(typeOf), options.length > 3 ? ", " : " or ");
  if ("const" in schema || schema.enum) {
    return joined(
      (schema.enum ?? [schema.const]).map((value) => h("code", JSON.stringify(value))),
      " or ",
    );
  }
  if (schema.prefixItems) {
    const items = schema.prefixItems.map((item) => [item.title && `${item.title}: `, typeOf(item)]);
    return ["[", joined(items, ", "), "]"];
  }
  if (schema.items) return ["list of ", typeOf(schema.items)];
  if (Object.keys(schema.additionalProperties ?? {}).length)
    return ["name → ", typeOf(schema.additionalProperties)];
  return [schema.format ?? schema.type ?? "anything", bounds(schema)];
}

function bounds({ minimum, maximum, maxLength }) {
  const short = (value) => (value >= 1e7 ? value.toExponential(0).replace("+", "") : value);
  if (maxLength) return h("small", ` up to ${maxLength} characters`);
  return (
    minimum !== undefined &&
    h("small", ` from ${minimum}`, maximum !== undefined && ` to ${short(maximum)}`)
  );
}

export function fieldTable({ properties, required }) {
  const rows = Object.entries(properties).map(([name, schema]) =>
    h(
      "tr",
      h("td", h("code", name), required.includes(name) && " *"),
      h("td", typeOf(schema)),
      h("td", schema.default != null && h("code", JSON.stringify(schema.default))),
    ),
  );
  return rows.length > 0 && table(["Field", "Type", "Default"], rows);
}
