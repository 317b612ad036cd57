// The fleet's filters as they stand in a page's address, and the query that they make.

import { DAY_MS } from "./format.js";

const inDays = (days) => new Date(Date.now() + days * DAY_MS).toISOString();

/** What the list can be narrowed to. Those with an icon have a tile. */
export const GROUPS = {
  critical: { title: "Critical", icon: "critical", filter: () => ({ warning: "critical" }) },
  overdue: { title: "Overdue", icon: "overdue", filter: () => ({ due_before: inDays(0) }) },
  due: { title: "Due within 30 days", icon: "inspection_due", filter: () => ({ due_from: inDays(0), due_before: inDays(30) }) },
  stale: { title: "Stale or uninspected", icon: "stale", filter: () => ({ stale: true }) },
  warning: { title: "With warnings", icon: "warning", filter: () => ({ warning: "any" }) },
  lagging: { title: "Behind their template", filter: () => ({ lagging: true }) },
  retired: { title: "Retired", filter: () => ({ status: "retired" }) },
};

export function choicesIn(address) {
  const chosen = Object.fromEntries(["id_prefix", "asset", "template", "tag", "r95_below", "show", "sort", "order"].map((name) => [name, address.get(name) ?? ""]));
  return Object.hasOwn(GROUPS, chosen.show) ? chosen : { ...chosen, show: "" };
}

/** The filters that were typed, without the group's. */
export const narrowing = ({ id_prefix, asset, template, tag, r95_below }) => ({ id_prefix, asset, template, tag: tag.replace(/: /, ":"), r95_below });
export const filtersOf = (chosen) => ({ ...narrowing(chosen), ...GROUPS[chosen.show]?.filter() });
export const filtersIn = (address) => filtersOf(choicesIn(address));
