// When to inspect: the risk in each coming cycle, with the saw-tooth of a plan. It stores nothing.

import { Refusal, panelPath, post } from "./api.js";
import { COLOURS } from "./chart.js";
import { notice, warningTitle } from "./conditions.js";
import { card, h, show, table } from "./dom.js";
import { count, plural, risk } from "./format.js";
import { field, form } from "./forms.js";
import { unitOf } from "./units.js";

const POINTS = 200;
const DECADES_BELOW = 3;
const TAILS = "Figures this small rest on the tails of the model’s distributions, which no record has checked. The band is the error of the sampling alone.";
const LINES = [
  { label: "Risk, with two standard errors", colour: COLOURS.blue, band: true },
  { label: "Extrapolated", colour: COLOURS.violet, dash: [2, 3] },
  { label: "Limit", colour: COLOURS.red, dash: [6, 4] },
];

const number = (name, label, more) => field({ name, label, kind: "number", ...more });
const sized = (name, label, placeholder) => number(name, label, { unit: unitOf(name), placeholder });
const some = (values) => Object.values(values).some((value) => value !== undefined);

function countsIn(text) {
  // A comma may set off thousands or cycles, so it is not guessed at.
  if (/^\d+(\s+\d+)*$/.test(text)) return text.split(/\s+/).map(Number);
  throw new Refusal(`Inspect at is “${text}”. Write whole cycles with spaces between them and no commas, such as 6000 12000.`);
}

function questionOf({ risk_limit, horizon_cycles, location_mpa, scale_mpa, cycles, ...method }) {
  const peak = { location_mpa, scale_mpa };
  const inspections = { ...method, cycles: cycles && countsIn(cycles) };
  return { risk_limit, horizon_cycles, points: POINTS, peak: some(peak) ? peak : undefined, inspections: some(inspections) ? inspections : undefined };
}

function sentence({ cycle, last_cycle, inspections, warnings }, asked) {
  const isPlanned = asked.inspections && !asked.inspections.cycles;
  const holds = last_cycle === null ? "The risk never passes the limit."
    : last_cycle === cycle ? "The very next cycle is over the limit."
      : `The risk stays under the limit until cycle ${count(last_cycle)}.`;
  if (!isPlanned) return holds;
  if (warnings.some(({ code }) => code === "no_safe_plan")) return `No plan reaches the end of the service. ${holds}`;
  if (!inspections.length) return `No inspection is needed. ${holds}`;
  const next = inspections[0].cycle === cycle ? "Inspect before the next cycle" : `Inspect next by cycle ${count(inspections[0].cycle)}`;
  return `${next}. The plan has ${plural(inspections.length, "inspection")}. ${holds}`;
}

/** The chart is drawn in powers of ten. A risk below its foot is drawn along it. */
function content({ points, risk_limit, inspections }) {
  const limit = Math.log10(risk_limit);
  const bottom = Math.floor(limit) - DECADES_BELOW;
  const power = (value) => Math.max(Math.log10(Math.max(value, 0)), bottom);
  const isSure = (point) => point.resolved || power(point.risk) === bottom;
  const rows = [
    points.map(({ cycle, risk: value, standard_error }, index) => (isSure(points[index]) ? [cycle, ...[0, -2, 2].map((errors) => power(value + errors * standard_error))] : [cycle, null, null, null])),
    points.map((point, index) => [point.cycle, points.slice(Math.max(index - 1, 0), index + 2).every(isSure) ? null : power(point.risk)]),
    [points[0], points.at(-1)].map(({ cycle }) => [cycle, limit]),
  ];
  const tops = points.filter(({ cycle }) => inspections.some((each) => each.cycle === cycle)).map((point) => [point.cycle, power(point.risk)]);
  const top = Math.min(Math.ceil(Math.max(limit + 0.5, ...points.map((point) => power(point.risk)))), 0);
  return { rows, bottom, top, marks: [{ label: "Inspection", shape: "triangle", colour: COLOURS.ink, points: tops }], summary: TAILS };
}

/** `make` gives a chart. An answer goes when its question is edited, and when the panel has changed. */
export function riskCard(make, id) {
  let curve = null;
  const finds = table("Inspections", [
    { title: "Inspect after cycle", kind: "number", cell: ({ cycle }) => count(cycle) },
    { title: "Chance of a find", kind: "number", cell: ({ probability_of_find }) => risk(probability_of_find) },
  ], ({ cycle }) => cycle);
  const words = h("div", { role: "status" });
  const result = h("div.stack", { hidden: true });
  let turn = 0;

  function clear(...why) {
    turn += 1;
    result.hidden = true;
    show(words, ...why);
  }

  async function submit(values) {
    clear();
    const [own, asked] = [turn, questionOf(values)];
    const answer = await post(`${panelPath(id)}/risk`, asked);
    if (own !== turn) return show(words, h("p.note", {}, "The question or the panel changed meanwhile. Work it out again."));
    show(words, h("p.answer", {}, sentence(answer, asked), h("small", {}, `From the records up to cycle ${count(answer.cycle)}.`)),
      answer.warnings.map((warning) => notice("warning", warningTitle(warning), warning.message)));
    result.hidden = false;
    curve ??= make({ title: "Risk against cycles", unit: "Risk in one cycle", lines: LINES, format: (power) => (10 ** power).toExponential(1), height: 280, decades: true });
    result.replaceChildren(curve.element, finds.element);
    curve.draw(content(answer));
    finds.fill(answer.inspections);
    finds.element.hidden = !answer.inspections.length;
  }

  const fields = [
    number("risk_limit", "Highest risk in a cycle", { value: "1e-7", required: true }),
    number("horizon_cycles", "Plan ahead (cycles)", { placeholder: "the median life" }),
    field({ name: "cycles", label: "Inspect at (cycles)", placeholder: "as few as will do" }),
    sized("a50_mm", "Found half of the time", "no inspections"),
    sized("a90_mm", "Found nine times in ten"),
    number("probability_done", "Chance that it is done", { placeholder: "1" }),
    sized("repair_crack_mm", "Flaw after a repair", "as the model’s first"),
    sized("location_mpa", "Peak stress, Gumbel location", "no random peak"),
    sized("scale_mpa", "Peak stress, Gumbel scale"),
  ];
  const question = h("div.question", { oninput: () => clear() }, form(submit, fields, h("button", {}, "Plan")), words);
  const element = card("Risk and inspections", h("div.questions.single", {}, question, result));

  let model = null;
  function update({ panel }) {
    // New records leave an answer in place, since it names the cycle that it is from.
    const now = JSON.stringify([panel.life, panel.model]);
    if (now !== model) clear();
    model = now;
  }
  return { element, update };
}
