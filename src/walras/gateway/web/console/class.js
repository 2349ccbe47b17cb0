// What a teacher projects: how to join, and then the round or the game with private values.

import { pricePanel } from "../charts/prices.js";
import { cdsResults } from "../designs/cds-results.js";
import { stagePanel } from "../designs/cds.js";
import { h } from "../ui/dom.js";
import { count } from "../ui/format.js";
import { hint, panel, quoted } from "../ui/widgets.js";
import { dealPanel } from "./deal.js";
import { equilibriumPanel } from "./equilibrium.js";
import { roundPanel } from "./round.js";

const NAMES_SHOWN = 200;
const QR_MS = 60_000;
const QR_BORDER = 4;

export function classTab(operator) {
  if (operator.round) {
    const market = operator.markets.get(operator.round.round.markets[0]);
    return [
      invitationPanel(operator),
      h("div.stack", roundPanel(operator)),
      market.design === "cds"
        ? h("div.stack.watch", stagePanel(operator, market), cdsResults(market))
        : pricePanel(operator, market),
    ];
  }
  const markets = [...operator.markets.values()].filter(
    ({ settings }) => "short_selling" in settings,
  );
  // A game with private values is played where only what is held can be sold.
  const suited = markets.findLast(({ settings }) => !settings.short_selling);
  const market = markets.find(({ name }) => name === operator.chosen) ?? suited ?? markets[0];
  const equilibrium = market && operator.read(`/v1/markets/${market.name}/equilibrium`);
  return [
    invitationPanel(operator),
    market && h("div.stack", dealPanel(operator, market, markets, equilibrium)),
    market && equilibriumPanel(operator, market, equilibrium),
  ];
}

/** Where others reach the exchange. The operator's own address may be good only on this machine. */
export function sharedOrigin(operator) {
  const local = /^(localhost|127\..*|\[::1\])$/.test(location.hostname);
  return (local && operator.read("/v1/roll")?.url) || location.origin;
}

function qrCode(rows) {
  if (!rows) return null;
  const side = rows.length + 2 * QR_BORDER;
  const squares = rows.flatMap((row, y) =>
    [...row.matchAll(/1+/g)].map(
      ({ 0: { length }, index }) =>
        `M${index + QR_BORDER} ${y + QR_BORDER}h${length}v1h-${length}z`,
    ),
  );
  const props = {
    viewBox: `0 0 ${side} ${side}`,
    role: "img",
    "aria-label": "QR code for joining",
  };
  return h("svg.qr", props, h("path", { d: squares.join("") }));
}

function invitationPanel(operator) {
  const roll = operator.read("/v1/roll");
  const ways = operator.read("/v1/sign-in");
  const origin = sharedOrigin(operator);
  const link = h(
    "a",
    {
      href: roll?.code ? `${origin}/#code=${encodeURIComponent(roll.code)}` : origin,
      target: "_blank",
    },
    origin.replace("http://", ""),
  );
  const names = operator.people
    .slice(0, NAMES_SHOWN)
    .map((name) => h("li", { key: name }, quoted(name)));
  return panel(
    "Join",
    {
      class: operator.round?.round.number ? "invitation small" : "invitation",
      tools: `${count(operator.people.length, "trader")} joined`,
    },
    h(
      "dl",
      qrCode(operator.read(`/v1/qr?origin=${encodeURIComponent(origin)}`, QR_MS)),
      h("div", h("dt", "Go to"), h("dd", link)),
      ways?.joining && roll?.code && h("div", h("dt", "Code"), h("dd.code", roll.code)),
      ways?.personal_codes && h("div", h("dt", "Sign in with"), h("dd.personal", "your own code")),
    ),
    roll &&
      !roll.url &&
      hint(
        "Only this machine can join. To let others in, start with ",
        h("code", "--host 0.0.0.0"),
      ),
    names.length > 0 && h("ul", names),
  );
}
