// The keyboard: B and S start an order, [ and ] change the market, and Escape leaves a field.

export function listenToKeys(trader) {
  addEventListener("keydown", (event) => {
    if (event.key === "Escape") document.activeElement.blur();
    const typing = event.target.matches("input, select, textarea");
    // Some layouts need AltGr, which reads as Ctrl and Alt together, to type a bracket.
    if (typing || event.metaKey || (event.ctrlKey && !event.altKey)) return;
    const side = { b: "buy", s: "sell" }[event.key.toLowerCase()];
    const step = { "[": -1, "]": 1 }[event.key];
    if (side) startOrder(side);
    else if (step) changeMarket(trader, step);
    else return;
    event.preventDefault();
  });
}

function startOrder(side) {
  const button = document.querySelector(`.ticket [data-value=${side}]`);
  button?.click();
  const field = button?.form.querySelector("input");
  field?.focus();
  field?.select();
}

function changeMarket(trader, step) {
  const names = [...trader.markets.keys()];
  trader.chosen = names.at((names.indexOf(trader.market?.name) + step) % names.length);
}
