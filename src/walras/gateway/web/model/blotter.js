// One account's orders and fills in one market.

const FILLS_KEPT = 60;
const STATE_EVENTS = ["specialist_seat", "specialist_request", "cds_role"];

export class Blotter {
  orders = new Map();

  /** The exchange keeps no list of past fills, so `saved` carries them across a reload. */
  constructor(market, saved) {
    this.market = market;
    this.fills = saved?.fills ?? [];
    /** The newest event of each type that says what part the account plays. */
    this.latest = saved?.latest ?? {};
    /** How much each open flow order has bought so far. */
    this.bought = new Map(saved?.bought);
  }

  save() {
    const bought = [...this.bought].filter(([id]) => this.orders.has(id));
    return { fills: this.fills, latest: this.latest, bought };
  }

  apply(event) {
    const order = this.orders.get(event.id);
    const { id, side, qty, price, details } = event;
    if (event.type === "accepted") {
      this.orders.set(id, { id, side, qty, price, details });
    } else if (event.type === "cds_carried") {
      this.orders.set(id, { id, side, qty, price, details: { kind: "carried" } });
    } else if (event.type === "amended" && order) {
      Object.assign(order, { qty, price, details: { ...order.details, ...details } });
    } else if (event.type === "triggered" && order) {
      order.details = null;
    } else if (event.type === "cancelled") {
      this.#leave(id, "0");
    } else if (event.type === "orders") {
      this.orders = new Map(event.orders.map((each) => [each.id, each]));
    } else if (event.type === "flow_fills") {
      this.#applyBatch(event);
    } else if (event.type === "transfer") {
      this.#record(event, { reason: event.reason, cash: event.cash });
    } else if (isFill(event)) {
      this.#leave(id, event.left);
      this.#record(event, { instrument: this.market.instrument, side, qty, price });
    } else if (STATE_EVENTS.includes(event.type)) {
      this.latest[event.type] = event;
    }
  }

  /** A flow report gives no prices. They come with the public result of its batch. */
  priceFills(batch) {
    for (const fill of this.fills) {
      if (fill.batch === batch.number) fill.price = batch.prices?.[fill.instrument];
    }
  }

  #applyBatch(report) {
    report.ids.forEach((id, index) => {
      this.bought.set(id, (this.bought.get(id) ?? 0) + Number(report.qtys[index]));
      if (report.left[index] !== null) this.#leave(id, report.left[index]);
    });
    const changes = Object.entries(report.positions).filter(([, change]) => Number(change));
    for (const [instrument, change] of changes.slice(0, FILLS_KEPT)) {
      const price = changes.length === 1 ? -report.cash / change : undefined;
      const side = change > 0 ? "buy" : "sell";
      this.#record(report, {
        instrument,
        side,
        qty: Math.abs(change),
        price,
        batch: report.number,
      });
    }
  }

  #leave(id, left) {
    if (!Number(left)) {
      this.orders.delete(id);
      this.bought.delete(id);
    } else if (this.orders.has(id)) {
      this.orders.get(id).qty = left;
    }
  }

  #record({ t, seq }, fill) {
    this.fills.unshift({ t, seq, ...fill });
    this.fills.splice(FILLS_KEPT);
  }
}

/** Also true of a design's own kind of fill, such as `cds_fill`. */
export function isFill(event) {
  return ["id", "side", "price", "qty", "left"].every((field) => field in event);
}
