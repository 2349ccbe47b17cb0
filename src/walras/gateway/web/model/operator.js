// The exchange as the operator sees it: the markets, and readings that are kept fresh while shown.

import { oneAtATime } from "../net/api.js";
import { redraw } from "../ui/dom.js";
import { Exchange } from "./exchange.js";

const STALE_MS = 1_500;

export class Operator extends Exchange {
  #readings = new Map();

  constructor(token, onRefused) {
    super(token, null, onRefused);
  }

  /** The last reply from `path`, or null before the first. Asking is what keeps it fresh. */
  read(path, staleMs = STALE_MS) {
    if (!this.#readings.has(path)) this.#readings.set(path, this.#newReading(path));
    const reading = this.#readings.get(path);
    if (this.link.state === "live" && Date.now() - reading.asked > staleMs) {
      reading.asked = Date.now();
      reading.refresh();
    }
    return reading.value;
  }

  /** Call a route that changes something, and so makes every reading stale. */
  async change(method, path, body) {
    const reply = await this.api.call(method, path, body);
    for (const reading of this.#readings.values()) reading.asked = 0;
    return reply;
  }

  get groups() {
    return this.read("/v1/bots")?.groups ?? [];
  }

  get people() {
    return this.read("/v1/roll")?.people ?? [];
  }

  get bots() {
    return this.read("/v1/roll")?.bots ?? [];
  }

  #newReading(path) {
    const reading = { value: null, asked: 0 };
    reading.refresh = oneAtATime(async () => {
      reading.value = (await this.api.peek(path)) ?? reading.value;
      redraw();
    });
    return reading;
  }
}
