// A bot with no Walras code. It buys 5 at the best offer, offers them a little higher, and stops.
//
//     node examples/bot.js [MARKET]
//
// That needs Node 22. With an older one, `npm install ws` first.

const WebSocket = globalThis.WebSocket ?? require("ws");
const url = process.env.WALRAS_URL ?? "http://127.0.0.1:8000";
const market = process.argv[2] ?? "ACME";

async function main() {
  const body = JSON.stringify({ name: `js-${Date.now()}`, code: process.env.WALRAS_JOIN_CODE });
  const joined = await (await fetch(`${url}/v1/accounts`, { method: "POST", body })).json();
  if (!joined.token) fail(joined);

  const socket = new WebSocket(`${url.replace("http", "ws")}/v1/ws`);
  const send = (message) => socket.send(JSON.stringify(message));
  let position = 0;

  function order(id, side, qty, price, tif) {
    // JSON writes NaN as null, and an order whose price is null is a market order.
    if (!Number.isFinite(price)) fail({ code: "no_price", reason: `Cannot ${side} at ${price}.` });
    const command = { type: "order", market, id, side, qty, price: price.toFixed(2), tif };
    send({ type: "request", ref: id, command });
  }

  function onEvent(event) {
    if (event.type === "rejected" || event.type === "error") fail(event);
    if (event.type === "accepted") console.log(`${event.side} ${event.qty} at ${event.price}`);
    if (event.type === "fill") {
      position += Number(event.qty) * (event.side === "buy" ? 1 : -1);
      console.log(`filled ${event.qty} at ${event.price}, holding ${position}`);
      if (position === 0) process.exit(0);
    }
  }

  let paid;
  socket.onopen = () => send({ type: "login", token: joined.token });
  socket.onclose = () => fail({ code: "closed", reason: "The connection ended." });
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    if (message.type === "welcome") {
      send({ type: "subscribe", market });
    } else if (message.type === "snapshot") {
      paid = Number(message.asks[0]?.[0]);
      order("in", "buy", 5, paid, "ioc");
    } else if (message.type === "answer") {
      message.events.forEach(onEvent); // These fills are not sent again as events.
      if (message.ref !== "in") return;
      if (position === 0) fail({ code: "missed", reason: "The offer had gone." });
      order("out", "sell", position, paid + 0.01, "gtc");
    } else {
      onEvent(message);
    }
  };
}

function fail({ code, reason }) {
  console.error(`${code}: ${reason}`);
  process.exit(1);
}

main();
