// The report for sign-off, of a panel or of all an asset's panels. It is read once and stands still, for printing.

import { Outage, Refusal, everyItem, get, panelPath, session } from "./api.js";
import { badges, notice, warningTitle } from "./conditions.js";
import { frontCard } from "./crack_front.js";
import { button, card, h, linkButton, panelHref, progress, stillTable } from "./dom.js";
import { NONE, count, date, dateAndTime, life, plural, risk } from "./format.js";
import { checkbox } from "./forms.js";
import { modelSchema, serviceVersion } from "./model/schema.js";
import { modelSummary } from "./model/summary.js";
import { crackChart, depthChart, lifeChart, readingsChart, sizeLetter, survivalChart } from "./panel_charts.js";
import { pastTables } from "./panel_past.js";
import { readDetails, readPapers, readStanding } from "./panel_reading.js";
import { posteriorCard } from "./posterior.js";
import { contentOf, sensorOf } from "./records.js";
import { figures, hasFlownOn, notices, todayTable } from "./standing.js";
import { stillChart } from "./still_chart.js";
import { SYSTEMS, length, system } from "./units.js";

const LISTED_RECORDS = 500;
const TRIES = 4;
const MOST_IN_FULL = 200;

const facts = (pairs) => h("dl.facts", {}, pairs.filter(([, value]) => value).map(([title, value]) => h("div", {}, h("dt", {}, title), h("dd", {}, value))));
const issued = () => [["Issued", `${dateAndTime(Date.now())}${session.caller.name ? ` by ${session.caller.name}` : ""}`], ["Software", `Striation ${serviceVersion()}`], ["Units", SYSTEMS[system.value]]];

/** Everything of one panel, read again if a record comes in between, so that all of it is of one revision. */
async function readPanel(id) {
  for (let tries = 1; ; tries++) {
    const [standing, alerts] = await readStanding(id);
    const [details, papers, listed] = await Promise.all([readDetails(standing), readPapers(id), get(`${panelPath(id)}/measurements`, { order: "desc", retracted: true, limit: LISTED_RECORDS })]);
    const { revision } = await get(`${panelPath(id)}/rul`);
    if (revision === standing.revision || tries === TRIES) return { ...details, ...papers, standing, alerts, listed, revision };
  }
}

function assumptions({ panel: { model, template }, standing }, catalogue) {
  const source = (forms, name) => forms.find((form) => form.name === name)?.source;
  const ready = catalogue.templates.find(({ name }) => name === template);
  const lines = [
    "Life at 95% is the number of further load cycles that the panel survives with 95% probability, given this model and these records. It holds no safety factor, and is rounded down.",
    standing.future_load === "recent" ? `The load to come is like that of the last ${plural(model.future.window_cycles, "cycle")}.` : "The load to come is the one that the model declares.",
    `There is one crack, which grows by fatigue under linear-elastic fracture mechanics. ${model.retardation ? "Overloads retard it, as the model says." : "No credit is taken for retardation."}`,
    `The source of K: ${source(catalogue.geometries, model.geometry.kind)}. The source of the growth law: ${source(catalogue.laws, model.growth.law)}.`,
    !model.growth.scatter && "The crack follows its law with no scatter, which makes the bounds narrower than real cracks warrant.",
    standing.cycles_per_day && `Dates take ${Number(standing.cycles_per_day.toPrecision(3))} cycles a day (${standing.cycles_per_day_source}) from the last record on, and are in UTC.`,
    ready && `The ready-made template ${ready.name} comes from: ${ready.source}. ${ready.assumed}`,
  ];
  return h("ul", {}, lines.map((line) => line && h("li", {}, line)));
}

function recordTable({ listed, panel: { model } }) {
  const remark = (record) => [record.retracted && "retracted", record.outlier && "outlier, set aside", Number.isFinite(record.sent_cycle) && `sent as cycle ${count(record.sent_cycle)}`, record.note];
  if (!listed.items.length) return h("p", {}, "There are none. The prognosis rests on the model alone.");
  return [
    listed.next && h("p.note", {}, `These are the last ${LISTED_RECORDS}. The export of readings has them all.`),
    stillTable("Records", [
      { title: "Cycle", kind: "number", cell: (record) => count(record.cycle) },
      { title: "Record", cell: (record) => h(record.retracted ? "s" : "span", {}, contentOf(record, model)) },
      { title: "Sensor", cell: sensorOf },
      { title: "Date", kind: "time", cell: (record) => (record.observed_at ? date(record.observed_at) : `received ${date(record.received_at)}`) },
      { title: "From", cell: (record) => record.received_by ?? NONE },
      { title: "Remark", cell: (record) => remark(record).filter(Boolean).join("; ") },
    ], listed.items.toReversed()),
  ];
}

const signatures = () => card("Sign-off", h("div.signatures", {}, ["Prepared by", "Checked by", "Approved by"].map((role) =>
  h("div", {}, h("strong", {}, role), ["Name", "Signature", "Date"].map((line) => h("small", {}, line))))));

const flowing = (section) => (section.classList.add("flowing"), section);

function panelSheet(all, catalogue, ...ending) {
  const { panel, standing, schema, alerts, revision } = all;
  const parts = [crackChart(stillChart), readingsChart(stillChart), frontCard(), depthChart(stillChart), lifeChart(stillChart), survivalChart(stillChart), posteriorCard()];
  for (const part of parts) part.update(all);
  const [crack, readings, front, depth, lives, survival, posterior] = parts.map((part) => part.element);
  const warnings = [
    revision !== standing.revision && notice("warning", "Records came while this was read", `The figures are of revision ${standing.revision}. The plots and records may run to revision ${revision}.`),
    notices(standing),
    alerts.map((alert) => notice("alert", `Open alert ${alert.rule}`, alert.message)),
  ].flat(Infinity).filter(Boolean);
  return h("article.sheet", { "aria-label": panel.id },
    h("div.masthead", {}, h("small", {}, "Fatigue-crack prognosis of a panel"), h("div.heading", {}, h("h1", {}, panel.id), h("span.badges", {}, badges(standing)))),
    facts([
      ["Asset", panel.asset], ["Template", panel.template], ["Tags", Object.entries(panel.tags).map((tag) => tag.join(": ")).join("; ")],
      ["Revision", `${standing.revision}, of ${dateAndTime(standing.updated_at)}`],
      ["Last record", standing.measurements ? `cycle ${count(standing.cycle)}, ${date(standing.last_record_at)}` : "none"],
      ["Life", `${panel.life}, from cycle ${count(panel.start_cycle)}, with ${plural(standing.measurements, "record")}`], ...issued(),
    ]),
    card("Bounds", h("dl.figures", {}, figures(standing, sizeLetter(panel.model))), hasFlownOn(standing) && todayTable(standing)),
    card("Warnings", warnings.length ? warnings : h("p", {}, "There are none.")),
    crack, readings, h("div.pair", {}, front, depth), h("div.pair", {}, lives, survival),
    posterior, card("Assumptions", assumptions(all, catalogue)), card("Model", modelSummary(schema, panel.model)),
    flowing(card("Records", recordTable(all))), flowing(card("Lives and changes", pastTables(all))), ending);
}

function assetSheet(asset, items, { probability_any_critical: any, panels_without_pace } = {}) {
  const dated = items.filter(({ due_on }) => due_on).toSorted((one, other) => one.due_at.localeCompare(other.due_at));
  const remarks = (item) => [...item.warnings.map(warningTitle), item.lagging_sections?.length > 0 && "Behind its template"].filter(Boolean).join("; ");
  return h("article.sheet", { "aria-label": asset },
    h("div.masthead", {}, h("small", {}, "Fatigue-crack prognosis of an asset"), h("h1", {}, asset)),
    facts([
      ["Active panels", count(items.length)],
      ["First due", dated.length ? `${dated[0].panel_id}, on ${date(dated[0].due_on)}${dated.length < items.length ? ` (${count(items.length - dated.length)} have no date)` : ""}` : "none has a date"],
      ["Any critical in 30 days", Number.isFinite(any) ? `${risk(any)}, if they fail independently` : `unknown: ${plural(panels_without_pace ?? items.length, "panel")} without cycles a day`],
      ...issued(),
    ]),
    flowing(card("Panels, most urgent first", h("p.note", {}, "Lives are in cycles from each panel’s last record, and are rounded down."), stillTable("Panels", [
      { title: "Panel", cell: (item) => item.panel_id },
      { title: "Condition", cell: (item) => [badges(item), h("small", {}, remarks(item))] },
      { title: "Revision", kind: "number", cell: (item) => item.revision },
      { title: "Cycle", kind: "number", cell: (item) => count(item.cycle) },
      { title: "Crack", kind: "number", cell: (item) => length(item.crack_mm.median) },
      { title: "Life at 95%", kind: "number", cell: (item) => h("strong", {}, life(item.rul.r95)) },
      { title: "At 99%", kind: "number", cell: (item) => life(item.rul.r99) },
      { title: "Due", kind: "time", cell: (item) => date(item.due_on) },
    ], items))),
    signatures());
}

/** The foot of each printed page names the report. */
function footed(signal, text) {
  const { style } = document.documentElement;
  style.setProperty("--foot", `"${CSS.escape(`${text} · issued ${dateAndTime(Date.now())}`)}"`);
  signal.addEventListener("abort", () => style.removeProperty("--foot"));
}

const tools = (back, ...more) => h("div.actions.tools", {}, more, linkButton("Back", back), button("Print", () => print(), { class: "primary" }));

export function panelReportPage({ signal, once }, id) {
  return [once(() => Promise.all([readPanel(id), get("catalogue")]), ([all, catalogue]) => {
    footed(signal, `${id} · revision ${all.standing.revision}`);
    return [tools(panelHref(id)), panelSheet(all, catalogue, signatures())];
  })];
}

export function assetReportPage({ signal, once }, asset) {
  const bar = progress("Panels read");
  const panels = new Map();

  // What has been read is kept, so that a busy server's "try again" does not start it all over.
  async function read() {
    const [listed, catalogue, assets, alerts] = await Promise.all([
      everyItem("fleet", { asset, sort: "urgency" }), get("catalogue"), get("fleet/assets", { asset, horizon_days: 30 }), everyItem("alerts", { asset }), modelSchema(),
    ]);
    if (!listed.length) throw new Refusal(`The asset “${asset}” has no active panel.`);
    for (const { panel_id } of listed.slice(0, MOST_IN_FULL)) {
      if (signal.aborted) throw new Outage("The page was left.");
      bar.set(panels.size, Math.min(listed.length, MOST_IN_FULL));
      if (!panels.has(panel_id)) panels.set(panel_id, await readPanel(panel_id));
    }
    bar.clear();
    const items = listed.map((item) => panels.get(item.panel_id)?.standing ?? { ...item, hasAlert: alerts.some((alert) => alert.panel_id === item.panel_id) });
    return [items, catalogue, assets.items[0]];
  }

  return [bar.element, once(read, ([items, catalogue, line]) => {
    const sheets = h("div.stack", {}, items.filter((item) => panels.has(item.panel_id)).map((item) => panelSheet(panels.get(item.panel_id), catalogue)));
    const label = items.length > MOST_IN_FULL ? `The ${MOST_IN_FULL} most urgent panels in full` : "Each panel in full";
    footed(signal, asset);
    return [tools("#/assets", checkbox({ label, checked: true, onchange: ({ target }) => (sheets.hidden = !target.checked) })), assetSheet(asset, items, line), sheets];
  })];
}
