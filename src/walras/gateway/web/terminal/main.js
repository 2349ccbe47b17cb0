// The trader's page: the card for joining, and then the trading screen.

import { Trader } from "../model/trader.js";
import { Api } from "../net/api.js";
import { mount } from "../ui/dom.js";
import { form, note, submit, textField } from "../ui/forms.js";
import { gate } from "../ui/frame.js";
import { lasting, takeFromAddress, thisTab } from "../ui/storage.js";
import { hint } from "../ui/widgets.js";
import { listenToKeys } from "./keys.js";
import { screen } from "./screen.js";

const DOOR_MS = 3_000;

const api = new Api();
const draft = { code: takeFromAddress("code") ?? thisTab.get("code") ?? "" };
const hasCode = Boolean(draft.code);
const personal = {};
let about = null;
let ways = null;
let trader = null;

function signIn(token) {
  lasting.set("token", token);
  trader = new Trader(token, signOut);
  listenToKeys(trader);
}

function signOut(reason) {
  // Another tab may have signed in since, with a token that is still good.
  if (lasting.get("token") === trader.api.token) {
    lasting.set("token", null);
    lasting.set("trader", null);
  }
  thisTab.set("farewell", reason && `${reason} Please join again.`);
  location.reload();
}

async function join() {
  const { token } = await api.call("POST", "/v1/accounts", {
    name: draft.name ?? "",
    code: draft.code,
  });
  signIn(token);
}

async function useCode() {
  signIn((await api.call("POST", "/v1/sign-in", { code: personal.code ?? "" })).token);
}

const focused = (input) => setTimeout(() => input.focus());

function joinCard() {
  const isShut = ways?.joining === false;
  return gate(
    about?.name || "Join the exchange",
    about?.description,
    ways?.personal_codes && codeForm(),
    !isShut && nameForm(),
    isShut && !ways.personal_codes && hint("Joining is closed. Ask the operator to open it."),
    isShut && note(draft),
  );
}

function codeForm() {
  const props = { required: true, autocapitalize: "characters", mounted: focused };
  const field = textField("Your personal code", personal, "code", props);
  return form("Sign in", personal, useCode, field, submit("Sign in"));
}

function nameForm() {
  const asksCode =
    about?.needs_code !== false &&
    (about || draft.note) &&
    (!hasCode || draft.note?.kind === "refused");
  return form(
    "Join",
    draft,
    join,
    textField("Your name", draft, "name", { maxlength: 64, required: true, mounted: focused }),
    asksCode &&
      textField("Join code", draft, "code", { required: true, autocapitalize: "characters" }),
    submit("Start trading"),
  );
}

/** The teacher may load a class list, or open the door, while someone waits at it. */
async function watchDoor() {
  if (trader) return;
  ways = (await api.peek("/v1/sign-in")) ?? ways;
  setTimeout(watchDoor, DOOR_MS);
}

const token = takeFromAddress("token") ?? lasting.get("token");
if (token) signIn(token);
else if (thisTab.get("farewell")) draft.note = { kind: "refused", text: thisTab.get("farewell") };
thisTab.set("farewell", null);
thisTab.set("code", draft.code || null);
// A link that differs only after the `#` does not load the page afresh.
addEventListener("hashchange", () => location.reload());
mount(document.body, () => (trader ? screen(trader, about, signOut) : joinCard()));
watchDoor();
about = await api.peek("/v1/exchange");
