// Each service's health, and how far each market's readers lag.

import { h } from "../ui/dom.js";
import { figure, words } from "../ui/format.js";
import { badge, cell, numberCell, panel, quoted, table } from "../ui/widgets.js";

const SLOW_SECONDS = 1;

export function servicesTab(operator) {
  const { missing = [], replicas = [], lags = [] } = operator.read("/v1/services") ?? {};
  const absent = missing.filter(
    (service) => !replicas.some((replica) => replica.service === service),
  );
  const rows = [
    ...absent.map((service) =>
      h("tr", cell(service), cell(badge("Down", "warning")), cell({ colspan: 3 })),
    ),
    ...replicas.map(({ service, name, pid, ready, markets }) =>
      h(
        "tr",
        cell(service),
        cell(ready ? badge("Ready", "on") : badge("Starting", "warning")),
        cell({ class: "dim" }, name),
        numberCell({ class: "dim" }, pid),
        cell({ class: "name" }, quoted(markets.join(", "))),
      ),
    ),
  ];
  const verdict = missing.length
    ? badge(`${missing.length} not ready`, "warning")
    : replicas.length > 0 && badge("All ready", "on");
  return [
    panel(
      "Services",
      { tools: verdict },
      table(["Service", "State", "Replica", ">Process", "Markets"], rows, "Asking…"),
    ),
    lagPanel(lags),
  ];
}

function lagPanel(lags) {
  const readers = [...new Set(lags.flatMap(({ behind }) => Object.keys(behind)))];
  const rows = lags.map(({ market, seq, waiting_seconds: wait, behind }) =>
    h(
      "tr",
      cell(market),
      numberCell(figure(seq)),
      numberCell({ class: wait > SLOW_SECONDS && "warning" }, `${figure(wait * 1000)} ms`),
      readers.map((reader) => numberCell(figure(behind[reader]))),
    ),
  );
  const headings = [
    "Market",
    ">Events",
    ">Longest wait",
    ...readers.map((reader) => `>${words(reader)}`),
  ];
  return panel(
    "Lag",
    { tools: "By reader: events not yet stored" },
    table(headings, rows, "There are no markets."),
  );
}
