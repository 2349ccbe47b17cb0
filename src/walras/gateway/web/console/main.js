// The operator's page: the card that asks for the token, and then the console.

import { Operator } from "../model/operator.js";
import { Api, Refusal } from "../net/api.js";
import { h, mount } from "../ui/dom.js";
import { attempt, button, choice, form, note, submit, textField } from "../ui/forms.js";
import { connection, gate, outage, topBar } from "../ui/frame.js";
import { roundClock } from "../ui/rounds.js";
import { takeFromAddress, thisTab } from "../ui/storage.js";
import { accountsTab } from "./accounts.js";
import { botsTab } from "./bots.js";
import { classTab } from "./class.js";
import { debriefTab } from "./debrief.js";
import { saveFile } from "./files.js";
import { gradebookTab } from "./gradebook.js";
import { marketsTab } from "./markets.js";
import { rosterTab } from "./roster.js";
import { servicesTab } from "./services.js";

const TABS = {
  Class: classTab,
  Debrief: debriefTab,
  Gradebook: gradebookTab,
  Roster: rosterTab,
  Markets: marketsTab,
  Accounts: accountsTab,
  Bots: botsTab,
  Services: servicesTab,
};
const SLOW_READING_MS = 60_000;

const draft = { token: takeFromAddress("token") ?? thisTab.get("operator") ?? "" };
const download = {};
let tab = thisTab.get("tab") ?? "Class";
let operator = null;

async function signIn() {
  const token = draft.token.trim();
  if (!/^[ -~]+$/.test(token)) throw new Refusal("unauthorized", "That is not a token.");
  await new Api(token).call("GET", "/v1/roll");
  thisTab.set("operator", token);
  operator ??= new Operator(token, signOut);
}

function signOut() {
  thisTab.set("operator", null);
  location.reload();
}

async function saveResults() {
  download.note = { kind: "waiting", text: "Preparing the results…" };
  saveFile("walras-results.zip", await operator.api.download("/v1/results"));
}

function tokenCard() {
  const field = textField("Operator token", draft, "token", { type: "password", required: true });
  const about = "Enter the token that was printed when the exchange started.";
  return gate(
    "Operator's console",
    about,
    form("Sign in", draft, signIn, field, submit("Open the console")),
  );
}

function screen() {
  const tabs = Object.keys(TABS)
    .filter((name) => name !== "Debrief" || operator.round)
    .map((name) => [name, name]);
  const busy = download.note?.kind === "waiting";
  const results = button("Download the results", () => attempt(download, saveResults), {
    disabled: busy,
  });
  const name = operator.read("/v1/exchange", SLOW_READING_MS)?.name;
  return [
    topBar(
      name ? `Console · ${name}` : "Console",
      tab !== "Class" && operator.round && roundClock(operator),
      connection(operator.link),
      button("Sign out", signOut, { class: "quiet" }),
    ),
    outage(operator.link),
    h(
      "div.toolbar",
      choice("Section", tabs, tab, (chosen) => thisTab.set("tab", (tab = chosen))),
      note(download),
      results,
    ),
    h("main.console", { key: tab, class: `${tab.toLowerCase()}-tab` }, TABS[tab](operator)),
  ];
}

if (draft.token) attempt(draft, signIn);
mount(document.body, () => (operator ? screen() : tokenCard()));
