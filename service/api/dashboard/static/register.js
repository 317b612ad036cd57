// Registers a panel from one of the fleet's templates, or from a ready one of the catalogue.

import { Refusal, everyItem, get, post, session } from "./api.js";
import { announce, h, show } from "./dom.js";
import { DAY_MS } from "./format.js";
import { dialog, field, option } from "./forms.js";

function tagsIn(text = "") {
  const lines = text.split("\n").filter((line) => line.trim());
  return Object.fromEntries(lines.map((line) => line.split(/[:=](.*)/)).map(([name, value = ""]) => [name.trim(), value.trim()]));
}

export const initialCrackFields = (hint) => [
  field({ name: "low", label: "Initial crack a, from (mm)", kind: "number", hint }),
  field({ name: "high", label: "Initial crack a, to (mm)", kind: "number" }),
];

/** The model's `initial_crack_mm` from those two fields, or undefined where both are empty. */
export function initialCrack(low, high) {
  if ((low === undefined) !== (high === undefined)) throw new Refusal("The initial crack has only one end of its range. Give both, or neither.");
  return low === high ? low : { kind: "uniform", low, high };
}

export async function registerPanel() {
  let saved, catalogue;
  try {
    [saved, catalogue] = await Promise.all([everyItem("templates"), get("catalogue")]);
  } catch (error) {
    return announce(`The templates could not be read. ${error.message}`);
  }
  // A saved template hides a ready one of its name.
  const offered = catalogue.templates.filter(({ name }) => !saved.some((each) => each.name === name));
  const group = (label, list) => list.length > 0 && h("optgroup", { label }, list.map(({ name }) => option(name)));

  function describe({ target }) {
    const ready = offered.find(({ name }) => target.value === name);
    show(target.nextSibling, ready && `${ready.description} Source: ${ready.source}. Assumed: ${ready.assumed}`);
  }

  async function submit({ tags, stale_days, low, high, ...panel }) {
    await post("panels", {
      ...panel,
      model: { initial_crack_mm: initialCrack(low, high) },
      tags: tagsIn(tags),
      stale_after_seconds: stale_days === undefined ? null : (stale_days * DAY_MS) / 1000,
    });
    location.hash = `#/panels/${encodeURIComponent(panel.id)}`;
    announce(`${panel.id} is registered.`);
  }

  const { assets } = session.caller;
  dialog({
    title: "Register a panel",
    action: "Register",
    submit,
    fields: [
      field({ name: "id", label: "Panel id", required: true, hint: "Letters, digits, and any of _ . : @ -" }),
      field({ name: "asset", label: "Asset", options: assets?.map((asset) => option(asset)), hint: "The aircraft or structure that it is part of" }),
      h("div.whole", {}, field({
        name: "template", label: "Template", required: true, onchange: describe,
        options: [option("", "Choose…"), group("This fleet’s", saved), group("Ready-made", offered)],
      })),
      initialCrackFields("Empty: as in the template"),
      field({ name: "start_cycle", label: "Cycle count at that crack", kind: "number", value: 0 }),
      field({ name: "cycles_per_day", label: "Cycles a day", kind: "number", hint: "Gives the panel a due date" }),
      field({ name: "stale_days", label: "Stale after (days)", kind: "number", value: 7, hint: "Without a reading. Empty: never" }),
      field({ name: "tags", label: "Tags", kind: "lines", hint: "One name:value a line" }),
    ],
  });
}
