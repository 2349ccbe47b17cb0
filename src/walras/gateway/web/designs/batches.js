// What the two kinds of batch auction share.

import { NOTHING, timeLeft } from "../ui/format.js";
import { countdown, hint } from "../ui/widgets.js";

function secondsLeft(exchange, market) {
  const { interval } = market.settings;
  const [batch] = market.batches;
  const next = batch?.next ?? market.opened + interval;
  // A halt skips batches, and the beat goes on from the last one that was announced.
  const late = exchange.now - next;
  return late > Math.min(interval, 1) ? interval - (late % interval) : -late;
}

export function nextBatch(exchange, market) {
  return ["Next in", market.halted ? NOTHING : timeLeft(secondsLeft(exchange, market))];
}

export function batchClock(exchange, market) {
  const [batch] = market.batches;
  const left = market.halted ? NaN : secondsLeft(exchange, market);
  return [
    countdown(market.halted ? "Halted" : "Next batch in", left, market.settings.interval),
    batch?.failure && hint(`The last batch traded nothing. ${batch.failure}`),
  ];
}
