// The fleet, most urgent first. The service filters, sorts and pages it; the choices are kept in the address.

import { everyItem, get, queryOf, session } from "./api.js";
import { badges, icon, warningTitle } from "./conditions.js";
import { assetLink, button, h, pageTitle, pager, panelLink, show, table, tagList } from "./dom.js";
import { downloadButton } from "./files.js";
import { GROUPS, choicesIn, filtersOf, narrowing } from "./fleet_filters.js";
import { NONE, count, date, fromNow, life } from "./format.js";
import { field, option } from "./forms.js";
import { connection, follow } from "./live.js";
import { registerPanel } from "./register.js";
import { registerFromSheet } from "./register_many.js";
import { dueIn, hasFlownOn } from "./standing.js";
import { bareLength, lengthUnit, preference } from "./units.js";
import { uploadFile } from "./upload.js";

const PAGE = 50;
const COUNTED = 100;
const EMPTY = "There are no panels yet. Write a template for your part under Templates, or register a panel from a ready-made one.";
const STARTING = "The simulated panels come once the engine is compiled. The first time, that can take a minute.";
const TILED = Object.keys(GROUPS).filter((name) => GROUPS[name].icon);

const twoLines = (first, second) => [first, h("small", {}, second)];
const lifeUnit = preference("striation-lives", { cycles: "Cycles", hours: "Flight hours", days: "Days" });

/** A life in the chosen unit. A panel that states no ratio keeps its cycles, and says so. */
function lifeOf(item, name) {
  const [lives, unit] = { cycles: [item.rul, ""], hours: [item.rul_flight_hours, " h"], days: [item.rul_days, " d"] }[lifeUnit.value];
  return item.rul[name] === null ? life(null) : lives ? life(lives[name]) + unit : `${life(item.rul[name])} cycles`;
}

function leftToday(item) {
  if (!hasFlownOn(item) || !item.rul.r95 || item.today.r95 === null) return null;
  const scaled = (lives) => lives && { r95: (lives.r95 * item.today.r95) / item.rul.r95 };
  return `today ≈ ${lifeOf({ rul: item.today, rul_flight_hours: scaled(item.rul_flight_hours), rul_days: scaled(item.rul_days) }, "r95")}`;
}

const remarksOn = ({ warnings, lagging_sections }) =>
  [...warnings.filter(({ code }) => code !== "critical").map(warningTitle), ...(lagging_sections?.length ? ["Behind its template"] : [])].join("; ");

async function markAlerts(page) {
  const well = page.items.filter(({ condition }) => condition === "ok").map((item) => item.panel_id);
  const alerted = new Set((well.length ? await everyItem("alerts", { panel_id: well }) : []).map((alert) => alert.panel_id));
  return { ...page, items: page.items.map((item) => ({ ...item, hasAlert: alerted.has(item.panel_id) })) };
}

export function fleetPage({ signal, watch }, address) {
  const chosen = choicesIn(address);
  const narrowed = () => narrowing(chosen);
  const query = () => ({ ...filtersOf(chosen), sort: chosen.sort || "urgency", order: chosen.order });
  const headers = new Map();
  let items = null;

  function sortable(sort, title, kind) {
    const isRising = () => (chosen.sort || "urgency") === sort && chosen.order !== "desc";
    headers.set(sort, h("th", { scope: "col", class: kind }, button(title, () => choose({ sort, order: isRising() ? "desc" : "" }))));
    return { kind, header: headers.get(sort) };
  }

  const rows = table("Fleet", [
    { ...sortable("panel_id", "Panel", "name"), cell: (item) => [panelLink(item.panel_id), h("div", {}, tagList(item.tags))] },
    { ...sortable("urgency", "Condition"), cell: (item) => twoLines(badges(item), remarksOn(item)) },
    { ...sortable("asset", "Asset", "name roomy"), cell: (item) => (item.asset ? assetLink(item.asset) : NONE) },
    { ...sortable("r95", "Life at 95%", "number"), cell: (item) => twoLines(h("strong", {}, lifeOf(item, "r95")), leftToday(item)) },
    { ...sortable("r99", "At 99%", "number wide"), cell: (item) => lifeOf(item, "r99") },
    { title: "Median", kind: "number wide", cell: (item) => lifeOf(item, "median") },
    { title: `Crack, ${lengthUnit().label}`, kind: "number wide", cell: (item) => bareLength(item.crack_mm.median) },
    { ...sortable("due_at", "Due", "time"), cell: (item) => (item.due_on ? twoLines(date(item.due_on), dueIn(item)) : NONE) },
    { title: "Last reading", kind: "time wide", cell: (item) => (item.last_reading_at ? fromNow(item.last_reading_at) : "none yet") },
  ], (item) => item.panel_id);
  const pages = pager(() => refresh());
  const tiles = TILED.map((name) =>
    button([h("span", {}, icon(GROUPS[name].icon), GROUPS[name].title), h("strong", {}, NONE)], () => choose({ show: chosen.show === name ? "" : name }), { class: `tile ${GROUPS[name].icon}` }));
  const filters = h("form.filters", { role: "search", onsubmit: (event) => event.preventDefault(), oninput },
    field({ name: "id_prefix", label: "Id starts with", kind: "search", value: chosen.id_prefix }),
    field({ name: "asset", label: "Asset", kind: "search", value: chosen.asset }),
    field({ name: "template", label: "From template", kind: "search", value: chosen.template }),
    field({ name: "tag", label: "Tag", kind: "search", placeholder: "name:value", value: chosen.tag }),
    field({ name: "r95_below", label: "Life at 95% below", kind: "number", placeholder: "cycles", value: chosen.r95_below }),
    field({ name: "show", label: "Show", options: [option("", "All active"), Object.entries(GROUPS).map(([name, { title }]) => option(name, title))] }),
    field({ label: "Lives in", options: Object.entries(lifeUnit.offered).map(([name, title]) => option(name, title)), value: lifeUnit.value }));
  const folder = button("Filters", () => (folder.ariaExpanded = filters.classList.toggle("unfolded")), { class: "folder", "aria-expanded": "false" });

  function oninput({ target }) {
    if (target.name) return choose({ [target.name]: target.value.trim() });
    lifeUnit.value = target.value;
    draw();
  }

  function markChoices() {
    for (const [sort, header] of headers) header.ariaSort = sort !== (chosen.sort || "urgency") ? null : chosen.order === "desc" ? "descending" : "ascending";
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
    pageTitle("Fleet", "Life at 95% is what a panel survives with 95% probability, counted from its last record.",
      downloadButton("Export CSV", "fleet/export", "fleet.csv", query),
      session.may("gateway") && button("Upload a file", () => uploadFile({ ondone: refresh })),
      session.may("admin") && [
        button("Correct these panels", () => (location.hash = `#/correct?${queryOf(chosen)}`), { class: "roomy" }),
        button("Register from a spreadsheet", () => registerFromSheet(undefined, refresh), { class: "roomy" }),
        button("Register a panel", () => registerPanel(), { class: "primary" }),
      ]),
    h("div.tiles", {}, tiles),
    h("section.card.flush.fleet", {}, folder, filters, rows.element, pages.element),
  ];
}
