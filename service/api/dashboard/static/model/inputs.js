// The editor's inputs for single values: a number or distribution, a choice, a text, and a list of numbers.

import { h, show } from "../dom.js";
import { field, numberOf, option } from "../forms.js";
import { NO_UNIT, labelled, toService, typed, unitOf } from "../units.js";
import { meaningOf, quantityText, typical } from "./quantities.js";
import { fieldsOf, formFor, formsOf, isNumber, itemOf, tagOf } from "./schema.js";
import { slotIn } from "./slots.js";
import { choiceTitle, kindTitle, momentWords } from "./words.js";

/** A field whose text goes through `parse` into the slot. Text that does not parse stops the form, and says why. */
function typing(slot, parse, { title, ...settings }) {
  const fault = h("small.fault");
  function oninput({ target }) {
    const text = target.value.trim();
    let [value, message] = [undefined, ""];
    try {
      // Typing the stored text again must give the stored value, which may have had more digits.
      value = text === first.text ? structuredClone(first.value) : text ? parse(text) : undefined;
    } catch (error) {
      message = error.message;
    }
    target.setCustomValidity(message);
    show(fault, message || null);
    slot.set(value);
  }
  const first = { text: settings.value ?? "", value: structuredClone(slot.get()) };
  const element = field({ ...settings, oninput, "data-title": title ?? settings.label });
  element.dataset.path = slot.path.join(".");
  element.append(fault);
  return element;
}

function numberInput(slot, form, unit, settings) {
  function parse(text) {
    const number = numberOf(text);
    if (form.type === "integer" && !Number.isInteger(number)) throw new Error("Write a whole number.");
    return toService(number, unit);
  }
  const text = (value) => (typeof value === "number" ? typed(value, unit) : undefined);
  const placeholder = text(slot.fallback) && `default: ${text(slot.fallback)}`;
  return typing(slot, parse, { kind: "number", value: text(slot.get()), placeholder, ...settings });
}

/** One row: how well the quantity is known, and then its number or its distribution's. */
export function quantityInput(slot, forms, { title, hint, required }) {
  const unit = unitOf(slot.name);
  const number = forms.find(isNumber);
  const hasFallback = slot.fallback !== undefined;
  const offered = forms.filter((form) => form.type === "object" || (form.type === "null" && hasFallback));
  if (!offered.length) return numberInput(slot, number, unit, { label: labelled(title, unit), title, hint, required });

  const keyOf = (form) => (form.type === "null" ? "none" : form.type === "object" ? tagOf(form)[1] : "number");
  const moments = h("div.moments");
  const meaning = h("small");
  const remembered = new Map();
  let chosen = [number, ...offered].find((form) => form === formFor(forms, slot.get())) ?? number;

  function explain() {
    const value = slot.get();
    const fallback = value === undefined && typeof slot.fallback === "object" && `Empty: ${quantityText(formFor(forms, slot.fallback), slot.fallback, slot.name)}.`;
    show(meaning, [hint, fallback, chosen.type === "object" && meaningOf(chosen, value, unit)].filter(Boolean).join(" ") || null);
  }

  function draw() {
    const inputs = chosen === number
      ? [numberInput(slot, number, unit, { label: labelled("value", unit), "aria-label": labelled(title, unit), title, required })]
      : fieldsOf(chosen).map(([name, schema]) => {
        const words = momentWords(chosen, name, slot.name);
        const label = labelled(words.title, words.unit);
        const settings = { label, "aria-label": `${title}: ${label}`, title, required: chosen.required?.includes(name) };
        return numberInput(slotIn(slot, name, chosen), formsOf(schema).find(isNumber) ?? {}, words.unit, settings);
      });
    moments.replaceChildren(...inputs);
    explain();
  }

  function onchange({ target }) {
    const middle = typical(slot.get());
    remembered.set(chosen, slot.get());
    chosen = [number, ...offered].find((form) => keyOf(form) === target.value);
    const centre = ["mean", "median"].find((name) => chosen.properties?.[name]);
    const fresh = chosen === number ? undefined : chosen.type === "null" ? null : { kind: keyOf(chosen), ...(centre && middle && { [centre]: Number(middle.toPrecision(6)) }) };
    slot.set(remembered.has(chosen) ? remembered.get(chosen) : fresh);
    draw();
  }

  const options = [option("number", "Known exactly"), offered.map((form) => option(keyOf(form), form.type === "null" ? "None" : kindTitle(form)))];
  const how = field({ label: title, "aria-label": `${title}: how well known`, options, value: keyOf(chosen), onchange });
  draw();
  return h("div.quantity", { "data-path": slot.path.join("."), oninput: explain }, how, moments, meaning);
}

/** The few values that a form allows, or undefined where it allows many. */
export function valuesAllowed(form) {
  if (form.type === "boolean") return [true, false];
  const count = form.type === "integer" ? form.maximum - form.minimum + 1 : NaN;
  return count <= 4 ? Array.from({ length: count }, (_, index) => form.minimum + index) : form.enum ?? ("const" in form ? [form.const] : undefined);
}

export function choiceInput(slot, values, { title, hint, required }) {
  const blank = slot.fallback === undefined ? (required ? "Choose…" : "Not given") : `Default: ${choiceTitle(slot.name, slot.fallback)}`;
  const element = field({
    label: title, hint, required, "data-title": title,
    options: [option("", blank), values.map((value) => option(String(value), choiceTitle(slot.name, value)))],
    value: String(slot.get() ?? ""),
    onchange: ({ target }) => slot.set(values.find((value) => String(value) === target.value)),
  });
  element.dataset.path = slot.path.join(".");
  return element;
}

export const textInput = (slot, { title, hint, required }) => typing(slot, String, { label: title, hint, required, value: slot.get() ?? undefined });

/** A list of numbers or names, or rows of numbers with one row a line. */
export function listInput(slot, form, { title, hint, required }) {
  const [item] = formsOf(itemOf(form));
  const unit = item.type === "string" ? NO_UNIT : unitOf(slot.name);
  // A comma parts two numbers only before a space, since 1,5 may be one number.
  const row = (text) => text.split(/[,;]?\s+|;/).filter(Boolean).map((word) => (item.type === "string" ? word : toService(numberOf(word), unit)));
  const line = (values) => values.map((value) => (typeof value === "number" ? typed(value, unit) : value)).join(" ");
  const isRows = item.type === "array";
  const parse = isRows ? (text) => text.split("\n").filter((each) => each.trim()).map(row) : row;
  const value = slot.get() ? (isRows ? slot.get().map(line).join("\n") : line(slot.get())) : undefined;
  const usage = isRows ? "One row a line, with spaces between its numbers." : "Set apart by spaces or lines.";
  const element = typing(slot, parse, { kind: "lines", label: labelled(title, unit), title, hint: hint || usage, required, value });
  element.classList.add("whole");
  return element;
}
