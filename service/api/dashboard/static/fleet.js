// The fleet, most urgent first. The service filters, sorts and pages it; the choices are kept in the address.

import { everyItem, get, queryOf, request, session } from "./api.js";
import { badges, icon, warningTitle } from "./conditions.js";
import { announce, assetLink, button, h, pager, panelLink, show, table, tagList } from "./dom.js";
import { DAY_MS, NONE, count, date, fromNow, life, significant } from "./format.js";
import { field, option } from "./forms.js";
import { connection, follow } from "./live.js";
import { registerPanel } from "./register.js";
import { uploadFile } from "./upload.js";

const PAGE = 50;
const COUNTED = 100;
const EMPTY = "There are no panels yet. Register one from a template to begin.";
const STARTING = "The simulated panels come once the engine is compiled. The first time, that can take a minute.";
const GROUPS = {
  critical: { title: "Critical", icon: "critical", filter: () => ({ warning: "critical" }) },
  due: { title: "Due within 30 days", icon: "overdue", filter: () => ({ due_before: new Date(Date.now() + 30 * DAY_MS).toISOString() }) },
  stale: { title: "Stale", icon: "stale", filter: () => ({ stale: true }) },
  warning: { title: "With warnings", icon: "warning", filter: () => ({ warning: "any" }) },
  retired: { title: "Retired", filter: () => ({ status: "retired" }) },
};
const TILED = Object.keys(GROUPS).filter((name) => GROUPS[name].icon);

const twoLines = (first, second) => [first, h("small", {}, second)];

async function markAlerts(page) {
  const well = page.items.filter(({ condition }) => condition === "ok").map((item) => item.panel_id);
  const alerted = new Set((well.length ? await everyItem("alerts", { panel_id: well }) : []).map((alert) => alert.panel_id));
  return { ...page, items: page.items.map((item) => ({ ...item, hasAlert: alerted.has(item.panel_id) })) };
}

export function fleetPage({ signal, watch }, address) {
  const chosen = Object.fromEntries(["id_prefix", "asset", "tag", "r95_below", "show", "sort", "order"].map((name) => [name, address.get(name) ?? ""]));
  if (!Object.hasOwn(GROUPS, chosen.show)) chosen.show = "";
  const narrowed = () => ({ id_prefix: chosen.id_prefix, asset: chosen.asset, tag: chosen.tag.replace(/: /, ":"), r95_below: chosen.r95_below });
  const query = () => ({ ...narrowed(), ...GROUPS[chosen.show]?.filter(), sort: chosen.sort, order: chosen.order });
  const headers = new Map();
  let items = null;

  function sortable(sort, title, kind) {
    const isRising = () => (chosen.sort || "r95") === sort && chosen.order !== "desc";
    headers.set(sort, h("th", { scope: "col", class: kind }, button(title, () => choose({ sort, order: isRising() ? "desc" : "" }))));
    return { kind, header: headers.get(sort) };
  }

  const rows = table("Fleet", [
    { ...sortable("panel_id", "Panel", "name"), cell: (item) => [panelLink(item.panel_id), h("div", {}, tagList(item.tags))] },
    { title: "Condition", cell: (item) => twoLines(badges(item), item.warnings.filter(({ code }) => code !== "critical").map(warningTitle).join("; ")) },
    { ...sortable("asset", "Asset", "name"), cell: (item) => (item.asset ? assetLink(item.asset) : NONE) },
    { ...sortable("r95", "Life at 95%", "number"), cell: (item) => h("strong", {}, life(item.rul.r95)) },
    { ...sortable("r99", "At 99%", "number wide"), cell: (item) => life(item.rul.r99) },
    { title: "Median", kind: "number wide", cell: (item) => life(item.rul.median) },
    { title: "Crack, mm", kind: "number wide", cell: (item) => significant(item.crack_mm.median) },
    { ...sortable("due_at", "Due", "time"), cell: (item) => (item.due_at ? twoLines(date(item.due_at), fromNow(item.due_at)) : NONE) },
    { title: "Last reading", kind: "time", cell: (item) => (item.last_reading_at ? fromNow(item.last_reading_at) : "none yet") },
  ], (item) => item.panel_id);
  const pages = pager(() => refresh());
  const tiles = TILED.map((name) =>
    button([h("span", {}, icon(GROUPS[name].icon), GROUPS[name].title), h("strong", {}, NONE)], () => choose({ show: chosen.show === name ? "" : name }), { class: `tile ${GROUPS[name].icon}` }));
  const filters = h("form.filters", { role: "search", onsubmit: (event) => event.preventDefault(), oninput: ({ target }) => choose({ [target.name]: target.value.trim() }) },
    field({ name: "id_prefix", label: "Id starts with", kind: "search", value: chosen.id_prefix }),
    field({ name: "asset", label: "Asset", kind: "search", value: chosen.asset }),
    field({ name: "tag", label: "Tag", kind: "search", placeholder: "name:value", value: chosen.tag }),
    field({ name: "r95_below", label: "Life at 95% below", kind: "number", placeholder: "cycles", value: chosen.r95_below }),
    field({ name: "show", label: "Show", options: [option("", "All active"), Object.entries(GROUPS).map(([name, { title }]) => option(name, title))] }));

  function markChoices() {
    for (const [sort, header] of headers) header.ariaSort = sort !== (chosen.sort || "r95") ? null : chosen.order === "desc" ? "descending" : "ascending";
    tiles.forEach((tile, index) => (tile.ariaPressed = chosen.show === TILED[index]));
    filters.elements.show.value = chosen.show;
  }

  function choose(changes) {
    Object.assign(chosen, changes);
    history.replaceState(null, "", `#/?${queryOf(chosen)}`);
    markChoices();
    pages.rewind();
    recount();
  }

  function draw() {
    const isFiltered = chosen.show || pages.cursor || queryOf(narrowed()).size;
    if (items) rows.fill(items, isFiltered ? "No panel matches." : document.getElementById("simulated").hidden ? EMPTY : STARTING);
  }

  const refresh = watch({
    read: () => get("fleet", { ...query(), limit: PAGE, cursor: pages.cursor }).then(markAlerts),
    draw(page) {
      items = page.items;
      draw();
      pages.turnedTo(page);
      follow(items.map((item) => item.panel_id));
    },
    refused() {
      items = null;
      rows.fill([]);
    },
  });
  const recount = watch({
    read: () => Promise.all(TILED.map((name) => get("fleet", { ...narrowed(), ...GROUPS[name].filter(), limit: COUNTED }))),
    draw: (lists) => lists.forEach((list, index) => {
      show(tiles[index].lastChild, count(list.items.length) + (list.next ? "+" : ""));
      tiles[index].classList.toggle("some", list.items.length > 0);
    }),
    seconds: 5,
    onPush: false,
  });
  connection.addEventListener("state", draw, { signal });
  markChoices();

  return [
    h("div.title", {},
      h("div", {}, h("h1", {}, "Fleet"), h("p.note", {}, "Life at 95% is the number of further load cycles that a panel survives with 95% probability.")),
      h("div.actions", {},
        button("Export CSV", () => exportFleet(query())),
        session.may("gateway") && button("Upload a file", () => uploadFile({ ondone: refresh })),
        session.may("admin") && button("Register a panel", registerPanel, { class: "primary" }))),
    h("div.tiles", {}, tiles),
    h("section.card.flush", {}, filters, rows.element, pages.element),
  ];
}

/** A plain link could not carry the key, which never goes into a URL. */
async function exportFleet(query) {
  try {
    const href = URL.createObjectURL(await request("GET", "fleet/export", { query }));
    h("a", { href, download: "fleet.csv" }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (error) {
    announce(`Nothing was exported. ${error.message}`);
  }
}
