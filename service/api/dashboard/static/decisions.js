// Questions about a panel's future. They store nothing.

import { panelPath, post, request } from "./api.js";
import { notice, warningTitle } from "./conditions.js";
import { h, show } from "./dom.js";
import { count, life, plural, risk, significant } from "./format.js";
import { field, form, option } from "./forms.js";
import { unitOf } from "./units.js";

const LOAD_FIELDS = {
  pressure: { pressure_mpa: "Pressure", radius_mm: "Radius", thickness_mm: "Thickness" },
  stress: { max_mpa: "Maximum", min_mpa: "Minimum" },
  force: { max_kn: "Maximum", min_kn: "Minimum" },
};

const number = (name, label, more) => field({ name, label, kind: "number", required: true, ...more });
const horizonField = () => number("horizon_cycles", "Service left (cycles)", { required: false, placeholder: "no end" });
const costFields = () => [number("repair", "Cost of a repair"), number("failure", "Cost of a failure")];

/** `ask` returns the service's answer and a sentence for it. An answer goes when its question is edited. */
function question(title, fields, ask) {
  const result = h("div", { role: "status" });
  async function submit(values) {
    show(result);
    const [answer, sentence] = await ask(values);
    show(result, h("p.answer", {}, sentence, h("small", {}, `From the records up to cycle ${count(answer.cycle)}.`)),
      answer.warnings.map((warning) => notice("warning", warningTitle(warning), warning.message)));
  }
  return h("section.question", { "aria-label": title, oninput: () => show(result) }, h("h3", {}, title), form(submit, fields, h("button", {}, "Work it out")), result);
}

export function questions({ id, model }) {
  const path = panelPath(id);
  const level = model.loading.blocks?.[0] ?? model.loading.cycle ?? model.loading;
  // A load of any other kind, such as a spectrum, is asked about as one cycle of what it gives.
  const kind = Object.hasOwn(LOAD_FIELDS, level.kind) ? level.kind : level.scale_kn ? "force" : "stress";
  const given = (name) => (level === model.loading && typeof level[name] === "number" ? level[name] : undefined);
  return [
    question("Another load from now on", Object.entries(LOAD_FIELDS[kind]).map(([name, label]) => number(name, label, { value: given(name), unit: unitOf(name) })), async (values) => {
      const answer = await post(`${path}/what-if`, { loading: { kind, ...values } });
      const { r95, r99, median } = answer.rul;
      return [answer, `Life in cycles would be ${life(r95)} at 95%, and ${life(r99)} at 99%. Median: ${life(median)}.`];
    }),
    question("Risk per cycle", number("risk_limit", "Highest probability of failure in a cycle", { value: "1e-7" }), async (query) => {
      const answer = await request("GET", `${path}/risk`, { query: { ...query, points: 2 } });
      const { last_cycle, cycle } = answer;
      if (last_cycle === null) return [answer, "The risk never passes that limit."];
      if (last_cycle === cycle) return [answer, "The very next cycle is over that limit."];
      return [answer, `The risk stays under it until cycle ${count(last_cycle)}: ${plural(last_cycle - cycle, "more cycle")}.`];
    }),
    question("Cheapest repair", [costFields(), horizonField()], async ({ horizon_cycles, ...costs }) => {
      const answer = await post(`${path}/cheapest-repair`, { costs, horizon_cycles });
      return [answer, `Repair at cycle ${count(answer.repair_cycle)}. The probability of failure before then is ${risk(answer.probability_of_failure)}. This knows no safety limit.`];
    }),
    question("Value of one more inspection", [
      costFields(), number("inspection", "Cost of the inspection"), number("cycle", "At cycle"), horizonField(),
      field({ name: "sensor", label: "With sensor", options: Object.keys(model.sensors).map((name) => option(name)) }),
    ], async ({ horizon_cycles, cycle, sensor, ...costs }) => {
      const answer = await post(`${path}/inspection-value`, { costs, cycle, sensor, horizon_cycles });
      return [answer, `${answer.net_value > 0 ? "It pays" : "It does not pay"}: it saves ${significant(answer.value)}, and ${significant(answer.net_value)} after its cost.`];
    }),
  ];
}
