// Reads the model's schema from the service's OpenAPI document, so that the pages know every law and geometry it does.

import { Outage } from "../api.js";

let described = null;
let asking = null;

/** The schema of a whole model. The other functions here work once this has answered. */
export async function modelSchema() {
  try {
    asking ??= fetch("openapi.json", { signal: AbortSignal.timeout(120_000) }).then((response) => response.json());
    described = await asking;
    return described.components.schemas.Model;
  } catch {
    asking = null;
    throw new Outage("The server does not answer.");
  }
}

export const serviceVersion = () => described.info.version;

export const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

/** Every form that a value may take, null included, with references followed. */
export function formsOf(schema) {
  if (schema.$ref) return formsOf(described.components.schemas[schema.$ref.split("/").at(-1)]);
  const several = schema.anyOf ?? schema.oneOf ?? schema.allOf;
  return several ? several.flatMap(formsOf) : [schema];
}

export const isNumber = (form) => form.type === "number" || form.type === "integer";

/** The field that tells a form from its siblings, as `[name, value]`: ["law", "paris"]. Empty where there is none. */
export function tagOf(form) {
  const [name, field] = Object.entries(form.properties ?? {}).find(([, each]) => "const" in each) ?? [];
  return name ? [name, field.const] : [];
}

/** A form's fields as `[name, schema]`, without its tag. */
export const fieldsOf = (form) => Object.entries(form.properties ?? {}).filter(([name]) => name !== tagOf(form)[0]);

export const itemOf = (form) => form.items ?? form.prefixItems?.[0] ?? {};
export const entryOf = (form) => Object.values(form.patternProperties ?? {})[0] ?? form.additionalProperties;

/** Which of the forms this value has. */
export function formFor(forms, value) {
  if (value === undefined) return undefined;
  if (value === null) return forms.find(({ type }) => type === "null");
  if (Array.isArray(value)) return forms.find(({ type }) => type === "array");
  if (!isObject(value)) return forms.find((form) => (isNumber(form) ? "number" : form.type) === typeof value);
  const objects = forms.filter(({ type }) => type === "object");
  const tagged = objects.find((form) => tagOf(form).length && value[tagOf(form)[0]] === tagOf(form)[1]);
  // An estimator may leave its method out, and is then of the first kind.
  return tagged ?? objects.find((form) => value[tagOf(form)[0]] === undefined);
}

/** Whether a value may be a number, and perhaps a distribution in its place. */
export const isQuantity = (forms) => forms.some(isNumber);

/** Equality of plain data, in which a field that is null equals one that is left out. */
export function same(one, other) {
  if (typeof one !== "object" || typeof other !== "object" || !one || !other) return (one ?? null) === (other ?? null);
  if (Array.isArray(one) && one.length !== other.length) return false;
  return Object.keys({ ...one, ...other }).every((key) => same(one[key], other[key]));
}

export const valueAt = (model, path) => path.reduce((part, step) => part?.[step], model);

/**
 * A growth law that is written out in full, as a stored one is, takes no default: what it lacks is off.
 * Saying so with nulls keeps it off whatever else is edited.
 */
export function spelledOut(schema, model) {
  const { growth } = model;
  if (!growth || !["joint", "scatter", "mean_curve"].every((name) => name in growth)) return model;
  const off = fieldsOf(formFor(formsOf(schema.properties.growth), growth))
    .filter(([name, field]) => !(name in growth) && (field.default ?? null) !== null && formFor(formsOf(field), null));
  return { ...model, growth: { ...growth, ...Object.fromEntries(off.map(([name]) => [name, null])) } };
}
