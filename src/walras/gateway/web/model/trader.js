// The exchange as one trader sees it: the markets, and their own orders, fills and balance.

import { oneAtATime, Refusal } from "../net/api.js";
import { newId } from "../net/link.js";
import { redraw } from "../ui/dom.js";
import { lasting } from "../ui/storage.js";
import { Blotter } from "./blotter.js";
import { Exchange } from "./exchange.js";

const POLL_MS = 1_500;
/** After a longer absence, reading through all that was missed would keep the screen waiting. */
const RESUME_MS = 900_000;
const ORDER_EVENTS = ["accepted", "amended", "cancelled", "rejected", "orders"];

export class Trader extends Exchange {
  statement = null;
  standings = [];
  rounds = [];

  #blotters = new Map();
  #saved;

  constructor(token, onRefused) {
    const kept = lasting.get("trader");
    const saved = kept?.token === token ? kept : {};
    super(token, Date.now() - saved.at < RESUME_MS ? saved.seqs : null, onRefused);
    this.#saved = new Map(saved.blotters);
    this.chosen = saved.chosen;
    setInterval(() => document.hidden || this.#poll(), POLL_MS);
    addEventListener("pagehide", () => this.#save());
  }

  blotter(market) {
    if (!this.#blotters.has(market.name)) {
      this.#blotters.set(market.name, new Blotter(market, this.#saved.get(market.name)));
    }
    return this.#blotters.get(market.name);
  }

  get blotters() {
    return [...this.#blotters.values()];
  }

  orders(market) {
    return [...this.blotter(market).orders.values()];
  }

  /** Its private values in a market, how many units it holds, and the prices that break even. */
  stake({ instrument }) {
    if (!this.statement || !Object.hasOwn(this.statement.values, instrument)) return null;
    const values = this.statement.values[instrument];
    const held = Math.floor(this.statement.positions[instrument]) || 0;
    const limits = {
      buy: values[Math.max(held, 0)],
      sell: held > 0 ? (values[held - 1] ?? "0") : undefined,
    };
    return values.length ? { values, held, limits } : null;
  }

  /** The markets to offer: in a class, not those of other rounds. */
  get offered() {
    const current = this.round?.round.markets;
    return [...this.markets.values()].filter(
      ({ name, latest }) =>
        !latest.has("round_status") || current.includes(name) || name === this.chosen,
    );
  }

  /** Send a command that creates an order. */
  place(market, type, fields) {
    return this.send(market, type, { id: newId(), ...fields });
  }

  receive(message) {
    super.receive(message);
    if (message.type === "welcome") {
      this.#poll();
    } else if (message.type === "digest") {
      const market = this.markets.get(message.snapshot.market);
      if (market.assets && market.batches.length)
        this.blotter(market).priceFills(market.batches[0]);
    } else if (message.account === this.account && this.markets.has(message.market)) {
      this.#applyOwn(message);
    }
  }

  follow(listing) {
    const market = super.follow(listing);
    this.blotter(market);
    this.ask(market, "list_orders");
    return market;
  }

  /** Send a query whose answer comes as an event, until the market is there to give it. */
  async ask(market, type) {
    try {
      await this.send(market, type);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (error.code === "unavailable") setTimeout(() => this.ask(market, type), POLL_MS);
    }
  }

  #applyOwn(event) {
    this.blotter(this.markets.get(event.market)).apply(event);
    if (event.type === "granted" && event.values?.length) this.chosen = event.market;
    if (event.type === "dealt" || event.type === "scored") this.#readRounds();
    if (!ORDER_EVENTS.includes(event.type)) this.#readStatement();
    redraw();
  }

  #poll() {
    if (this.link.state !== "live") return;
    this.#readStatement();
    this.#readStandings();
    if (this.round) this.#readRounds();
    this.#save();
  }

  // Cash and profit are the ledger's own figures, so they are exact under any design.
  #readStatement = oneAtATime(async () => {
    this.statement = (await this.api.peek("/v1/account")) ?? this.statement;
  });

  #readRounds = oneAtATime(async () => {
    this.rounds = (await this.api.peek("/v1/account/rounds")) ?? this.rounds;
  });

  #readStandings = oneAtATime(async () => {
    this.standings = (await this.api.peek("/v1/leaderboard")) ?? this.standings;
  });

  #save() {
    if (!this.account || lasting.get("token") !== this.api.token) return;
    lasting.set("trader", {
      token: this.api.token,
      at: Date.now(),
      chosen: this.chosen,
      seqs: Object.fromEntries(this.link.seqs),
      blotters: this.blotters.map((blotter) => [blotter.market.name, blotter.save()]),
    });
  }
}
