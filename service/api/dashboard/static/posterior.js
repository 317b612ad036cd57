// What the records say of the model's uncertain parameters, beside what the model said before them.

import { card, h, show, svg, table } from "./dom.js";
import { NONE, count, significant } from "./format.js";

const STRONG = 0.3;
const MOST_PAIRS = 6;
const Z95 = 1.645;
const WIDTH = 110;
const TITLES = {
  c: "Growth coefficient c",
  m: "Growth exponent m",
  initial_crack_mm: "Initial crack, mm",
  "failure.crack_mm": "Critical size, mm",
  "failure.toughness_mpa_sqrt_m": "Toughness, MPa√m",
};
const K_UNITS = { mpa_sqrt_m: "MPa√m", mpa_sqrt_mm: "MPa√mm", ksi_sqrt_in: "ksi√in" };
// A prior's 5% and 95% points, on the scale on which it is drawn.
const inner = (low, high) => [0.05, 0.95].map((share) => low + share * (high - low));
const PRIORS = {
  uniform: ({ low, high }) => ({ scale: Number, ends: inner(low, high) }),
  log_uniform: ({ low, high }) => ({ scale: Math.log, ends: inner(Math.log(low), Math.log(high)) }),
  normal: ({ mean, sd }) => ({ scale: Number, ends: [-Z95, Z95].map((z) => mean + z * sd) }),
  lognormal: ({ median, log_sd }) => ({ scale: Math.log, ends: [-Z95, Z95].map((z) => Math.log(median) + z * log_sd) }),
};

const titleOf = (name) => (Object.hasOwn(TITLES, name) ? TITLES[name] : name.replaceAll(/[._]/g, " "));

/** A parameter is named by its path in the model, but for those of the growth law. */
function priorOf(model, name) {
  const prior = model.growth[name] ?? name.split(".").reduce((part, step) => part?.[step], model);
  const isTruncated = prior?.kind === "normal" && (Number.isFinite(prior.low) || Number.isFinite(prior.high));
  return isTruncated ? undefined : PRIORS[prior?.kind]?.(prior);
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
    { title: "Parameter", kind: "name", cell: ({ name }) => h("span", { title: name }, titleOf(name)) },
    { title: "Median", kind: "number", cell: ({ median, p05, p95 }) => [h("strong", {}, significant(median)), h("small", {}, `${significant(p05)} to ${significant(p95)}`)] },
    { title: "Against the prior", cell: (parameter) => (parameter.prior ? narrowing(parameter, parameter.prior) : NONE) },
  ], ({ name }) => name);
  const notes = h("div");

  function update({ posterior, prognosis, panel: { model } }) {
    const { growth, estimator } = model;
    const parameters = Object.entries(posterior.parameters).map(([name, moments]) => ({ name, ...moments, prior: priorOf(model, name) }));
    const pairs = strongPairs(posterior.correlation);
    rows.fill(parameters, "The model has no uncertain parameter.");
    show(notes,
      parameters.length > 0 && h("p.note", {}, "Ranges run from 5% to 95%. The outline is the prior’s, and the solid bar what the records leave of it."),
      pairs.length > 0 && h("p.note", {}, `Strongest correlations: ${pairs.map(({ one, other, value }) => `${one} with ${other}, ${value.toFixed(2)}`).join("; ")}.`),
      h("p.note", {}, `Law: ${growth.law}, with the rate in ${growth.rate_unit}/cycle and K in ${K_UNITS[growth.k_unit]}. `,
        `Method: ${estimator.method}, with ${count(prognosis.effective_samples)} effective samples.`));
  }
  return { element: card("Posterior", rows.element, notes), update };
}
