// What a change does to a prognosis, as shown before it is made.

import { remarkNotices, notice } from "./conditions.js";
import { h, stillTable } from "./dom.js";
import { life, risk } from "./format.js";
import { length } from "./units.js";

const FIGURES = [
  ["Life at 95%, cycles", ({ rul }) => life(rul.r95)],
  ["Life at 99%, cycles", ({ rul }) => life(rul.r99)],
  ["Median life, cycles", ({ rul }) => life(rul.median)],
  ["Crack size", ({ crack_mm }) => length(crack_mm.median)],
  ["Probability that it is critical", ({ probability_critical }) => risk(probability_critical)],
];

/** Whether a life at 95% grows by more than the samples' own noise. Null is a life without limit. */
export const isLonger = (before, after) => (after ?? Infinity) > 1.05 * (before ?? Infinity);

export const longerNotice = (subject) => notice("warning", `This lengthens ${subject}`, "A life that is too long is unsafe, so check the new values against their source.");

export const lifeNow = ({ rul }) => `Life at 95% is now ${life(rul.r95)}${rul.r95 === null ? "" : " cycles"}.`;

export function beforeAndAfter({ before, after, remarks }) {
  const fresh = after.warnings.filter(({ code }) => !before.warnings.some((each) => each.code === code));
  return [
    stillTable("Before and after", [
      { title: "With the panel’s records", cell: ([title]) => title },
      { title: "Before", kind: "number", cell: ([, text]) => text(before) },
      { title: "After", kind: "number", cell: ([, text]) => h("strong", {}, text(after)) },
    ], FIGURES),
    isLonger(before.rul.r95, after.rul.r95) && longerNotice("the life"),
    remarkNotices([...(remarks ?? []), ...fresh]),
  ];
}

/** `changes` come from `differences`. */
export const changeTable = (changes) => stillTable("Changes", [
  { title: "What changes", cell: ({ title }) => title },
  { title: "Before", cell: ({ before }) => before },
  { title: "After", cell: ({ after }) => h("strong", {}, after) },
], changes);

/** Many panels' lives, as `{panel_id, status, detail, r95_before, r95_after}`. What holds for them all is said once. */
export function lifeTable(items) {
  const shared = items.length > 1 && items.every(({ detail }) => detail === items[0].detail) && items[0].detail;
  return [
    shared && h("p.note", {}, `Each panel: ${shared}`),
    h("div.scrolling", { tabindex: 0 }, stillTable("Panels’ lives", [
      { title: "Panel", cell: (item) => [item.panel_id, h("small", {}, !shared && item.detail)] },
      { title: "Life at 95% before", kind: "number", cell: (item) => (item.status === "changed" ? life(item.r95_before) : "") },
      { title: "After", kind: "number", cell: (item) => (item.status === "changed" ? h("strong", {}, life(item.r95_after)) : item.status) },
    ], items)),
  ];
}
