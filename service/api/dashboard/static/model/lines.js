// A model as lines of words, for reading and for telling two models apart.

import { count } from "../format.js";
import { typed, unitOf, withUnit } from "../units.js";
import { quantityText } from "./quantities.js";
import { entryOf, fieldsOf, formFor, formsOf, isObject, isQuantity, itemOf, same, spelledOut, tagOf } from "./schema.js";
import { choiceTitle, fieldWords, kindTitle } from "./words.js";

const LONGEST_LIST = 60;

function listText(values, name) {
  const unit = unitOf(name);
  const cells = values.flat(Infinity);
  if (cells.some(isObject) || (cells.length > LONGEST_LIST && Array.isArray(values[0]))) return `${count(values.length)} rows`;
  if (cells.length > LONGEST_LIST) {
    const sorted = cells.toSorted((one, other) => one - other);
    return `${count(cells.length)} values, from ${typed(sorted[0], unit, 4)} to ${withUnit(typed(sorted.at(-1), unit, 4), unit)}`;
  }
  const row = (each) => (Array.isArray(each) ? each.map(row).join(", ") : typeof each === "number" ? typed(each, unit, 4) : each);
  return values.length ? withUnit(values.map(row).join(Array.isArray(values[0]) ? "; " : ", "), unit) : "none";
}

function* walk(schema, given, path, titles) {
  // Some fields are not written out while they hold their default.
  const value = given === undefined ? schema.default : given;
  const forms = formsOf(schema);
  const form = formFor(forms, value);
  const name = path.at(-1);
  const line = (text, more) => ({ path, titles, text, value, isDefault: same(value, schema.default), ...more });
  if (value === undefined) return;
  if (value === null) yield line("none");
  else if (!form) yield line(JSON.stringify(value));
  else if (isQuantity(forms)) yield line(quantityText(form, value, name));
  else if (Array.isArray(value) && isObject(value[0]) && value.length <= 256 && tagOf(formsOf(itemOf(form))[0]).length) {
    for (const [index, item] of value.entries()) yield* walk(itemOf(form), item, [...path, index], [...titles.slice(0, -1), `${titles.at(-1).replace(/s$/, "")} ${index + 1}`]);
  } else if (Array.isArray(value)) yield line(listText(value, name));
  else if (!isObject(value)) yield line(form.enum || typeof value === "boolean" ? choiceTitle(name, value) : value);
  else if (!form.properties) for (const [key, item] of Object.entries(value)) yield* walk(entryOf(form), item, [...path, key], [...titles, key]);
  else {
    if (tagOf(form).length) yield line(kindTitle(form), { value: tagOf(form)[1], isKind: true, isDefault: false });
    // A section's own values come before the sections inside it.
    const isInner = ([field, inner]) => path.length > 0 && isObject(value[field]) && !isQuantity(formsOf(inner));
    for (const [field, inner] of fieldsOf(form).sort((one, other) => isInner(one) - isInner(other))) yield* walk(inner, value[field], [...path, field], [...titles, fieldWords(form, field).title]);
  }
}

/** Each value of a model as `{path, titles, text, value, isDefault, isKind}`. `titles` run from its section's down to its own. */
export const linesOf = (schema, model) => [...walk(schema, spelledOut(schema, model), [], [])];

/** The words for a place in a model, given as the service writes it: growth.c, or sensors.default.sd_mm. */
export function titlesAt(schema, model, path) {
  const titles = [];
  let [forms, value] = [[schema], model];
  for (const step of path) {
    const form = formFor(forms, value) ?? forms[0];
    if (isQuantity(forms) || step === tagOf(form)[0]) break;
    const inner = form.properties ? form.properties[step] : form.type === "array" ? itemOf(form) : entryOf(form);
    titles.push(form.properties ? fieldWords(form, step).title : form.type === "array" ? String(Number(step) + 1) : step);
    if (!inner) break;
    [forms, value] = [formsOf(inner), value?.[step]];
  }
  return titles;
}

/** A parameter is named by its path in the model, but for those of the growth law. */
export function parameterPath(model, name) {
  const sensor = Object.keys(model.sensors).findLast((each) => name.startsWith(`sensors.${each}.`));
  if (sensor !== undefined) return ["sensors", sensor, ...name.slice(`sensors.${sensor}.`.length).split(".")];
  const steps = name.split(".");
  return Object.hasOwn(model, steps[0]) ? steps : ["growth", ...steps];
}

export function parameterTitle(schema, model, name) {
  const titles = titlesAt(schema, model, parameterPath(model, name));
  return titles.length > 2 ? `${titles.at(-1)} (${titles.at(-2)})` : titles.at(-1);
}

/** Where two models differ, as `{title, before, after}` in words. */
export function differences(schema, before, after) {
  const [old, fresh] = [before, after].map((model) => new Map(linesOf(schema, model).map((line) => [JSON.stringify(line.path), line])));
  return [...new Set([...fresh.keys(), ...old.keys()])]
    .map((key) => [old.get(key), fresh.get(key)])
    .filter(([one, other]) => !same(one?.value, other?.value))
    // The defaults inside a section that is added or removed would bury what was typed.
    .filter(([one, other]) => (one && other) || !(one ?? other).isDefault || (one ?? other).path.length < 3)
    .map(([one, other]) => ({ title: (other ?? one).titles.join(" › "), before: one?.text ?? "none", after: other?.text ?? "none" }));
}
