// The class list with its personal codes, the door, and suspensions. It is not for the projector.

import { h } from "../ui/dom.js";
import { count, NOTHING } from "../ui/format.js";
import { attempt, button, form, labelled, note, submit, textField } from "../ui/forms.js";
import { badge, cell, hint, panel, quoted, table } from "../ui/widgets.js";
import { saveTable } from "./files.js";

const view = { codes: false };
const upload = {};
const added = {};
const door = {};

export function rosterTab(operator) {
  const roster = operator.read("/v1/roster");
  return [
    membersPanel(operator, roster),
    h("div.stack", listPanel(operator), roster && doorPanel(operator, roster)),
  ];
}

function membersPanel(operator, roster) {
  const members = roster?.members ?? [];
  const act = (label, method, path, body) =>
    button(label, () =>
      attempt(view, async () => void (await operator.change(method, path, body))),
    );
  const rows = members.map(({ name, student_id, code, joined, suspended }) => {
    const account = encodeURIComponent(name);
    const state = suspended ? badge("Suspended", "warning") : joined && badge("Joined", "on");
    return h(
      "tr",
      { key: name },
      cell({ class: "clip" }, quoted(name)),
      cell({ class: "clip" }, quoted(student_id)),
      cell({ class: "code" }, code ? (view.codes ? code : "•".repeat(code.length)) : NOTHING),
      cell(state),
      h(
        "td.actions",
        code && !joined && act("Remove", "DELETE", `/v1/roster/${account}`),
        act(suspended ? "Let back" : "Suspend", "PATCH", `/v1/accounts/${account}`, {
          suspended: !suspended,
        }),
      ),
    );
  });
  const tools = members.some(({ code }) => code) && [
    button(view.codes ? "Hide the codes" : "Show the codes", () => (view.codes = !view.codes)),
    view.codes && button("Print slips", () => print()),
    button("Download the codes", () => saveTable("walras-codes.csv", codesTable(members))),
  ];
  return panel(
    "Roster",
    { tools },
    view.note?.kind === "refused" && note(view),
    table(["Name", "Id", "Code", "", ""], rows, roster ? "Nobody is here yet." : "Asking…"),
  );
}

function codesTable(members) {
  const text = (cell) => `"${cell.replace(/^[=+\-@]/, "'$&").replaceAll('"', '""')}"`;
  const rows = members
    .filter(({ code }) => code)
    .map(({ name, student_id, code }) => [name, student_id, code].map(text).join());
  return ["name,id,code", ...rows, ""].join("\r\n");
}

function listPanel(operator) {
  const onchange = ({ target }) => {
    const [file] = target.files;
    const load = async () => {
      const path = `/v1/roster/file?name=${encodeURIComponent(file.name)}`;
      const sending = operator.change("POST", path, file).finally(() => (target.value = ""));
      const { members, notes } = await sending;
      const listed = members.filter(({ code }) => code).length;
      return [`The list has ${count(listed, "student")}.`, ...notes].join(" ");
    };
    if (file) attempt(upload, load);
  };
  const add = async () => {
    await operator.change("POST", "/v1/roster", [{ name: added.name }]);
    added.name = "";
  };
  return panel(
    "Class list",
    {},
    hint(
      "A CSV file or a workbook with the column Name, or First name and Last name. An Id or an Email goes into the gradebook.",
    ),
    labelled("Load a list", h("input", { type: "file", onchange })),
    note(upload),
    form(
      "Add a student",
      added,
      add,
      textField("Name", added, "name", { required: true }),
      submit("Add a student"),
    ),
  );
}

function doorPanel(operator, { joining }) {
  const flip = async () =>
    void (await operator.change("PATCH", "/v1/roster", { joining: !joining }));
  return panel(
    "Joining",
    {},
    hint(
      joining
        ? "Anyone with the join code can make an account."
        : "Only a personal code lets anyone in.",
    ),
    button(joining ? "Close joining" : "Open joining", () => attempt(door, flip)),
    note(door),
  );
}
