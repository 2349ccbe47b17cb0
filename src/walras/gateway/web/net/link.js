// The WebSocket. It reconnects by itself, resumes where it stopped, and resends what was unanswered.

import { Refusal } from "./api.js";

const PING_MS = 2_000;
const SILENCE_MS = 8_000;
const RETRY_MS = 1_000;
const LONGEST_PAUSE_MS = 2_000;

// `crypto.randomUUID` is missing on plain HTTP, which is how a classroom reaches the exchange.
const prefix = crypto.getRandomValues(new Uint32Array(1))[0].toString(36);
let issued = 0;

/** An order id or a request's ref that no other tab of this account will make. */
export function newId() {
  return `${prefix}-${++issued}`;
}

export class Link {
  state = "connecting";
  delayMs = null;

  #socket = null;
  #pending = new Map();
  #failures = 0;
  #silentSince = null;
  #pingedAt = 0;
  #clockOffset = 0;

  /** `seqs` are the last seen by market, or null. `receive` gets each message, and no event twice. */
  constructor(token, seqs, receive) {
    this.token = token;
    this.seqs = seqs && new Map(Object.entries(seqs));
    this.receive = receive;
    this.#connect();
    setInterval(() => this.#beat(), PING_MS);
  }

  /** The exchange's time, which a phone's own clock may miss by minutes. */
  get now() {
    return Date.now() / 1000 + this.#clockOffset;
  }

  send(message) {
    if (this.state === "live") this.#socket.send(JSON.stringify(message));
  }

  /** The events that a command causes. None is queued while offline: it would arrive stale. */
  request(command) {
    return new Promise((resolve, reject) => {
      if (this.state !== "live") throw new Refusal("offline", "Not connected. Nothing was sent.");
      const message = { type: "request", ref: newId(), command };
      this.#pending.set(message.ref, { message, resolve, reject, inDoubt: false });
      this.send(message);
    });
  }

  #connect() {
    const socket = new WebSocket(`${location.origin.replace("http", "ws")}/v1/ws`);
    const resume = this.seqs && Object.fromEntries(this.seqs);
    const login = { type: "login", token: this.token, batch: true, resume };
    socket.onopen = () => socket.send(JSON.stringify(login));
    socket.onclose = () => this.#reconnect();
    socket.onmessage = ({ data }) => {
      this.#silentSince = null;
      for (const message of [JSON.parse(data)].flat()) this.#handle(message);
    };
    this.#socket = socket;
    this.#silentSince = Date.now();
  }

  #disconnect() {
    const socket = this.#socket;
    socket.onopen = socket.onclose = socket.onmessage = null;
    socket.close();
    this.#silentSince = null;
    this.state = "lost";
  }

  #reconnect() {
    this.#disconnect();
    // At random, so that a whole class does not come back in the same instant.
    const pause = Math.min(200 * 2 ** this.#failures++, LONGEST_PAUSE_MS);
    setTimeout(() => this.#connect(), pause * (0.5 + Math.random() / 2));
  }

  #beat() {
    if (this.#silentSince !== null) {
      if (Date.now() - this.#silentSince > SILENCE_MS) this.#reconnect();
    } else if (this.state === "live") {
      this.#silentSince = this.#pingedAt = Date.now();
      this.send({ type: "ping" });
    }
  }

  #handle(message) {
    if (message.type === "welcome") this.#welcome(message);
    else if (message.type === "pong") this.#pong(message);
    else if (message.type === "answer") this.#answer(message);
    else if (message.type === "error") this.#error(message);
    else if (message.seq === undefined || this.#isNew(message)) this.receive(message);
  }

  #isNew({ market, seq }) {
    const isNew = seq > (this.seqs.get(market) ?? 0);
    if (isNew) this.seqs.set(market, seq);
    return isNew;
  }

  #welcome(welcome) {
    this.state = "live";
    this.#failures = 0;
    this.#clockOffset = welcome.t - Date.now() / 1000;
    this.seqs = new Map(Object.entries(welcome.seqs));
    for (const request of this.#pending.values()) {
      request.inDoubt = true;
      this.send(request.message);
    }
    this.receive(welcome);
  }

  #pong({ t, seqs }) {
    this.delayMs = Date.now() - this.#pingedAt;
    if (this.delayMs < 1000) this.#clockOffset = t - (this.#pingedAt + this.delayMs / 2) / 1000;
    for (const [market, seq] of Object.entries(seqs)) this.#isNew({ market, seq });
  }

  #answer({ ref, events }) {
    for (const event of events) this.#handle(event);
    this.#pending.get(ref)?.resolve(events);
    this.#pending.delete(ref);
  }

  #error(error) {
    const request = this.#pending.get(error.ref);
    if (!request) {
      if (error.code !== "unauthorized") return;
      this.#disconnect();
      this.receive(error);
    } else if (
      error.code === "outcome_unknown" ||
      (request.inDoubt && error.code === "unavailable")
    ) {
      request.inDoubt = true;
      setTimeout(() => this.#pending.has(error.ref) && this.send(request.message), RETRY_MS);
    } else {
      this.#pending.delete(error.ref);
      request.reject(new Refusal(error.code, error.reason));
    }
  }
}
