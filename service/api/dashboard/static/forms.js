// Forms and dialogs. A field is `{name, label, hint, required, ...}`, and is read by its `kind`.

import { Outage, Refusal } from "./api.js";
import { button, h, show } from "./dom.js";
import { labelled, toService, typed } from "./units.js";

// Not <input type="number">: some browsers drop a comma from it, and so read 16,2 as 162.
const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
let fieldCount = 0;

export const option = (value, text = value) => h("option", { value }, text);

/**
 * `kind` is "number", "lines" or an input's type. With `options` the field is a list to choose from.
 * With `unit` (see units.js), a number is shown and typed in that unit, but given and read in the service's.
 */
export function field({ name, label, hint, kind = "text", options, value, unit, ...attributes }) {
  const id = `field-${++fieldCount}`;
  const shared = { id, name, "aria-describedby": `${id}-hint`, ...attributes };
  let control;
  if (options) control = h("select", shared, options);
  else if (kind === "lines") control = h("textarea", { rows: 2, ...shared });
  else if (kind === "number") control = h("input", { inputmode: "decimal", autocomplete: "off", "data-number": true, ...shared });
  else control = h("input", { type: kind, autocomplete: "off", autocapitalize: "off", spellcheck: "false", ...shared });
  if (value !== undefined && value !== null) control.value = unit ? typed(value, unit) : value;
  if (unit) control.dataset.size = unit.size;
  return h(`div.field.${kind}`, {}, h("label", { for: id }, unit ? labelled(label, unit) : label), control, h("small", { id: `${id}-hint` }, hint));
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

export function numberOf(text) {
  if (NUMBER.test(text) && Number.isFinite(Number(text))) return Number(text);
  throw new Refusal(`“${text}” is not a number. Write one such as 1200.5 or 3e-11, with no commas or unit.`);
}

function numberIn(control, text) {
  try {
    return toService(numberOf(text), { size: Number(control.dataset.size ?? 1) });
  } catch (error) {
    control.focus();
    throw new Refusal(`${control.labels[0].textContent}: ${error.message}`);
  }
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

/** Open something to read over the page. Returns the dialog. */
export function message({ title, content, onclose }) {
  function close() {
    box.remove();
    onclose?.();
  }
  const box = h("dialog", { "aria-label": title, onclose: close }, h("h2", {}, title), h("div.section", {}, content), h("div.actions", {}, button("Close", () => box.close())));
  document.body.append(box);
  box.showModal();
  return box;
}

/**
 * A dialog that shows what would happen before it does it. `check` gets the values, changes nothing, and returns
 * `{report, commit}`. The button then becomes `action`, and calls `commit`. Any edit asks for a new check.
 */
export function checkedDialog({ fields, action, check, ...settings }) {
  const report = h("div.whole.report", { role: "status" });
  let commit = null;
  let edits = 0;

  function settle(checked) {
    commit = checked?.commit;
    show(report, checked?.report);
    show(content.querySelector(".primary"), commit ? action : "Check");
  }

  async function submit(values) {
    if (commit) return commit();
    const before = edits;
    const checked = await check(values);
    if (edits === before) settle(checked);
    return false;
  }

  const content = dialog({ ...settings, action: "Check", submit, fields: [fields, report] });
  content.addEventListener("input", () => {
    edits += 1;
    settle(null);
  });
  return content;
}

export const whole = (...children) => h("div.whole", {}, children);

export function checkbox({ checked = false, ...settings }) {
  const element = field({ kind: "checkbox", ...settings });
  element.querySelector("input").checked = checked;
  return element;
}
