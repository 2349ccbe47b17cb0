// The operator's commands for one market.

import { checkbox, form, numberField, row, selectField, submit } from "../ui/forms.js";
import { optional, required } from "../ui/numbers.js";
import { panel } from "../ui/widgets.js";

const LARGEST_POSITION = 10;

const CONTROLS = new Map(Object.entries({ session, workup, specialist, cds }));

export function controlsPanel(operator, market) {
  /** A form for one command. `terms` reads the draft, and `fields` edit it. */
  const command = (label, type, { initial, terms, fields, kind = "" } = {}) => {
    const draft = market.draft(type, initial);
    const send = async () => {
      await operator.send(market, type, terms?.(draft));
      return terms && "Done.";
    };
    return form(label, draft, send, fields?.(draft), submit(label, { class: kind }));
  };
  const halt = market.halted
    ? command("Resume trading", "resume")
    : command("Halt trading", "halt", { kind: "plain" });
  return panel(
    `Run ${market.name}`,
    { class: "controls" },
    CONTROLS.get(market.design)?.(command, market, operator),
    halt,
  );
}

const seconds = (typed, label) => Number(required(typed, label));

function session(command, market) {
  const placeholder = market.settings.reference && "Midpoint";
  return command("Open a session", "open_session", {
    initial: { duration: "30" },
    terms: (draft) => ({
      duration: seconds(draft.duration, "The duration"),
      price: optional(draft.price, "The price"),
    }),
    fields: (draft) =>
      row(
        numberField("Seconds", draft, "duration"),
        numberField("Price", draft, "price", { step: market.tick, placeholder }),
      ),
  });
}

function workup(command, market) {
  return [
    command("Open a workup", "open_workup", {
      terms: (draft) => ({ price: required(draft.price, "The price") }),
      fields: (draft) => numberField("Price", draft, "price", { step: market.tick }),
    }),
    command("End the workup", "close_workup", { kind: "plain" }),
  ];
}

function specialist(command, market, operator) {
  const candidates = [...operator.people, ...operator.bots];
  return [
    command("Give the seat", "seat_specialist", {
      terms: ({ to }) => ({ to }),
      fields: (draft) => selectField("Specialist", draft, "to", candidates),
    }),
    command("Set the value", "specialist_value", {
      terms: (draft) => ({ value: required(draft.value, "The value") }),
      fields: (draft) => numberField("Value", draft, "value", { step: market.tick }),
    }),
  ];
}

function cds(command, market, operator) {
  const { rules, stage_one, stage_two, quotation_amount } = market.settings;
  const holders = [
    ...operator.people,
    ...operator.bots.filter((name) => isDealer(operator, market, name)),
  ];
  const start = command("Start an auction", "cds_start", {
    initial: { rules, stage_one, stage_two, deal: true },
    terms: (draft) => ({
      rules: draft.rules,
      stage_one: seconds(draft.stage_one, "The length of stage one"),
      stage_two: seconds(draft.stage_two, "The length of stage two"),
      positions: draft.deal ? drawPositions(holders, quotation_amount) : undefined,
    }),
    fields: (draft) => [
      selectField("Rules", draft, "rules", [
        ["isda", "ISDA's two stages"],
        ["double", "Double auction"],
      ]),
      row(
        numberField("Stage one, s", draft, "stage_one"),
        numberField("Stage two, s", draft, "stage_two"),
      ),
      checkbox("Deal CDS positions at random", draft, "deal"),
    ],
  });
  return [start, command("End this stage now", "cds_end_stage", { kind: "plain" })];
}

function isDealer(operator, market, account) {
  const groups = operator.groups.filter(
    ({ spec, running }) => running && spec.params.market === market.name,
  );
  const accounts = ({ name, spec }) =>
    Array.from({ length: spec.count }, (_, index) => (index ? `${name}-${index + 1}` : name));
  return groups.some((group) => accounts(group).includes(account));
}

/** Random pairs of a protection buyer and a seller, so that the positions net to zero. */
function drawPositions(accounts, unit) {
  const shuffled = accounts
    .map((name) => [Math.random(), name])
    .sort(([a], [b]) => a - b)
    .map(([, name]) => name);
  const positions = [];
  while (shuffled.length > 1) {
    const size = unit * (1 + Math.floor(Math.random() * LARGEST_POSITION));
    positions.push([shuffled.pop(), size], [shuffled.pop(), -size]);
  }
  // An odd one out takes over half of another's position.
  if (shuffled.length && positions.length) positions.push([shuffled.pop(), (positions[0][1] /= 2)]);
  return Object.fromEntries(positions);
}
