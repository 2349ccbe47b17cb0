// The HTTP half of the public API.

const PATIENCE_MS = 30_000;
const NO_ANSWER = { code: "unavailable", reason: "The exchange does not answer." };
const NO_OUTCOME = {
  code: "outcome_unknown",
  reason: "The exchange does not answer, but it may have done that.",
};
const REFUSED = { code: "forbidden", reason: "A proxy in front of the exchange refused that." };

/** Why something was not done: a code for programs, and a sentence for people. */
export class Refusal extends Error {
  constructor(code, reason) {
    super(reason);
    this.code = code;
  }
}

export class Api {
  constructor(token) {
    this.token = token;
  }

  async call(method, path, body) {
    return this.#fetch(method, path, body, (response) => response.json(), PATIENCE_MS);
  }

  async download(path) {
    return this.#fetch("GET", path, undefined, (response) => response.blob(), 20 * PATIENCE_MS);
  }

  /** A reading that the next one replaces, so that a failure just gives null. */
  async peek(path) {
    return this.call("GET", path).catch(() => null);
  }

  async #fetch(method, path, body, read, patienceMs) {
    const headers = this.token ? { Authorization: `Bearer ${this.token}` } : {};
    const abort = new AbortController();
    const timer = setTimeout(() => abort.abort(), patienceMs);
    let problem = method === "GET" ? NO_ANSWER : NO_OUTCOME;
    try {
      const sent = body instanceof Blob ? body : JSON.stringify(body);
      const options = { method, headers, body: sent, signal: abort.signal };
      const response = await fetch(path, options);
      if (response.ok) return await read(response);
      if (response.status < 500) problem = REFUSED;
      const reply = await response.json();
      if (reply.code && reply.reason) problem = reply;
    } catch {
      // No reply, or one from a proxy that is not JSON.
    } finally {
      clearTimeout(timer);
    }
    throw new Refusal(problem.code, problem.reason);
  }
}

/** Wrap a reading so that calls which come while it runs cause just one more, after a pause. */
export function oneAtATime(read, pauseMs = 200) {
  let running = false;
  let again = false;
  return async () => {
    again = true;
    if (running) return;
    running = true;
    try {
      while (again) {
        again = false;
        await read();
        await new Promise((resolve) => setTimeout(resolve, pauseMs));
      }
    } finally {
      running = false;
    }
  };
}
