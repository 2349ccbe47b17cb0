// A market as the public sees it, kept up to date from its digests.

import { figure } from "../ui/format.js";
import { decimalsOf } from "../ui/numbers.js";

const TAPE_LENGTH = 300;
const BATCHES_KEPT = 12;
const CANDLES_KEPT = 1_800;

export class Market {
  loaded = false;
  bids = [];
  asks = [];
  halted = false;
  prices = new Map();
  latest = new Map();
  tape = [];
  news = [];
  batches = [];

  #tapeSeq = 0;
  #candles = new Map();
  #drafts = new Map();

  constructor({ settings, more_settings, opened }) {
    this.opened = opened;
    this.settings = { ...settings, ...more_settings };
    this.name = settings.name;
    this.design = settings.design;
    this.instrument = settings.instrument ?? settings.reference ?? settings.name;
    this.tick = Number(settings.tick);
    this.lot = Number(settings.lot);
    this.assets = settings.assets ? Object.keys(settings.assets) : null;
    /** The instrument that the chart shows. */
    this.charted = this.assets?.[0] ?? this.instrument;
    /** A CDS auction publishes its last price per unit of face, and trades in percent of par. */
    this.scale = this.design === "cds" ? 100 : 1;
    // A market that follows another trades at its midpoint, which may be half a tick.
    this.decimals = this.assets ? 3 : decimalsOf(this.tick) + (settings.reference ? 1 : 0);
  }

  get bid() {
    return this.bids[0]?.[0];
  }

  get ask() {
    return this.asks[0]?.[0];
  }

  get mid() {
    return this.bid && this.ask ? (Number(this.bid) + Number(this.ask)) / 2 : undefined;
  }

  get last() {
    const price = this.prices.get(this.charted);
    return price === undefined ? undefined : price * this.scale;
  }

  /** The best guess at where it would trade now. */
  get guide() {
    return this.mid ?? this.bid ?? this.ask ?? this.last;
  }

  /** A price for display. An average may need one more place than the tick has. */
  price = (value) =>
    figure(value, this.decimals, this.decimals + (this.assets || this.settings.reference ? 0 : 1));

  /** What has been typed into one of its forms, which outlasts a look at another market. */
  draft(name, initial = {}) {
    if (!this.#drafts.has(name)) this.#drafts.set(name, initial);
    return this.#drafts.get(name);
  }

  take({ snapshot, events, candles }) {
    this.loaded = true;
    this.bids = snapshot.bids;
    this.asks = snapshot.asks;
    this.halted = snapshot.halted;
    this.prices = new Map(Object.entries(snapshot.prices));
    this.latest = new Map(snapshot.latest.map((event) => [event.type, event]));
    const fresh = events.filter(({ seq }) => seq > this.#tapeSeq).reverse();
    this.#tapeSeq = fresh[0]?.seq ?? this.#tapeSeq;
    this.tape = [...fresh.filter(({ type }) => type === "trade"), ...this.tape].slice(
      0,
      TAPE_LENGTH,
    );
    for (const news of fresh.filter(({ type }) => type === "news").reverse()) {
      remember(this.news, news, TAPE_LENGTH);
    }
    remember(this.news, this.latest.get("news"), TAPE_LENGTH);
    remember(this.batches, this.latest.get("batch"), BATCHES_KEPT);
    for (const [instrument, rows] of Object.entries(candles)) this.addCandles(instrument, rows);
  }

  /** [t, open, high, low, close, volume] for each second with a print, oldest first. */
  candles(instrument = this.charted) {
    if (!this.#candles.has(instrument)) this.#candles.set(instrument, []);
    return this.#candles.get(instrument);
  }

  addCandles(instrument, rows) {
    if (!rows.length) return;
    const kept = this.candles(instrument);
    const newer = [];
    while (kept.length && kept.at(-1)[0] >= rows[0][0]) newer.unshift(kept.pop());
    kept.push(...rows.map((row) => row.map(Number)), ...newer.filter(([t]) => t > rows.at(-1)[0]));
    kept.splice(0, kept.length - CANDLES_KEPT);
  }
}

/** Put an event at the head of a list that runs newest first, unless it is there already. */
function remember(events, event, most) {
  if (event && event.seq > (events[0]?.seq ?? 0)) events.unshift(event);
  events.splice(most);
}
