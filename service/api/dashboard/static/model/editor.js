// The model editor: a card for each of the schema's sections, beside a live preview.

import { Refusal } from "../api.js";
import { button, h, show } from "../dom.js";
import { form } from "../forms.js";
import { system } from "../units.js";
import { control } from "./controls.js";
import { drawing } from "./drawings.js";
import { titlesAt } from "./lines.js";
import { preview } from "./preview.js";
import { formFor, formsOf, same, spelledOut } from "./schema.js";
import { rootSlot } from "./slots.js";
import { readSpectrum } from "./spectrum_file.js";
import { fieldWords } from "./words.js";

const FIRST = ["geometry", "initial_crack_mm", "loading", "growth", "failure", "sensors"];
const PATH = /\bmodel\.([\w.[\]-]*[\w\]])/g;
export const BLANK = { failure: {}, sensors: { default: { kind: "gaussian" } } };

// What has been typed and not saved, by page. It outlasts a visit to another page, and a change of units.
const drafts = new Map();
addEventListener("beforeunload", (event) => [...drafts.values()].some(({ base, draft }) => !same(base, draft)) && event.preventDefault());

export const sectionsOf = (schema) => [...new Set([...FIRST, ...Object.keys(schema.properties)])];

/**
 * An editor for `model`, with the fields of `head` above it. `submit` gets those fields' values, and
 * `{model, base, sections, saved}`: the model as edited and as opened, the sections that differ, and a function to call once it is stored.
 */
export function modelEditor({ signal, schema, model, key, head, action, cancel, submit, startCycle = () => 0 }) {
  const base = spelledOut(schema, model);
  if (!same(drafts.get(key)?.base, base)) drafts.set(key, { base, draft: structuredClone(base) });
  const { draft } = drafts.get(key);
  const forget = () => drafts.delete(key);
  const sketch = h("div.sketch");
  const looking = preview({ signal, schema, explain });
  let isOwed = false;

  /** The service names a field by its path. Here it gets its title, and a mark. */
  function explain(error) {
    for (const each of element.querySelectorAll(".faulty")) each.classList.remove("faulty");
    if (error?.status !== 422) return error?.message;
    const words = error.message.replaceAll(PATH, (_, name) => {
      const path = name.replaceAll("]", "").split(/[.[]/);
      const places = path.map((__, index) => element.querySelector(`[data-path="${CSS.escape(path.slice(0, index + 1).join("."))}"]`));
      places.findLast(Boolean)?.classList.add("faulty");
      return titlesAt(schema, draft, path).join(" › ");
    }).replace(/^model: (.)/, (_, first) => first.toUpperCase());
    return system.value === "mm" || !/\d/.test(words) ? words : `${words} (The figures here are in mm and MPa.)`;
  }

  function refresh() {
    isOwed = false;
    show(sketch, drawing(draft.geometry));
    const needed = new Map();
    for (const input of cards.querySelectorAll(":is(input, select, textarea):invalid")) {
      const section = input.closest(".card").ariaLabel;
      needed.set(section, new Set(needed.get(section)).add(input.dataset.title));
    }
    if (!needed.size) return looking.update({ model: draft, start_cycle: startCycle() });
    explain(null);
    looking.wait([...needed].map(([section, titles]) => (titles.has(section) ? section : `${section}: ${[...titles].join(", ")}`)));
  }

  // After the control that made the change has redrawn itself.
  const root = rootSlot(draft, () => {
    if (!isOwed) queueMicrotask(refresh);
    isOwed = true;
  });

  function sectionCard(name) {
    const { title, hint } = fieldWords(schema, name);
    const controls = h("div.section", {}, control(root, schema, name, { bare: true }));
    function take(loading) {
      draft.loading = loading;
      controls.firstChild.replaceWith(control(root, schema, name, { bare: true }));
      refresh();
    }
    if (name === "loading") controls.append(h("div", {}, button("Read a spectrum from a file", () => readSpectrum(take))));
    return h("section.card", { "aria-label": title, "data-path": name },
      h("h2", {}, title), h("p.note", {}, hint), name === "geometry" ? h("div.drawn", {}, controls, sketch) : controls);
  }

  async function send(values) {
    const sections = sectionsOf(schema).filter((name) => !same(base[name], draft[name]));
    try {
      await submit(values, { model: structuredClone(draft), base, sections, saved: forget });
    } catch (error) {
      throw error instanceof Refusal ? new Refusal(explain(error), error.status) : error;
    }
  }

  const cards = h("div.stack", {}, sectionsOf(schema).map(sectionCard));
  const element = form(send, [h("section.card", {}, h("div.fields", {}, head)), cards], h("a.button", { href: cancel, onclick: forget }, "Cancel"), h("button.primary", {}, action));
  // The browser can point at a field only if it is in view.
  element.addEventListener("invalid", ({ target }) => {
    for (let fold = target.closest("details"); fold; fold = fold.parentNode.closest("details")) fold.open = true;
  }, true);
  refresh();
  return h("div.editor", {}, element, looking.element);
}

/** The named sections as a request gives them. One that was cleared is sent as its default, since one left out would stay. */
export const sectionsFrom = (schema, model, names) => Object.fromEntries(names.map((name) => [name, model[name] ?? (formFor(formsOf(schema.properties[name]), null) ? null : {})]));
