// The API reference, drawn from the gateway's own OpenAPI description.

import { Api } from "../net/api.js";
import { h, mountOnce } from "../ui/dom.js";
import { topBar } from "../ui/frame.js";
import { badge } from "../ui/widgets.js";
import { fieldTable, nameOf, prose, typeOf } from "./schemas.js";

const AUDIENCES = { anyone: "Open to anyone", trader: "For traders", operator: "For the operator" };
const FAMILIES = { Command: "Commands", Event: "Events", Settings: "Market settings" };
const INTRODUCTION =
  "Send your token as `Authorization: Bearer TOKEN`. Bodies are JSON, or MessagePack with " +
  "`application/msgpack`. A `decimal` is exact: it arrives as a string, and you may send a string " +
  "or a number. A refusal has a `code` and a `reason`. A field marked * is required.";

function routeEntry(path, method, { summary, parameters, requestBody, responses }) {
  const schemaOf = (message) => message?.content?.["application/json"].schema;
  const [body, reply] = [schemaOf(requestBody), schemaOf(responses[200])];
  const properties = Object.fromEntries(parameters.map(({ name, schema }) => [name, schema]));
  const required = parameters.filter((each) => each.required).map(({ name }) => name);
  return {
    id: `${method}${path}`.replace(/\W+/g, "-"),
    label: `${method.toUpperCase()} ${path}`,
    title: [badge(method.toUpperCase(), method !== "get" && "on"), h("code", path)],
    content: [
      prose(summary),
      fieldTable({ properties, required }),
      body && h("p", h("b", "Send "), typeOf(body)),
      reply && h("p", h("b", "Get "), typeOf(reply)),
    ],
  };
}

function schemaEntry(name, schema) {
  const label = schema.properties?.type?.const ?? schema.properties?.design?.const ?? name;
  return {
    id: name,
    label,
    title: [h("code", label), label !== name && h("small", name)],
    content: [
      prose(schema.description),
      schema.properties ? fieldTable(schema) : h("p", typeOf(schema)),
    ],
  };
}

function sectionsOf({ paths, components: { schemas } }) {
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map((operation) => [path, ...operation]),
  );
  const left = new Map(Object.entries(schemas));
  const take = (names) =>
    names.filter((name) => left.delete(name)).map((name) => schemaEntry(name, schemas[name]));
  const members = (name) => (schemas[name].oneOf ?? schemas[name].anyOf).map(nameOf);
  const frames = ["Inbound", "Outbound"]
    .flatMap((name) => [name, ...members(name)])
    .filter((name) => !(name in FAMILIES));
  const isApi = (path) => path.startsWith("/v1/");
  return [
    ...Object.entries(AUDIENCES).map(([who, title]) => [
      title,
      routes
        .filter(([path, , { tags }]) => tags[0] === who && !path.startsWith("/static/"))
        .sort(([a], [b]) => isApi(b) - isApi(a))
        .map((route) => routeEntry(...route)),
    ]),
    ["WebSocket frames", take(frames)],
    ...Object.entries(FAMILIES).map(([name, title]) => [title, take([name, ...members(name)])]),
    ["Other types", take([...left.keys()].sort())],
  ];
}

const api = await new Api().call("GET", "/openapi.json");
const sections = sectionsOf(api);
const contents = sections.map(([title, entries]) => [
  h("h2", title),
  entries.map(({ id, label }) => h("a", { href: `#${id}` }, label)),
]);
const articles = sections.map(([title, entries]) => [
  h("h2", title),
  entries.map((entry) => h("article", { id: entry.id }, h("h3", entry.title), entry.content)),
]);
mountOnce(document.body, [
  topBar(
    `API reference, version ${api.info.version}`,
    h("a", { href: "/openapi.json" }, "OpenAPI"),
    h("a", { href: "/" }, "Terminal"),
  ),
  h(
    "div.reference",
    h("nav", { "aria-label": "Contents" }, contents),
    h("main", h("h1", "The Walras API"), prose(INTRODUCTION), articles),
  ),
]);
document.getElementById(location.hash.slice(1))?.scrollIntoView();
