// Alerts, and the rules that raise them.

import { everyItem, get, post, request, session } from "./api.js";
import { announce, button, card, h, pager, panelLink, table } from "./dom.js";
import { count, dateAndTime, fromNow, plural } from "./format.js";
import { dialog, field, option } from "./forms.js";
import { follow } from "./live.js";
import { targetCard } from "./targets.js";

const rulePath = (name) => `alert-rules/${encodeURIComponent(name)}`;

/** How many open alerts nobody has acknowledged, as text; empty for none. */
export async function countUnseen() {
  const { items, next } = await get("alerts", { acknowledged: false, limit: 99 });
  return items.length ? `${items.length}${next ? "+" : ""}` : "";
}

function acknowledge(alert, ondone) {
  dialog({
    title: "Acknowledge the alert",
    intro: `${alert.panel_id}: ${alert.message} The alert stays open while its cause lasts.`,
    action: "Acknowledge",
    fields: h("div.whole", {}, field({ name: "note", label: "Note" })),
    async submit(values) {
      await post(`alerts/${alert.id}/acknowledge`, values);
      announce("The alert is acknowledged.");
      ondone();
    },
  });
}

/** `ondone` is called after an acknowledgement. */
export function alertTable(ondone, { withPanel }) {
  function seen(alert) {
    if (alert.acknowledged_at) return [`Acknowledged${alert.acknowledged_by ? ` by ${alert.acknowledged_by}` : ""}`, h("small", {}, alert.note)];
    return session.may("admin") ? button("Acknowledge", () => acknowledge(alert, ondone)) : "Not acknowledged";
  }
  return table("Alerts", [
    withPanel && { title: "Panel", kind: "name", cell: (alert) => [panelLink(alert.panel_id), h("small", {}, alert.asset)] },
    { title: "Cause", kind: "cause", cell: (alert) => [alert.message, h("small", {}, `Rule ${alert.rule}`)] },
    { title: "Raised", kind: "time", cell: (alert) => [dateAndTime(alert.raised_at), h("small", {}, alert.cleared_at ? `cleared ${fromNow(alert.cleared_at)}` : "open")] },
    { title: "Seen", kind: "seen", cell: seen },
  ].filter(Boolean), (alert) => alert.id);
}

function meaning({ kind, bound, below_cycles, within_days, code, asset, tags }) {
  const cause = {
    rul: () => `Life at ${bound.slice(1)}% is below ${count(below_cycles)} cycles`,
    warning: () => (code === "any" ? "There is any warning" : `There is the warning ${code}`),
    due: () => (within_days ? `The panel is due within ${plural(within_days, "day")}, or overdue` : "The panel is overdue"),
    stale: () => "The panel is stale",
  }[kind]();
  const scope = [asset, ...Object.entries(tags).map((tag) => tag.join(": "))].filter(Boolean);
  return scope.length ? `${cause} (only ${scope.join(", ")})` : cause;
}

function addRule(ondone) {
  function onchange() {
    const { kind, below_cycles, within_days } = form.elements;
    for (const [input, own] of [[below_cycles, "rul"], [within_days, "due"]]) input.parentNode.hidden = input.disabled = kind.value !== own;
  }
  const form = dialog({
    title: "Add a rule",
    action: "Save",
    fields: [
      field({ name: "name", label: "Name", required: true, hint: "It replaces a rule of the same name" }),
      field({ name: "asset", label: "Only this asset" }),
      field({ name: "kind", label: "Alert when", onchange, options: [option("rul", "Life at 95% is short"), option("due", "A panel is due soon, or overdue"), option("warning", "There is any warning"), option("stale", "A panel is stale")] }),
      field({ name: "below_cycles", label: "Below (cycles)", kind: "number", required: true }),
      field({ name: "within_days", label: "Within (days)", kind: "number", required: true, value: 30, hint: "0: only once it is overdue" }),
    ],
    async submit({ name = "", ...rule }) {
      await request("PUT", rulePath(name), { body: rule });
      ondone();
    },
  });
  onchange();
}

function deleteRule(name, ondone) {
  dialog({
    title: "Delete the rule",
    intro: `The open alerts of ${name} clear, and stay on file.`,
    action: "Delete",
    async submit() {
      await request("DELETE", rulePath(name));
      ondone();
    },
  });
}

export function alertsPage(context) {
  const { watch } = context;
  const again = () => refresh();
  const mayEdit = session.mayShapeFleet;
  const pages = pager(again);
  const alerts = alertTable(again, { withPanel: true });
  const state = field({ name: "state", label: "Show", onchange: pages.rewind, options: [option("open", "Open alerts"), option("cleared", "Cleared alerts"), option("all", "All alerts")] });
  const rules = table("Rules", [
    { title: "Name", kind: "name", cell: ({ name }) => name },
    { title: "Raises an alert when", cell: ({ rule }) => meaning(rule) },
    { title: "Change", kind: "number", cell: ({ name }) => mayEdit && button("Delete", () => deleteRule(name, again), { "aria-label": `Delete ${name}` }) },
  ], ({ name }) => name);
  const refresh = watch({
    read: () => Promise.all([get("alerts", { state: state.querySelector("select").value, limit: 50, cursor: pages.cursor }), everyItem("alert-rules")]),
    draw([page, known]) {
      alerts.fill(page.items, known.length ? "There are no such alerts." : "There are no rules, so nothing raises an alert.");
      rules.fill(known, "None yet.");
      pages.turnedTo(page);
      follow(page.items.map((alert) => alert.panel_id));
    },
  });
  return [
    h("div.title", {}, h("h1", {}, "Alerts"), h("div.actions", {}, mayEdit && button("Add a rule", () => addRule(again)))),
    h("section.card.flush", {}, h("div.filters", {}, state), alerts.element, pages.element),
    card("Rules", rules.element),
    mayEdit && targetCard(context),
  ].filter(Boolean);
}
