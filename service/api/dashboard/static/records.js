// A panel's records: their list, and the dialogs that add one, retract one, and record a repair.

import { Refusal, get, panelPath, post, request, session } from "./api.js";
import { announce, button, card, h, pager, show, table } from "./dom.js";
import { NONE, count, dateAndTime, life } from "./format.js";
import { dialog, field, option } from "./forms.js";
import { initialCrack, initialCrackFields } from "./register.js";

const lifeNow = ({ rul }) => `Life at 95% is now ${life(rul.r95)}${rul.r95 === null ? "" : " cycles"}.`;

function contentOf(record, sensors) {
  if (record.detected === false) return "No crack found";
  if (Number.isFinite(record.crack_mm)) {
    const isTotal = sensors?.[record.sensor ?? "default"]?.measures === "total";
    return `${Number(record.crack_mm.toPrecision(5))} mm${isTotal ? " (2a)" : ""}`;
  }
  if (record.tip_mm) return `Tip at ${record.tip_mm.x}, ${record.tip_mm.y} mm`;
  return record.load ? "Load" : "Counter";
}

export function typeReading({ id, model: { sensors } }, cycle, ondone) {
  async function submit({ missed, observed_at, ...record }) {
    if (missed) record.detected = false;
    else if (record.crack_mm === undefined) throw new Refusal("The size is missing. Give it in mm.");
    if (observed_at) record.observed_at = new Date(observed_at).toISOString();
    const { accepted, prognosis } = await post(`${panelPath(id)}/measurements`, record);
    announce(accepted ? `The reading is stored. ${lifeNow(prognosis)}` : "That reading was already on file. Nothing has changed.");
    ondone();
  }

  const form = dialog({
    title: "Add a reading",
    action: "Add",
    submit,
    fields: [
      field({ name: "cycle", label: "Cycle", kind: "number", required: true, hint: `The cumulative count; ${count(cycle)} so far` }),
      field({ name: "crack_mm", label: "Size", kind: "number", required: true }),
      field({ name: "sensor", label: "Sensor", options: Object.keys(sensors).map((name) => option(name)), value: "default" in sensors ? "default" : undefined }),
      field({ name: "observed_at", label: "Observed at", kind: "datetime-local", hint: "Local time. Empty: now" }),
      field({ name: "missed", label: "No crack found", kind: "checkbox" }),
    ],
  });

  function fitSensor() {
    const { crack_mm, missed, sensor } = form.elements;
    const { measures, detection } = sensors[sensor.value];
    show(crack_mm.labels[0], measures === "total" ? "Total length 2a (mm)" : "Crack size a (mm)");
    missed.parentNode.hidden = missed.disabled = !detection;
    crack_mm.disabled = missed.checked && !missed.disabled;
  }
  form.addEventListener("change", fitSensor);
  fitSensor();
}

export function recordRepair(id, cycle, ondone) {
  dialog({
    title: "Record a repair",
    intro: "A repair starts a new life for the panel, and cannot be undone. The old life stays on file.",
    action: "Record the repair",
    fields: [
      field({ name: "cycle", label: "Cycle of the repair", kind: "number", required: true, hint: `The cumulative count; ${count(cycle)} so far` }),
      field({ name: "note", label: "Note" }),
      initialCrackFields("What the repair leaves. Empty: as in the model"),
    ],
    async submit({ low, high, ...repair }) {
      await post(`${panelPath(id)}/repairs`, { ...repair, initial_crack_mm: initialCrack(low, high) });
      announce("The repair is recorded.");
      ondone();
    },
  });
}

function retract(id, record, content, ondone) {
  dialog({
    title: "Retract the record",
    intro: `Cycle ${count(record.cycle)}: ${content}. The prognosis will be as if it had never come. It stays on file.`,
    action: "Retract",
    fields: h("div.whole", {}, field({ name: "reason", label: "Reason" })),
    async submit(query) {
      announce(`The record is retracted. ${lifeNow(await request("DELETE", `${panelPath(id)}/measurements/${record.number}`, { query }))}`);
      ondone();
    },
  });
}

/** The current life's records, highest cycle first. `sensorsOf` gives the model's sensors, once they are known. */
export function recordList({ watch }, id, sensorsOf, ondone) {
  const content = (record) => contentOf(record, sensorsOf());
  const action = (record) => session.may("admin") &&
    button("Retract", () => retract(id, record, content(record), ondone), { "aria-label": `Retract the record at cycle ${record.cycle}` });
  const pages = pager(() => refresh());
  const rows = table("Records", [
    { title: "Cycle", kind: "number", cell: (record) => count(record.cycle) },
    { title: "Record", cell: (record) => [content(record), record.outlier && h("span.tag.outlier", {}, "outlier")] },
    { title: "Sensor", kind: "name", cell: (record) => (["Load", "Counter"].includes(content(record)) ? NONE : record.sensor ?? "default") },
    { title: "Time", kind: "time", cell: (record) => [dateAndTime(record.observed_at ?? record.received_at), h("small", {}, record.received_by && `from ${record.received_by}`)] },
    { title: "Change", kind: "number", cell: (record) => (record.retracted ? "Retracted" : action(record)) },
  ], (record) => record.number);
  const refresh = watch({
    read: () => get(`${panelPath(id)}/measurements`, { order: "desc", retracted: true, limit: 8, cursor: pages.cursor }),
    draw(page) {
      rows.fill(page.items, "No records yet. The prognosis rests on the model alone.");
      pages.turnedTo(page);
    },
    seconds: 30,
    onPush: false,
  });
  return { element: card("Records", rows.element, pages.element), refresh, rewind: pages.rewind };
}
