// The editor's controls for whatever a schema holds: sections, their kinds, and lists of them.

import { button, h, show } from "../dom.js";
import { field, option } from "../forms.js";
import { NO_UNIT, unitOf } from "../units.js";
import { choiceInput, listInput, quantityInput, textInput, valuesAllowed } from "./inputs.js";
import { entryOf, fieldsOf, formFor, formsOf, isObject, isQuantity, itemOf, same, tagOf } from "./schema.js";
import { slotIn } from "./slots.js";
import { LEADING, PROMINENT, fieldWords, kindAbout, kindTitle } from "./words.js";

// These describe one law's constants, so they mean something else under another.
const OF_ONE_LAW = new Set(["joint", "mean_curve"]);

const holdsSections = (form) => (form.type === "array" ? formsOf(itemOf(form)).some(holdsSections) : form.type === "object");
const isSection = (forms) => !isQuantity(forms) && forms.some(holdsSections);
const group = (slot, title, ...children) => h("fieldset.whole", { "data-path": slot.path.join(".") }, h("legend", {}, title), children);

/** The control for the field `name` of a form. With `bare`, a section has no frame and title of its own. */
export function control(parent, owner, name, { bare = false } = {}) {
  const slot = slotIn(parent, name, owner);
  const forms = formsOf(owner.properties[name]);
  const words = { ...fieldWords(owner, name), required: Boolean(owner.required?.includes(name)) };
  const given = forms.filter(({ type }) => type !== "null");
  const [form] = given;
  if (given.every(valuesAllowed)) return choiceInput(slot, given.flatMap(valuesAllowed), words);
  if (isQuantity(forms)) return quantityInput(slot, forms, bare ? { ...words, hint: "" } : words);
  if (!isSection(forms)) return form.type === "array" ? listInput(slot, form, words) : textInput(slot, words);
  const content = form.type === "array" ? sectionList(slot, form, words) : form.properties ? section(slot, forms, words) : sectionsByName(slot, form);
  return bare ? content : group(slot, words.title, words.hint && h("small", {}, words.hint), content);
}

/** A form's fields. Those that few need are folded away, unless one of them is in use. */
function fieldsFor(slot, form) {
  const isMain = ([name, schema]) => form.required?.includes(name) || PROMINENT.has(name) || ((schema.default ?? null) === null && !isSection(formsOf(schema)));
  const leads = ([name]) => LEADING.has(`${form.title}.${name}`);
  const main = fieldsOf(form).filter(isMain).sort((one, other) => leads(other) - leads(one));
  const rest = main.length ? fieldsOf(form).filter((each) => !isMain(each)) : [];
  const controls = (fields) => h("div.fields", {}, fields.map(([name]) => control(slot, form, name)));
  const open = rest.some(([name, schema]) => slot.get()?.[name] !== undefined && !same(slot.get()[name], schema.default));
  return [
    controls(main.length ? main : fieldsOf(form)),
    rest.length > 0 && h("details", { open }, h("summary", {}, `More: ${rest.map(([name]) => fieldWords(form, name).title).join(", ")}`), controls(rest)),
  ];
}

/** What a section keeps when its kind changes: fields that mean the same in both, which a law's bare constants do not. */
function carried(value, from, to) {
  const means = (name, schema) => !OF_ONE_LAW.has(name) && (unitOf(name) !== NO_UNIT || !isQuantity(formsOf(schema)));
  const shape = (schema) => JSON.stringify(formsOf(schema).filter(({ type }) => type !== "null").map(({ type, title, properties }) => [type, properties && title]));
  const isSet = (name, schema) => value[name] !== undefined && (value[name] !== null || (schema.default ?? null) !== null);
  const kept = fieldsOf(to).filter(([name, schema]) => isObject(value) && from?.properties?.[name] && isSet(name, schema)
    && means(name, schema) && shape(schema) === shape(from.properties[name]));
  return Object.fromEntries([...(tagOf(to).length ? [tagOf(to)] : []), ...kept.map(([name]) => [name, structuredClone(value[name])])]);
}

/** A section of one of several kinds, or of none where it may be null. */
function section(slot, forms, { title, required }) {
  const kinds = forms.filter(({ type }) => type === "object");
  const none = forms.find(({ type }) => type === "null");
  const body = h("div.section");
  const remembered = new Map();
  const keyOf = (form) => (form === none ? "none" : String(tagOf(form)[1] ?? "given"));
  const usual = formFor(forms, slot.fallback) ?? (required && kinds.length === 1 ? kinds[0] : undefined);
  const chosen = () => formFor(forms, slot.get()) ?? usual;

  function draw() {
    const form = chosen();
    const about = form && tagOf(form).length > 0 && kindAbout(form);
    body.replaceChildren(...(form?.properties ? [about && h("p.note", {}, about), ...fieldsFor(slot, form)].filter(Boolean) : []));
  }

  function onchange({ target }) {
    const [from, value] = [chosen(), slot.get()];
    if (value !== undefined) remembered.set(from, value);
    const form = forms.find((each) => keyOf(each) === target.value);
    slot.set(!form ? undefined : form === none ? null : remembered.get(form) ?? carried(value, from, form));
    draw();
  }

  draw();
  if (kinds.length === 1 && !none) return body;
  const usualTitle = usual && (tagOf(usual).length ? `Default: ${kindTitle(usual)}` : "Default");
  const options = [
    option("", usualTitle ?? (required ? "Choose…" : "None")),
    kinds.map((form) => option(keyOf(form), kindTitle(form))),
    none && usual && option("none", "None"),
  ];
  const now = formFor(forms, slot.get());
  const value = !now || (now === none && !usual) ? "" : keyOf(now);
  return h("div.section", {}, field({ label: "Kind", "aria-label": `${title}: kind`, "data-title": title, required, options, value, onchange }), body);
}

/** Items that can be added and removed. `items` gives each one's `[slot, title, remove, content]`. */
function collection({ items, add, noun }) {
  const list = h("div.section");
  const adder = button(`Add a ${noun}`, () => {
    add();
    draw();
    list.lastChild.querySelector("input, select")?.focus();
  });
  function draw() {
    list.replaceChildren(...items().map(([slot, title, remove, content]) => {
      const drop = () => {
        remove();
        draw();
        adder.focus();
      };
      return group(slot, title, button("Remove", drop, { class: "remove", "aria-label": `Remove ${title}` }), content);
    }));
  }
  draw();
  return h("div.section", {}, list, h("div", {}, adder));
}

function sectionList(slot, form, { title }) {
  const forms = formsOf(itemOf(form));
  const noun = title.endsWith("s") ? title.slice(0, -1) : "Row";
  const list = () => slot.get() ?? [];
  // An item is never left out, which would leave a hole in the list.
  const itemSlot = (index) => ({ ...slotIn(slot, index), set: (value) => slot.set(list().with(index, value ?? carried(null, null, forms[0]))) });
  return collection({
    noun: noun.toLowerCase(),
    add: () => slot.set([...list(), structuredClone(list().at(-1)) ?? carried(null, null, forms.find((each) => tagOf(each)[1] === "stress") ?? forms[0])]),
    items: () => list().map((_, index) => [
      itemSlot(index),
      `${noun} ${index + 1}`,
      () => slot.set(list().length > 1 ? list().toSpliced(index, 1) : undefined),
      section(itemSlot(index), forms, { title: `${noun} ${index + 1}`, required: true }),
    ]),
  });
}

/** The sensors. Each one's name is its key, which a record gives. */
function sectionsByName(slot, form) {
  const forms = formsOf(entryOf(form));
  const entries = () => Object.entries(slot.get() ?? {});
  const fresh = () => carried(null, null, forms[0]);

  function item([first], index) {
    let name = first;
    const fault = h("small.fault");
    const own = {
      path: [...slot.path, first],
      get: () => slot.get()[name],
      set: (value) => slot.set({ ...slot.get(), [name]: value ?? fresh() }),
    };
    function oninput({ target }) {
      const wanted = target.value.trim();
      const message = wanted !== name && Object.hasOwn(slot.get(), wanted) ? "Another has this name." : "";
      target.setCustomValidity(message);
      show(fault, message || null);
      if (message || !wanted) return slot.set(slot.get());
      const renamed = entries().map(([key, value]) => [key === name ? wanted : key, value]);
      name = wanted;
      slot.set(Object.fromEntries(renamed));
    }
    const title = `Sensor ${index + 1}`;
    const naming = field({ label: "Name", "aria-label": `${title}: name`, "data-title": `${title}’s name`, required: true, value: name, oninput });
    naming.append(fault);
    return [own, title, () => slot.set(Object.fromEntries(entries().filter(([key]) => key !== name))), [naming, section(own, forms, { title, required: true })]];
  }

  function add() {
    const names = ["default", ...entries().map((_, index) => `sensor-${index + 2}`)];
    slot.set({ ...slot.get(), [names.find((name) => !Object.hasOwn(slot.get() ?? {}, name))]: fresh() });
  }
  return collection({ noun: "sensor", add, items: () => entries().map(item) });
}
