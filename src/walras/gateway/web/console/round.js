// The round's clock and the teacher's buttons. It is projected, so it shows nothing secret.

import { h } from "../ui/dom.js";
import { attempt, button, checkbox, note, row, select, selectField } from "../ui/forms.js";
import { roundClock, roundName } from "../ui/rounds.js";
import { hint, panel } from "../ui/widgets.js";

const EXTENSION_SECONDS = 30;
const draft = {};

export function roundPanel(operator) {
  const { round, phase } = operator.round;
  const act = (label, path, body, { ask, ...props } = {}) => {
    const send = async () => void (await operator.change("POST", path, body));
    const disabled = draft.note?.kind === "waiting";
    const click = () => (!ask || confirm(ask)) && attempt(draft, send);
    return button(label, click, { key: label, disabled, ...props });
  };
  const isUnderWay = phase !== "closed";
  return panel(
    "Round",
    { class: "running" },
    h("h3", roundName(round)),
    roundClock(operator),
    isUnderWay && hint(round.instructions),
    isUnderWay && clockButtons(operator.round, act),
    (!isUnderWay || !round.number) && startButtons(operator, round, act),
    note(draft),
  );
}

function clockButtons({ round, phase, seconds }, act) {
  return row(
    phase === "open" ? act("Pause", "/v1/round/pause") : act("Resume", "/v1/round/resume"),
    seconds != null &&
      act(`Add ${EXTENSION_SECONDS} s`, "/v1/round/extend", { seconds: EXTENSION_SECONDS }),
    round.number > 0 &&
      act("End now", "/v1/round/close", undefined, { ask: "End and settle this round now?" }),
  );
}

function startButtons(operator, last, act) {
  const rounds = operator.read("/v1/rounds");
  if (!rounds || rounds.played.at(-1)?.number !== last.number) return null;
  const options = rounds.plan
    .map(({ title }, index) => [`${index}`, title || `Round ${index}`])
    .slice(1);
  if (!options.length) return null;
  if (draft.after !== last.number) {
    draft.after = last.number;
    draft.plan = `${rounds.next ?? last.plan}`;
  }
  const chosen = { plan: Number(draft.plan), stand_ins: Boolean(draft.standIns) };
  return [
    selectField(rounds.next ? "Next" : "The plan is played out. Once more", draft, "plan", options),
    rounds.plan[draft.plan].stand_ins.length > 0 && checkbox("Deal bots in too", draft, "standIns"),
    act(`Start round ${last.number + 1}`, "/v1/rounds", chosen, { class: "primary" }),
    last.number > 0 && act("Repeat with the same values", "/v1/rounds", { repeat: last.number }),
  ];
}

/** The scored rounds that pass `test`, and the one chosen: by default the newest. */
export function chooseRound(operator, state, test = () => true) {
  const played = (operator.read("/v1/rounds")?.played ?? []).filter(
    (round) => round.number > 0 && test(round),
  );
  const chosen = played.find(({ number }) => `${number}` === state.round) ?? played.at(-1);
  const picked = { round: `${chosen?.number}` };
  const options = played.map((round) => [`${round.number}`, roundName(round)]);
  const changed = () => (state.round = picked.round);
  const picker = chosen && select(picked, "round", options, { changed, "aria-label": "Round" });
  return { played, chosen, picker };
}
