// What the two kinds of batch auction share.

import { countdown, hint } from "../ui/widgets.js";

export function batchClock(exchange, market) {
  const { interval } = market.settings;
  const [batch] = market.batches;
  const next = batch?.next ?? market.opened + interval;
  // A halt skips batches, and the beat goes on from the last one that was announced.
  const late = exchange.now - next;
  const left = late > Math.min(interval, 1) ? interval - (late % interval) : -late;
  return [
    countdown(market.halted ? "Halted" : "Next batch in", market.halted ? NaN : left, interval),
    batch?.failure && hint(`The last batch traded nothing. ${batch.failure}`),
  ];
}
