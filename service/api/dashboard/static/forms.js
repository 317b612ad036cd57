// Forms and dialogs. A field is `{name, label, hint, required, ...}`, and is read by its `kind`.

import { Outage, Refusal } from "./api.js";
import { button, h, show } from "./dom.js";

// Not <input type="number">: some browsers drop a comma from it, and so read 16,2 as 162.
const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
let fieldCount = 0;

export const option = (value, text = value) => h("option", { value }, text);

/** `kind` is "number", "lines" or an input's type. With `options` the field is a list to choose from. */
export function field({ name, label, hint, kind = "text", options, value, ...attributes }) {
  const id = `field-${++fieldCount}`;
  const shared = { id, name, "aria-describedby": `${id}-hint`, ...attributes };
  let control;
  if (options) control = h("select", shared, options);
  else if (kind === "lines") control = h("textarea", { rows: 2, ...shared });
  else if (kind === "number") control = h("input", { inputmode: "decimal", autocomplete: "off", "data-number": true, ...shared });
  else control = h("input", { type: kind, autocomplete: "off", autocapitalize: "off", spellcheck: "false", ...shared });
  if (value !== undefined) control.value = value;
  return h(`div.field.${kind}`, {}, h("label", { for: id }, label), control, h("small", { id: `${id}-hint` }, hint));
}

/** The form's values by name, without those left empty. */
export function valuesOf(form) {
  const values = {};
  for (const control of form.elements) {
    if (!control.name || control.disabled) continue;
    const text = control.value.trim();
    if (control.type === "checkbox") values[control.name] = control.checked;
    else if (control.type === "file") values[control.name] = control.files[0];
    else if (text) values[control.name] = "number" in control.dataset ? numberIn(control, text) : text;
  }
  return values;
}

function numberIn(control, text) {
  if (NUMBER.test(text) && Number.isFinite(Number(text))) return Number(text);
  control.focus();
  throw new Refusal(`${control.labels[0].textContent} is “${text}”. Write a number such as 1200.5, with no commas or unit.`);
}

/** A form that gives its values to `submit`, one call at a time, and shows why if that fails. */
export function form(submit, fields, ...buttons) {
  const problem = h("p.problem", { role: "alert" });
  const element = h("form", { onsubmit }, h("div.fields", {}, fields), problem, h("div.actions", {}, buttons));

  async function onsubmit(event) {
    event.preventDefault();
    if (element.ariaBusy) return;
    element.ariaBusy = true;
    show(problem);
    try {
      await submit(valuesOf(element));
    } catch (error) {
      show(problem, error.message, error instanceof Outage && " This may not have gone through. It is safe to send again.");
    } finally {
      element.ariaBusy = null;
    }
  }
  return element;
}

/** Open a form over the page. It closes once `submit` succeeds, unless that returns false. Returns the form. */
export function dialog({ title, intro, fields, action, submit }) {
  const send = async (values) => (await submit(values)) === false || box.close();
  const content = form(send, fields, button("Cancel", () => box.close()), h("button.primary", {}, action));
  const box = h("dialog", { "aria-label": title, onclose: () => box.remove() }, h("h2", {}, title), intro && h("p.note", {}, intro), content);
  document.body.append(box);
  box.showModal();
  return content;
}
