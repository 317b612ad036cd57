// A panel's records: their list, and the dialogs that add one, amend one and retract one.

import { Refusal, get, panelPath, post, request, session } from "./api.js";
import { remarkNotices } from "./conditions.js";
import { announce, button, h, pager, show, table, toolCard } from "./dom.js";
import { downloadButton } from "./files.js";
import { NONE, count, dateAndTime } from "./format.js";
import { dialog, field, message, option, whole } from "./forms.js";
import { lifeNow } from "./outcomes.js";
import { measureOf, sizeLetter } from "./panel_charts.js";
import { givenLength, labelled, lengthUnit, typed } from "./units.js";

export function contentOf(record, model) {
  if (record.detected === false) return "No crack found";
  if (Number.isFinite(record.crack_mm)) {
    return givenLength(record.crack_mm) + { a: "", total: ` (2${sizeLetter(model ?? {})})`, depth: " deep" }[measureOf(record, model?.sensors)];
  }
  if (record.tip_mm) return `Tip at ${typed(record.tip_mm.x, lengthUnit(), 5)}, ${givenLength(record.tip_mm.y)}`;
  return record.load ? "Load" : "Counter";
}

export const sensorOf = (record) => (["Load", "Counter"].includes(contentOf(record)) ? NONE : record.sensor ?? "default");

/** Say that something is stored. What the service remarked on stays in view until it has been read. */
export function acknowledgeReceipt(text, { remarks }) {
  if (remarks?.length) message({ title: "Stored, with a remark", content: [h("p", {}, text), h("div", {}, remarkNotices(remarks))] });
  else announce(text);
}

const timeFields = (hint) => [
  field({ name: "observed_at", label: "Observed at", kind: "datetime-local", hint: `Local time. ${hint}` }),
  field({ name: "observed_on", label: "Or the date alone", kind: "date", hint: "The same date in every time zone" }),
];

function timeIn(at, on) {
  if (at && on) throw new Refusal("There is both a time and a date. Give only one.");
  return at ? new Date(at).toISOString() : on && `${on}T00:00:00Z`;
}

export function typeReading({ id, model }, cycle, ondone) {
  const { sensors } = model;
  async function submit({ missed, observed_at, observed_on, ...record }) {
    if (missed) record.detected = false;
    else if (record.crack_mm === undefined) throw new Refusal(`The size is missing. Give it in ${lengthUnit().label}.`);
    const receipt = await post(`${panelPath(id)}/measurements`, { ...record, observed_at: timeIn(observed_at, observed_on) });
    acknowledgeReceipt(receipt.accepted ? `The reading is stored. ${lifeNow(receipt.prognosis)}` : "That reading was already on file. Nothing has changed.", receipt);
    ondone();
  }

  const form = dialog({
    title: "Add a reading",
    action: "Add",
    submit,
    fields: [
      field({ name: "cycle", label: "Cycle", kind: "number", required: true, hint: `The cumulative count; ${count(cycle)} so far` }),
      field({ name: "crack_mm", label: "Size", kind: "number", unit: lengthUnit(), required: true }),
      timeFields("Empty: now"),
      field({ name: "sensor", label: "Sensor", options: Object.keys(sensors).map((name) => option(name)), value: "default" in sensors ? "default" : undefined }),
      field({ name: "note", label: "Note" }),
      field({ name: "missed", label: "No crack found", kind: "checkbox" }),
    ],
  });

  function fitSensor() {
    const { crack_mm, missed, sensor } = form.elements;
    const { measures, detection } = sensors[sensor.value];
    const titles = { a: `Crack size ${sizeLetter(model)}`, total: `Total length 2${sizeLetter(model)}`, depth: "Depth a" };
    show(crack_mm.labels[0], labelled(titles[measures], lengthUnit()));
    missed.parentNode.hidden = missed.disabled = !detection;
    crack_mm.disabled = missed.checked && !missed.disabled;
  }
  form.addEventListener("change", fitSensor);
  fitSensor();
}

function amend(id, record, content, ondone) {
  dialog({
    title: "Amend the record",
    intro: `Cycle ${count(record.cycle)}: ${content}, ${record.observed_at ? `observed ${dateAndTime(record.observed_at)}` : "with no time of its own"}. To change its size or cycle, retract it and add another.`,
    action: "Save",
    fields: [timeFields("Empty: as it is"), whole(field({ name: "note", label: "Note", value: record.note }))],
    async submit({ observed_at, observed_on, note = null }) {
      await request("PATCH", `${panelPath(id)}/measurements/${record.number}`, { body: { observed_at: timeIn(observed_at, observed_on), note } });
      announce("The record is amended.");
      ondone();
    },
  });
}

function retract(id, record, content, ondone) {
  dialog({
    title: "Retract the record",
    intro: `Cycle ${count(record.cycle)}: ${content}. The prognosis will be as if it had never come. It stays on file.`,
    action: "Retract",
    fields: whole(field({ name: "reason", label: "Reason" })),
    async submit(query) {
      announce(`The record is retracted. ${lifeNow(await request("DELETE", `${panelPath(id)}/measurements/${record.number}`, { query }))}`);
      ondone();
    },
  });
}

export const exportButtons = (id, life) => [["readings", "measurements"], ["history", "history"]].map(([noun, path]) =>
  downloadButton(`Export ${noun}`, `${panelPath(id)}/${path}/export`, `${id}${life ? `-life-${life}` : ""}-${noun}.csv`, () => ({ life, length_unit: lengthUnit().label })));

/** The current life's records, highest cycle first. `modelOf` gives the model, once it is known. */
export function recordList({ watch }, id, modelOf, ondone) {
  const content = (record) => contentOf(record, modelOf());
  let listed = [];
  // A button outlasts a refresh, so it looks its record up when it is pressed.
  const now = ({ number }) => listed.find((each) => each.number === number);
  const action = (verb, open, record) => button(verb, () => open(id, now(record), content(record), ondone), { "aria-label": `${verb} the record at cycle ${record.cycle}` });
  const pages = pager(() => refresh());
  const rows = table("Records", [
    { title: "Cycle", kind: "number", cell: (record) => [count(record.cycle), h("small", {}, Number.isFinite(record.sent_cycle) && `sent as ${count(record.sent_cycle)}`)] },
    { title: "Record", cell: (record) => [content(record), record.outlier && h("span.tag.outlier", {}, "outlier"), h("small", {}, record.note)] },
    { title: "Sensor", kind: "name wide", cell: sensorOf },
    { title: "Time", kind: "time", cell: (record) => [dateAndTime(record.observed_at ?? record.received_at), h("small", {}, [!record.observed_at && "received", record.received_by && `from ${record.received_by}`].filter(Boolean).join(" ") || null)] },
    { title: "Change", kind: "number", cell: (record) => (record.retracted ? "Retracted" : session.may("admin") && [action("Retract", retract, record), " ", action("Amend", amend, record)]) },
  ], (record) => record.number);
  const refresh = watch({
    read: () => get(`${panelPath(id)}/measurements`, { order: "desc", retracted: true, limit: 8, cursor: pages.cursor }),
    draw(page) {
      listed = page.items;
      rows.fill(listed, "No records yet. The prognosis rests on the model alone.");
      pages.turnedTo(page);
    },
    seconds: 30,
    onPush: false,
  });
  return { element: toolCard("Records", exportButtons(id), rows.element, pages.element), refresh, rewind: pages.rewind };
}
