// What the trader holds, what it is worth to them, and where they stand.

import { h } from "../ui/dom.js";
import { brief, figure, money, signed } from "../ui/format.js";
import { checkbox } from "../ui/forms.js";
import {
  cell,
  gainCell,
  hint,
  numberCell,
  panel,
  quoted,
  sideLabel,
  table,
} from "../ui/widgets.js";

const ROWS_SHOWN = 50;
const board = { bots: true };

export function positionsPanel({ statement }) {
  const held = Object.entries(statement?.positions ?? {}).filter(([, size]) => Number(size));
  const rows = held
    .slice(0, ROWS_SHOWN)
    .map(([instrument, size]) =>
      h(
        "tr",
        { key: instrument },
        cell(instrument),
        cell({ class: size > 0 ? "buy" : "sell" }, size > 0 ? "Long" : "Short"),
        numberCell(signed(size, brief)),
      ),
    );
  const tools = Number(statement?.fees) !== 0 && statement && `Fees ${money(statement.fees)}`;
  return panel(
    "Positions",
    { class: "positions", tools },
    table(["Instrument", "", ">Held"], rows, "You hold nothing."),
  );
}

/** The trader's private values for the market's instrument, if the operator dealt them any. */
export function valuesPanel(trader, market) {
  const stake = trader.stake(market);
  if (!stake) return null;
  const { values, held, limits } = stake;
  const units = values
    .slice(0, ROWS_SHOWN)
    .map((value, index) =>
      h(
        "li",
        { class: index < held && "held" },
        h("small", index < held ? "Held" : `Unit ${index + 1}`),
        market.price(value),
      ),
    );
  return panel(
    "Your private values",
    { class: "values active" },
    h("ol", units),
    limits.sell &&
      h("p", sideLabel("sell"), " a unit for more than ", h("b", market.price(limits.sell)), "."),
    limits.buy &&
      h("p", sideLabel("buy"), " a unit for less than ", h("b", market.price(limits.buy)), "."),
    hint("The difference is your profit."),
  );
}

export function leaderboardPanel({ standings, account }) {
  const ranked = standings
    .filter(({ bot }) => !bot || board.bots)
    .map((standing, index) => ({ ...standing, rank: index + 1 }));
  const own = ranked.find((standing) => standing.account === account);
  const rows = ranked
    .slice(0, ROWS_SHOWN)
    .map((standing) =>
      h(
        "tr",
        { class: standing === own && "chosen" },
        numberCell({ class: "dim" }, standing.rank),
        cell({ class: standing.bot ? "name dim" : "name" }, quoted(standing.account)),
        gainCell(standing.profit),
      ),
    );
  const tools = checkbox("Bots", board, "bots");
  return panel(
    "Leaderboard",
    { class: "leaders", tools },
    own && hint(`You are number ${figure(own.rank)} of ${figure(ranked.length)}.`),
    table([">#", "Name", ">Profit"], rows, "Nobody has traded yet."),
  );
}
