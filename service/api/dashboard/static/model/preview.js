// What a model says before any record, kept up with the typing: its fan, its life, and what matters most to it.

import { Outage, request } from "../api.js";
import { chart } from "../chart.js";
import { remarkNotices } from "../conditions.js";
import { h, show } from "../dom.js";
import { life } from "../format.js";
import { crackChart } from "../panel_charts.js";
import { system } from "../units.js";
import { parameterTitle } from "./lines.js";

const PAUSE_MS = 450;
const RETRY_MS = 3000;
const MOST_INPUTS = 5;

// The service speaks of its own units, in which nothing is typed here.
const inPagesUnits = (remark) => (remark.code === "check_units" && system.value !== "mm"
  ? { ...remark, message: `${remark.message} This page converts for you, so type each value in the unit that stands beside it.` }
  : remark);

function influenceList(schema, model, influences = []) {
  const item = ({ input, share, effect }) => h("li", {},
    h("span", {}, parameterTitle(schema, model, input), h("small", {}, `A higher value ${effect} the life`)),
    h("meter", { value: share, "aria-hidden": "true" }), h("strong", {}, `${Math.round(100 * share)}%`));
  const notable = influences.filter(({ share }) => share >= 0.005).slice(0, MOST_INPUTS);
  return notable.length > 0 && [
    h("h3", {}, "What matters most"),
    h("p.note", {}, "Each uncertain input’s share of the spread in life. Knowing the first better narrows the bounds most."),
    h("ul.influences", { "aria-label": "What matters most" }, notable.map(item)),
  ];
}

/** `explain` turns a refusal into what is shown, and is called with null once the model is sound. */
export function preview({ signal, schema, explain }) {
  const status = h("div", { role: "status" });
  const numbers = h("dl.lives");
  const remarks = h("div");
  const influences = h("div");
  const fan = crackChart((settings) => chart({ signal, ...settings }), 210);
  const result = h("div.section", { hidden: true }, numbers, remarks, fan.element, influences);
  const element = h("section.card.preview", { "aria-label": "Preview" }, h("h2", {}, "Preview"), h("p.note", {}, "From the model alone, before any record."), status, result);
  let [wanted, timer, isAsking] = [null, null, false];

  function draw({ model, start_cycle = 0 }, { prognosis, forecast, ...more }) {
    const lives = [["Life at 95%", "r95"], ["At 99%", "r99"], ["Median", "median"]];
    show(status);
    show(numbers, lives.map(([title, name]) => h("div", {}, h("dt", {}, title), h("dd", {}, h("strong", {}, life(prognosis.rul[name])), h("small", {}, "cycles")))));
    show(remarks, remarkNotices([...(more.remarks ?? []).map(inPagesUnits), ...prognosis.warnings]));
    show(influences, influenceList(schema, model, more.influences));
    result.hidden = false;
    fan.update({ panel: { model, start_cycle }, prognosis, forecast, history: [prognosis], records: [] });
  }

  // One question at a time, so that quick typing cannot pile work on the server.
  async function ask() {
    const body = wanted;
    if (isAsking || !body || signal.aborted) return;
    isAsking = true;
    const { answer, error } = await request("POST", "preview", { body, query: { explain: true } }).then((answer) => ({ answer }), (error) => ({ error }));
    isAsking = false;
    if (signal.aborted) return;
    if (body !== wanted) return ask();
    element.ariaBusy = null;
    const words = explain(error ?? null);
    if (answer) return draw(body, answer);
    result.hidden = true;
    show(status, h("p.problem", {}, words));
    if (error instanceof Outage) timer = setTimeout(ask, RETRY_MS);
  }

  return {
    element,
    /** Show what this body of POST /v1/preview gives. Until then the old figures are dimmed. */
    update(body) {
      wanted = structuredClone(body);
      element.ariaBusy = true;
      if (result.hidden) show(status, h("p.note", {}, "Working it out…"));
      clearTimeout(timer);
      timer = setTimeout(ask, PAUSE_MS);
    },
    /** Show no figures, but what is still needed. */
    wait(needed) {
      [wanted, element.ariaBusy, result.hidden] = [null, null, true];
      show(status, h("div.report", {}, h("strong", {}, "Still needed"), h("ul", {}, needed.map((each) => h("li", {}, each)))));
    },
  };
}
