// Every market, as the terminal and the console both follow them.

import { Api, Refusal } from "../net/api.js";
import { Link } from "../net/link.js";
import { Market } from "./market.js";

export class Exchange {
  markets = new Map();
  account = null;
  chosen = null;

  #charted = new Set();
  #roundShown = null;

  /** `onRefused` is called with the reason if the token is no good. */
  constructor(token, seqs, onRefused) {
    this.api = new Api(token);
    this.onRefused = onRefused;
    this.link = new Link(token, seqs, (message) => this.receive(message));
  }

  get now() {
    return this.link.now;
  }

  /** The market on the screen. */
  get market() {
    return this.markets.get(this.chosen) ?? this.markets.values().next().value;
  }

  /** The newest `round_status` of a class, or nothing outside one. */
  get round() {
    const told = [...this.markets.values()].flatMap(
      ({ latest }) => latest.get("round_status") ?? [],
    );
    const isHome = (status) => status.market === status.round.markets[0];
    return told.sort((a, b) => b.round.number - a.round.number || isHome(b) - isHome(a))[0];
  }

  /** Send a command to a market, and give its events. A rejection is thrown. */
  async send(market, type, fields = {}) {
    const events = await this.link.request({ type, market: market.name, ...fields });
    const rejected = events.find((event) => event.type === "rejected");
    if (rejected) throw new Refusal(rejected.code, rejected.reason);
    return events;
  }

  /** The candles of a market's chart. Its past is fetched when first needed on each connection. */
  history(market) {
    const instrument = market.charted;
    const path = `/v1/markets/${market.name}/candles?instrument=${instrument}`;
    if (this.link.state === "live" && !this.#charted.has(path)) {
      this.#charted.add(path);
      this.api.peek(path).then((rows) => market.addCandles(instrument, rows ?? []));
    }
    return market.candles();
  }

  receive(message) {
    if (message.type === "digest") {
      this.markets.get(message.snapshot.market).take(message);
      this.#followRound();
    } else if (message.type === "welcome") {
      this.account = message.account;
      this.#charted.clear();
      for (const listing of message.markets) this.follow(listing);
    } else if (message.type === "listed") {
      this.follow(message.listing);
    } else if (message.type === "error") {
      this.onRefused(message.reason);
    }
  }

  /** Each new round turns the screen to its markets. */
  #followRound() {
    const round = this.round?.round;
    if (!round || round.number === this.#roundShown) return;
    this.#roundShown = round.number;
    if (!round.markets.includes(this.chosen)) this.chosen = round.markets[0];
  }

  follow(listing) {
    const { name } = listing.settings;
    if (!this.markets.has(name)) this.markets.set(name, new Market(listing));
    this.link.send({ type: "subscribe", market: name, conflate: true });
    return this.markets.get(name);
  }
}
