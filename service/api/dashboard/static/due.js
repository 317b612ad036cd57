// What is due for repair in each coming month, by asset, and the same as a calendar.

import { get, queryOf, request } from "./api.js";
import { notice } from "./conditions.js";
import { announce, assetLink, button, h, pageTitle, panelLink, show, table } from "./dom.js";
import { downloadButton } from "./files.js";
import { count, date, plural } from "./format.js";
import { field, message, option } from "./forms.js";

const HORIZONS = { 3: "3 months", 6: "6 months", 12: "12 months", 24: "2 years", 60: "5 years", 120: "10 years" };
const monthName = new Intl.DateTimeFormat("en-GB", { month: "long", year: "numeric", timeZone: "UTC" });

function assetLine({ asset, count: total, panels }) {
  const entry = ({ panel_id, due_on, condition }) => h("li", {}, panelLink(panel_id), " ", h("small", {}, condition === "critical" ? "critical" : date(due_on)));
  return h("div.due", {},
    h("strong", {}, asset === null ? "No asset" : assetLink(asset), ` (${count(total)})`),
    h("ul", {}, panels.map(entry), total > panels.length && h("li", {}, `and ${count(total - panels.length)} more`)));
}

async function showFeed(query) {
  try {
    const { path } = await get("fleet/calendar-link", query);
    message({
      title: "Subscribe in a calendar",
      content: [
        h("p.note", {}, "Give this address to your calendar program. Whoever has it can read these due dates and nothing else. It ends when your key is revoked."),
        field({ label: "Address of the feed", value: new URL(path, location.href).href, readonly: true, onfocus: ({ target }) => target.select() }),
      ],
    });
  } catch (error) {
    announce(`There is no address to give. ${error.message}`);
  }
}

export function duePage({ watch }, address) {
  const chosen = { months: Object.hasOwn(HORIZONS, address.get("months")) ? address.get("months") : "12", asset: address.get("asset") ?? "" };
  const rows = table("Due", [
    { title: "Month", kind: "time", cell: ({ month }) => h(month ? "strong" : "strong.late", {}, month ? monthName.format(new Date(`${month}-01`)) : "Overdue or critical") },
    { title: "Panels", kind: "number", cell: (group) => count(group.count) },
    { title: "By asset", cell: ({ assets }) => assets.map(assetLine) },
  ], ({ month }) => month);
  const [undated, beyond] = [h("div", { role: "status" }), h("p.note")];

  function oninput({ target }) {
    chosen[target.name] = target.value.trim();
    history.replaceState(null, "", `#/due?${queryOf(chosen)}`);
    refresh();
  }

  const refresh = watch({
    read: () => request("GET", "fleet/due", { query: chosen }),
    draw(due) {
      rows.fill([{ month: null, ...due.overdue }, ...due.months]);
      show(undated, due.undated > 0 && notice("warning", `${plural(due.undated, "panel")} in no month`, "Without cycles a day a panel has no due date, however short its life. Give it under “Edit the details” on the panel’s page."));
      show(beyond, `${plural(due.later, "panel")} due after that.`);
    },
    refused: () => rows.fill([]),
    seconds: 10,
    onPush: false,
  });
  return [
    pageTitle("Due", "A panel is due on the date when its life at 95% runs out at its pace. Dates are in UTC.",
      downloadButton("Download the calendar", "fleet/calendar", "due.ics", () => chosen), button("Subscribe in a calendar", () => showFeed(chosen))),
    undated,
    h("section.card.flush.months", {},
      h("form.filters", { onsubmit: (event) => event.preventDefault(), oninput },
        field({ name: "months", label: "Look ahead", options: Object.entries(HORIZONS).map(([months, title]) => option(months, title)), value: chosen.months }),
        field({ name: "asset", label: "Asset", kind: "search", value: chosen.asset })),
      rows.element),
    beyond,
  ];
}
