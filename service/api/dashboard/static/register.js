// Registers a panel from a template, and changes how one is described or whether it is in the fleet.

import { Refusal, everyItem, get, panelPath, post, request, session } from "./api.js";
import { announce, h, panelHref, show } from "./dom.js";
import { DAY_MS } from "./format.js";
import { dialog, field, option, whole } from "./forms.js";
import { same } from "./model/schema.js";
import { lengthUnit } from "./units.js";

const DAYS = { label: "days", size: DAY_MS / 1000 };

function tagsIn(text = "") {
  const lines = text.split("\n").filter((line) => line.trim());
  return Object.fromEntries(lines.map((line) => line.split(/[:=](.*)/)).map(([name, value = ""]) => [name.trim(), value.trim()]));
}

export const initialCrackFields = (hint) => [
  field({ name: "low", label: "Initial crack a, from", unit: lengthUnit(), kind: "number", hint }),
  field({ name: "high", label: "Initial crack a, to", unit: lengthUnit(), kind: "number" }),
];

/** The model's `initial_crack_mm` from those two fields, or undefined where both are empty. */
export function initialCrack(low, high) {
  if ((low === undefined) !== (high === undefined)) throw new Refusal("The initial crack has only one end of its range. Give both, or neither.");
  return low === high ? low : { kind: "uniform", low, high };
}

export const describeReady = ({ description, source, assumed }) => `${description} Source: ${source}. Assumed: ${assumed}`;

/** The fleet's templates and the catalogue's as a list's `options`, and those that are `ready`. */
export async function templateChoices() {
  const [saved, catalogue] = await Promise.all([everyItem("templates"), get("catalogue")]);
  // A saved template hides a ready one of its name.
  const ready = catalogue.templates.filter(({ name }) => !saved.some((each) => each.name === name));
  const group = (label, list) => list.length > 0 && h("optgroup", { label }, list.map(({ name }) => option(name)));
  return { ready, options: [group("This fleet’s", saved), group("Ready-made", ready)] };
}

const assetField = (value) => field({ name: "asset", label: "Asset", value, options: session.caller.assets?.map((asset) => option(asset)), hint: "The aircraft or structure that it is part of" });

function serviceFields(panel) {
  const number = (name, label, hint, unit) => field({ name, label, hint, unit, kind: "number", value: panel[name] });
  return [
    number("cycles_per_day", "Cycles a day", "Gives the panel a due date"),
    number("flight_hours_per_cycle", "Flight hours a cycle", "Shows its life in hours too"),
    number("stale_after_seconds", "Stale after", "Without a reading. Empty: never", DAYS),
    number("inspection_interval_days", "Inspected by hand every (days)", "For a panel with no sensor. It replaces stale after"),
    number("load_factor", "Load factor", "Its stress for each unit of its asset’s load. Empty: 1"),
    field({ name: "tags", label: "Tags", kind: "lines", hint: "One name:value a line", value: Object.entries(panel.tags ?? {}).map((tag) => tag.join(":")).join("\n") }),
  ];
}

export async function registerPanel(template) {
  let choices;
  try {
    choices = await templateChoices();
  } catch (error) {
    return announce(`The templates could not be read. ${error.message}`);
  }

  function describe({ target }) {
    const ready = choices.ready.find(({ name }) => target.value === name);
    show(target.nextSibling, ready && describeReady(ready));
  }

  async function submit({ tags, stale_after_seconds = null, low, high, ...panel }) {
    await post("panels", { ...panel, model: { initial_crack_mm: initialCrack(low, high) }, tags: tagsIn(tags), stale_after_seconds });
    location.hash = panelHref(panel.id);
    announce(`${panel.id} is registered.`);
  }

  dialog({
    title: "Register a panel",
    intro: session.mayShapeFleet && ["For a part that has no template yet, ", h("a", { href: "#/new-template" }, "write one"), " first."],
    action: "Register",
    submit,
    fields: [
      field({ name: "id", label: "Panel id", required: true, autofocus: true, hint: "Letters, digits, and any of _ . : @ -" }),
      assetField(),
      field({ name: "template", label: "Template", required: true, onchange: describe, options: [option("", "Choose…"), choices.options], value: template }),
      field({ name: "start_cycle", label: "Cycle count at that crack", kind: "number", value: 0, hint: "When the initial crack holds" }),
      initialCrackFields("Empty: as in the template"),
      serviceFields({ stale_after_seconds: 7 * DAYS.size }),
    ],
  });
}

const patch = (id, body) => request("PATCH", panelPath(id), { body });

export function editDetails(panel, ondone) {
  async function submit(values) {
    const wanted = { ...values, tags: tagsIn(values.tags) };
    // Only what was typed in is sent, so that a rounded figure does not replace the stored one.
    const edited = [...form.elements].filter(({ name, value }) => name && value !== opened.get(name)).map(({ name }) => [name, wanted[name] ?? null]);
    await patch(panel.id, Object.fromEntries(edited.filter(([name, value]) => !same(value, panel[name]))));
    announce("The details are saved.");
    ondone();
  }
  const form = dialog({ title: "Edit the details", action: "Save", submit, fields: [whole(assetField(panel.asset)), serviceFields(panel)] });
  const opened = new Map([...form.elements].map(({ name, value }) => [name, value]));
}

export function changeStatus({ id, status }, ondone) {
  const isActive = status === "active";
  dialog({
    title: isActive ? "Retire the panel" : "Return the panel to service",
    intro: isActive
      ? `${id} leaves the fleet, takes no new records and raises no alerts. All that it has stays on file, and it can be returned to service.`
      : `${id} joins the fleet again, and takes records.`,
    action: isActive ? "Retire" : "Return to service",
    async submit() {
      await patch(id, { status: isActive ? "retired" : "active" });
      ondone();
    },
  });
}
