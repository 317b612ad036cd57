// A place in the draft of a model. Only typing writes to one, so what nobody touched stays exactly as it was, or left out.

import { fieldsOf, isObject, same, tagOf } from "./schema.js";

// Sections that exist only to hold something typed, and what each held before that.
const implied = new WeakMap();

export const rootSlot = (draft, onchange) => ({ path: [], get: () => draft, set: onchange });

/** The least that stands for a section's default: its tag, and what differs from the defaults of its own fields. */
function seedOf(form, fallback) {
  const [tag, kind] = tagOf(form);
  const differing = fieldsOf(form).filter(([name, field]) => fallback && name in fallback && !same(fallback[name], field.default));
  return { ...(tag && { [tag]: kind }), ...Object.fromEntries(differing.map(([name]) => [name, structuredClone(fallback[name])])) };
}

/** The field `name` of what `parent` holds, which has this form. `fallback` is what the service takes where it is left out. */
export function slotIn(parent, name, form = {}) {
  const inherited = parent.get() === undefined && isObject(parent.fallback) ? parent.fallback[name] : undefined;
  return {
    name,
    path: [...parent.path, name],
    fallback: inherited ?? form.properties?.[name]?.default ?? undefined,
    get: () => (parent.get() && Object.hasOwn(parent.get(), name) ? parent.get()[name] : undefined),
    set(value) {
      let holder = parent.get();
      if (holder === undefined || holder === null) {
        holder = seedOf(form, parent.fallback);
        implied.set(holder, JSON.stringify(holder));
      }
      if (value === undefined) delete holder[name];
      else Object.defineProperty(holder, name, { value, enumerable: true, writable: true, configurable: true });
      parent.set(implied.get(holder) === JSON.stringify(holder) ? undefined : holder);
    },
  };
}
