// A whole model, to read.

import { h } from "../dom.js";
import { drawing } from "./drawings.js";
import { sectionsOf } from "./editor.js";
import { linesOf } from "./lines.js";
import { fieldWords } from "./words.js";

const pair = (depth, title, text) => h(`div.depth-${Math.min(depth, 3)}${text?.length > 70 ? ".long" : ""}`, {}, h("dt", {}, title), h("dd", {}, text));

/** A line, set in under the titles of any sections that open with it. */
function row({ titles, text }, index, lines) {
  const above = lines[index - 1]?.titles ?? titles.slice(0, 1);
  const shared = titles.findIndex((title, depth) => title !== above[depth]);
  return titles.map((title, depth) => (depth === titles.length - 1 ? pair(depth, title, text) : shared >= 0 && depth >= shared && pair(depth, title)));
}

/** Each section with its values, beside the drawing. Only what is absent by default is left out. */
export function modelSummary(schema, model) {
  const lines = linesOf(schema, model).filter(({ value, isDefault, path }) => !(value === null && isDefault && path.length > 1));
  function section(name) {
    const own = lines.filter(({ path }) => path[0] === name);
    const heading = own.find(({ path }) => path.length === 1);
    return own.length > 0 && h("section", {},
      h("h3", {}, fieldWords(schema, name).title, heading && h("span", {}, heading.text)),
      h("dl", {}, own.filter((line) => line !== heading).map(row)));
  }
  return h("div.model", {}, drawing(model.geometry), sectionsOf(schema).map(section));
}
