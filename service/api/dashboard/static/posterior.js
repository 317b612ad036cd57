// What the records say of the model's uncertain parameters, beside what the model said before them.

import { card, h, show, svg, table } from "./dom.js";
import { NONE, count, significant } from "./format.js";
import { parameterPath, parameterTitle } from "./model/lines.js";
import { pointsOf } from "./model/quantities.js";
import { valueAt } from "./model/schema.js";
import { choiceTitle } from "./model/words.js";
import { labelled, unitOf } from "./units.js";

const STRONG = 0.3;
const MOST_PAIRS = 6;
const WIDTH = 110;

/** The 5% and 95% points of a parameter's prior, on the scale on which it is drawn. */
function priorOf(model, name) {
  const prior = valueAt(model, parameterPath(model, name));
  const [points, scale] = [pointsOf(prior), prior?.kind?.startsWith("log") ? Math.log : Number];
  return points && { scale, ends: [scale(points[0]), scale(points[2])] };
}

/** The posterior's range as a solid bar, within the outline of the prior's. */
function narrowing({ p05, median, p95 }, { scale, ends }) {
  const now = [p05, median, p95].map((value) => scale(value));
  const [least, most] = [Math.min(ends[0], now[0]), Math.max(ends[1], now[2])];
  const x = (value) => 2 + ((WIDTH - 4) * (value - least)) / (most - least || 1);
  const box = (name, low, high, y) => svg("rect", { class: name, x: x(low), width: Math.max(x(high) - x(low), 1), y, height: 16 - 2 * y, rx: 2 });
  const label = `${Math.round((100 * (now[2] - now[0])) / (ends[1] - ends[0] || 1))}% of the prior’s width`;
  return svg("svg", { class: "narrowing", width: WIDTH, height: 16, role: "img", "aria-label": label },
    svg("title", {}, label), box("prior", ...ends, 1), box("posterior", now[0], now[2], 5), box("median", now[1], now[1], 2));
}

function strongPairs(correlation) {
  const names = Object.keys(correlation);
  const pairs = names.flatMap((one, index) => names.slice(index + 1).map((other) => ({ one, other, value: correlation[one][other] })));
  return pairs.filter(({ value }) => Math.abs(value) >= STRONG).sort((a, b) => Math.abs(b.value) - Math.abs(a.value)).slice(0, MOST_PAIRS);
}

export function posteriorCard() {
  const rows = table("Posterior", [
    { title: "Parameter", kind: "name", cell: ({ name, title, unit }) => h("span", { title: name }, labelled(title, unit)) },
    { title: "Median", kind: "number", cell: ({ median, p05, p95, unit: { size } }) => [h("strong", {}, significant(median / size)), h("small", {}, `${significant(p05 / size)} to ${significant(p95 / size)}`)] },
    { title: "Against the prior", cell: (parameter) => (parameter.prior ? narrowing(parameter, parameter.prior) : NONE) },
  ], ({ name }) => name);
  const notes = h("div");

  function update({ schema, posterior, prognosis, panel: { model } }) {
    const { growth, estimator } = model;
    const titleOf = (name) => parameterTitle(schema, model, name);
    const parameters = Object.entries(posterior.parameters).map(([name, moments]) => ({ name, ...moments, title: titleOf(name), unit: unitOf(name), prior: priorOf(model, name) }));
    const pairs = strongPairs(posterior.correlation);
    rows.fill(parameters, "The model has no uncertain parameter.");
    show(notes,
      parameters.length > 0 && h("p.note", {}, "Ranges run from 5% to 95%. The outline is the prior’s, and the solid bar what the records leave of it."),
      pairs.length > 0 && h("p.note", {}, `Strongest correlations: ${pairs.map(({ one, other, value }) => `${titleOf(one)} with ${titleOf(other)}, ${value.toFixed(2)}`).join("; ")}.`),
      h("p.note", {}, `Law: ${growth.law}, with the rate in ${growth.rate_unit}/cycle and K in ${choiceTitle("k_unit", growth.k_unit)}. `,
        `Method: ${estimator.method}, with ${count(prognosis.effective_samples)} effective samples.`));
  }
  return { element: card("Posterior", rows.element, notes), update };
}
