// What the records say of the model's uncertain parameters.

import { card, h, show, table } from "./dom.js";
import { significant } from "./format.js";

const STRONG = 0.3;
const MOST_PAIRS = 6;

function strongPairs(correlation) {
  const names = Object.keys(correlation);
  const pairs = names.flatMap((one, index) => names.slice(index + 1).map((other) => ({ one, other, value: correlation[one][other] })));
  return pairs.filter(({ value }) => Math.abs(value) >= STRONG).sort((a, b) => Math.abs(b.value) - Math.abs(a.value)).slice(0, MOST_PAIRS);
}

export function posteriorCard() {
  const column = (title, name) => ({ title, kind: "number", cell: ([, moments]) => significant(moments[name]) });
  const rows = table("Posterior", [
    { title: "Parameter", kind: "name", cell: ([name]) => name },
    column("5%", "p05"), column("Median", "median"), column("95%", "p95"), column("SD", "sd"),
  ], ([name]) => name);
  const notes = h("div");

  function update({ posterior, prognosis, panel: { model: { growth, estimator } } }) {
    const pairs = strongPairs(posterior.correlation);
    rows.fill(Object.entries(posterior.parameters), "The model has no uncertain parameter.");
    show(notes,
      pairs.length > 0 && h("p.note", {}, `Strongest correlations: ${pairs.map(({ one, other, value }) => `${one} with ${other}, ${value.toFixed(2)}`).join("; ")}.`),
      h("p.note", {}, `Law: ${growth.law}, with the rate in ${growth.rate_unit} a cycle and K in ${growth.k_unit}. `,
        `Method: ${estimator.method}, with ${prognosis.effective_samples} effective samples.`));
  }
  return { element: card("Posterior", rows.element, notes), update };
}
