// Telling a deliberate order from a stray tap, wherever a finger does the pointing.

const PREPARED_MS = 30_000;
const touchScreen = matchMedia("(pointer: coarse)");
let byFinger = false;
let preparedAt = 0;

addEventListener("pointerdown", (event) => (byFinger = event.pointerType !== "mouse"), true);
addEventListener("input", ({ target }) => target.closest(".ticket, .editor") && notePrepared());

/** Note that the trader has just typed or chosen a term of an order. */
export function notePrepared() {
  preparedAt = Date.now();
}

/** Whether the order in hand could be a stray tap. What was prepared is good for one order. */
export function couldBeStray({ oneTap }) {
  const isPrepared = !oneTap && Date.now() - preparedAt < PREPARED_MS;
  preparedAt = 0;
  return (byFinger || touchScreen.matches) && !isPrepared;
}
