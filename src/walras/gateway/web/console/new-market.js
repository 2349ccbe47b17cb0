// Opening a market. The form comes from the API's own description, so plug-ins get one too.

import { Refusal } from "../net/api.js";
import { h } from "../ui/dom.js";
import { words } from "../ui/format.js";
import { form, selectField, submit, textField } from "../ui/forms.js";
import { required } from "../ui/numbers.js";
import { hint, panel } from "../ui/widgets.js";
import { parsePairs } from "./pairs.js";

const FIRST = ["name", "tick", "interval", "reference", "specialist", "window", "rules"];
const SCHEMA_STALE_MS = 600_000;
const draft = { design: "book" };
const typed = new Map();

export function newMarketPanel(operator) {
  const schemas = operator.read("/openapi.json", SCHEMA_STALE_MS)?.components.schemas;
  if (!schemas) return null;
  const designs = new Map(
    schemas.Settings.oneOf
      .map(({ $ref }) => schemas[$ref.split("/").pop()])
      .map((schema) => [schema.properties.design.const, schema]),
  );
  const schema = designs.get(draft.design);
  if (!typed.has(draft.design)) typed.set(draft.design, {});
  const values = typed.get(draft.design);
  const settings = Object.entries(schema.properties).filter(([name]) => name !== "design");
  const isFirst = ([name]) => FIRST.includes(name) || schema.required.includes(name);
  const fields = (entries) =>
    entries.map(([name, property]) =>
      field(operator, values, name, property, schema.required.includes(name)),
    );
  const open = async () => {
    const given = settings.filter(([name]) => values[name]?.trim());
    const body = Object.fromEntries(
      given.map(([name, property]) => [
        name,
        read(values[name].trim(), plain(property), words(name)),
      ]),
    );
    const { name } = await operator.change("POST", "/v1/markets", {
      design: draft.design,
      ...body,
    });
    operator.chosen = name;
    values.name = "";
    return `${name} is open.`;
  };
  return panel(
    "New market",
    { class: "new-market" },
    form(
      "Open a market",
      draft,
      open,
      selectField("Design", draft, "design", [...designs.keys()].sort()),
      fields(settings.filter(isFirst)),
      h(
        "details",
        h("summary", "More settings"),
        fields(settings.filter((entry) => !isFirst(entry))),
        hint(schema.description.replaceAll("`", "")),
      ),
      submit("Open the market"),
    ),
  );
}

/** A property's schema without the `null` that makes it optional. */
const plain = (property) => property.anyOf?.find(({ type }) => type !== "null") ?? property;

function field(operator, values, name, property, isRequired) {
  const schema = plain(property);
  const options =
    name === "reference"
      ? [...operator.markets.keys()]
      : schema.type === "boolean"
        ? ["true", "false"]
        : schema.enum;
  if (options) {
    const unset = isRequired ? [] : [["", String(property.default ?? "None")]];
    return selectField(words(name), values, name, [
      ...unset,
      ...options.filter((option) => option !== String(property.default)),
    ]);
  }
  return textField(words(name), values, name, {
    required: isRequired,
    placeholder: example(schema) ?? property.default,
  });
}

function example(schema) {
  if (schema.type === "array") return "A, B";
  if (schema.type !== "object") return undefined;
  return schema.additionalProperties?.type === "object"
    ? "INDEX: A=1, B=2; OTHER: …"
    : "A=100, B=50";
}

function read(text, schema, label) {
  if (schema.format === "decimal") return required(text, label);
  if (["number", "integer"].includes(schema.type)) return Number(required(text, label));
  if (schema.type === "boolean") return text === "true";
  if (schema.type === "array")
    return text.split(",").map((item) => read(item.trim(), schema.items, label));
  if (schema.type !== "object") return text;
  const inner = schema.additionalProperties;
  if (inner.type !== "object") return parsePairs(text, label, (value) => read(value, inner, label));
  const groups = text
    .split(";")
    .filter((group) => group.trim())
    .map((group) => group.split(":"));
  if (groups.some((group) => group.length !== 2))
    throw new Refusal("malformed", `Write ${label.toLowerCase()} as ${example(schema)}`);
  return Object.fromEntries(
    groups.map(([name, pairs]) => [name.trim(), read(pairs, inner, label)]),
  );
}
