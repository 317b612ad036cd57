// The fleet by asset, and how many panels are expected to become critical in each coming period.

import { request } from "./api.js";
import { assetLink, card, h, linkButton, pager, panelLink, show, table } from "./dom.js";
import { NONE, count, date, life, plural, risk } from "./format.js";
import { dueIn } from "./standing.js";

const DAYS = 30;

function bar({ ends_at, expected_new_critical }, most) {
  const fill = h("span.bar");
  fill.style.height = `${(120 * expected_new_critical) / most}px`;
  return h("li", {}, h("strong", {}, expected_new_critical.toFixed(1)), fill, h("small", {}, `by ${date(ends_at)}`));
}

export function assetsPage({ watch }) {
  const pages = pager(() => refresh());
  const rows = table("Assets", [
    { title: "Asset", kind: "name", cell: ({ asset }) => assetLink(asset) },
    { title: "Panels", kind: "number roomy", cell: ({ panels }) => count(panels) },
    { title: "Stale", kind: "number roomy", cell: ({ panels_stale }) => count(panels_stale) },
    { title: "First due", kind: "name", cell: ({ first_due }) => [panelLink(first_due.panel_id), h("small", {}, `Life at 95%: ${life(first_due.r95)}`)] },
    { title: "Due", kind: "time", cell: ({ first_due: { due_at } }) => (due_at ? [date(due_at), h("small", {}, dueIn({ due_on: due_at.slice(0, 10) }))] : NONE) },
    {
      title: `Any critical within ${DAYS} days`,
      kind: "number wraps",
      cell: (asset) => (asset.probability_any_critical === null
        ? ["unknown", h("small", {}, `${plural(asset.panels_without_pace, "panel")} without cycles a day`)]
        : h("strong", {}, risk(asset.probability_any_critical))),
    },
    { title: "Sign-off", kind: "number roomy", cell: ({ asset }) => linkButton("Report", `#/assets/${encodeURIComponent(asset)}/report`) },
  ], ({ asset }) => asset);
  const bars = h("ol.bars");
  const scope = h("p.note");

  // Both read many panels, so they go by the clock alone.
  const slowly = { seconds: 10, onPush: false };
  const refresh = watch({
    ...slowly,
    read: () => request("GET", "fleet/assets", { query: { horizon_days: DAYS, limit: 50, cursor: pages.cursor } }),
    draw(page) {
      rows.fill(page.items, "No active panel belongs to an asset.");
      pages.turnedTo(page);
    },
  });
  watch({
    ...slowly,
    read: () => request("GET", "fleet/outlook", { query: { period_days: DAYS } }),
    draw({ periods, panels_without_pace, expected_critical_now }) {
      const most = Math.max(1, ...periods.map((period) => period.expected_new_critical));
      show(bars, periods.map((period) => bar(period, most)));
      show(scope, `The expected number in each ${DAYS} days if none is repaired, besides ${expected_critical_now.toFixed(1)} that are critical now. These are failures, not repairs: those are under Due.`,
        panels_without_pace > 0 && ` This leaves out ${plural(panels_without_pace, "panel")} without cycles a day.`);
    },
  });
  return [
    h("div.title", {}, h("div", {}, h("h1", {}, "Assets"), h("p.note", {}, "The probability assumes that an asset’s panels fail independently."))),
    h("section.card.flush", {}, rows.element, pages.element),
    card("Panels becoming critical", scope, bars),
  ];
}
