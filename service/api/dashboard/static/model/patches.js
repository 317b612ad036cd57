// Carries an edit of one panel's model over to others, and leaves all else that is theirs alone.

import { entryOf, formFor, formsOf, isObject, isQuantity, same, tagOf, valueAt } from "./schema.js";

// A value means the same in two models only where these agree in each section above it.
const SETTING = ["kind", "law", "method", "rate_unit", "k_unit", "measures"];

/** The paths of the smallest whole values in which two models differ. A distribution, or a section of another kind, is one value. */
export function editedPaths(schema, before, after, path = []) {
  if (same(before, after)) return [];
  const forms = formsOf(schema);
  const form = formFor(forms, before);
  if (!isObject(before) || !isObject(after) || isQuantity(forms) || form !== formFor(forms, after)) return [path];
  return Object.keys({ ...before, ...after }).filter((name) => name !== tagOf(form)[0])
    .flatMap((name) => editedPaths(form.properties?.[name] ?? entryOf(form), before[name], after[name], [...path, name]));
}

/** `model` with the edits from `before` to `after`, or null if it had another value in one of their places. */
export function patched(model, paths, before, after) {
  const result = structuredClone(model);
  for (const path of paths) {
    const above = path.map((_, index) => path.slice(0, index));
    const agrees = (place) => [before, after].some((each) => same(valueAt(model, place), valueAt(each, place)));
    const holder = valueAt(result, above.at(-1));
    if (!holder || !agrees(path) || !above.every((place) => SETTING.every((name) => agrees([...place, name])))) return null;
    const value = valueAt(after, path);
    // The key stays, as null, so that a growth law which was written out in full still is.
    if (value !== undefined) holder[path.at(-1)] = structuredClone(value);
    else if (path.length === 2 && ["joint", "mean_curve"].includes(path[1])) holder[path[1]] = null;
    else delete holder[path.at(-1)];
  }
  return result;
}
