// Where alerts are sent: webhooks, mail and chat, each with its last error and a test.

import { everyItem, request } from "./api.js";
import { notice } from "./conditions.js";
import { announce, button, h, show, table, toolCard } from "./dom.js";
import { dateAndTime, fromNow, plural } from "./format.js";
import { dialog, field, message, whole } from "./forms.js";

const targetPath = (name) => `webhooks/${encodeURIComponent(name)}`;

function addTarget(ondone) {
  dialog({
    title: "Add a target",
    intro: "Each alert is sent there until it gets through.",
    action: "Save",
    fields: [
      field({ name: "name", label: "Name", required: true, hint: "It replaces a target of the same name" }),
      field({ name: "asset", label: "Only this asset" }),
      whole(field({ name: "url", label: "Address", required: true, hint: "An http or https address for a signed webhook, or an Apprise one such as mailto:// or slack://" })),
    ],
    async submit({ name = "", ...body }) {
      const { secret } = await request("PUT", targetPath(name), { body });
      ondone();
      if (!secret) return announce("The target is saved.");
      message({
        title: "The target is saved",
        content: [
          h("p.note", {}, "The receiver checks each message’s signature with this secret. Copy it now, since the list does not show it."),
          field({ label: "Secret", value: secret, readonly: true, onfocus: ({ target }) => target.select() }),
        ],
      });
    },
  });
}

async function sendTest(name, ondone) {
  const result = h("div", { role: "status" }, h("p.note", {}, "Waiting for the receiver…"));
  message({ title: `Test of ${name}`, content: result });
  const { delivered, error } = await request("POST", `${targetPath(name)}/test`).catch((fault) => ({ error: fault.message }));
  show(result, delivered ? notice("ok", "Delivered", "The receiver took the test.") : notice("critical", "Not delivered", error));
  ondone();
}

function deleteTarget({ name, pending }, ondone) {
  dialog({
    title: "Delete the target",
    intro: `No more alerts go to ${name}${pending ? `, nor any that still wait` : ""}.`,
    action: "Delete",
    async submit() {
      await request("DELETE", targetPath(name));
      ondone();
    },
  });
}

function health({ last_error, last_error_at, last_delivered_at, pending, next_attempt_at }) {
  const waiting = pending > 0 && `${plural(pending, "alert")} waiting${next_attempt_at ? `; next try ${dateAndTime(next_attempt_at)}` : ""}`;
  return [
    last_error && h("span.fault", {}, `Failed ${fromNow(last_error_at)}: ${last_error}`),
    h(last_error ? "small" : "span", {}, last_delivered_at ? `Last delivered ${fromNow(last_delivered_at)}` : "Nothing delivered yet"),
    h("small", {}, waiting),
  ];
}

export function targetCard({ watch }) {
  const again = () => refresh();
  const rows = table("Targets", [
    { title: "Target", kind: "name", cell: ({ name, url, asset }) => [name, h("small", {}, url), h("small", {}, asset && `only ${asset}`)] },
    { title: "Delivery", cell: health },
    {
      title: "Change", kind: "number",
      cell: (target) => [
        button("Send a test", () => sendTest(target.name, again), { "aria-label": `Send a test to ${target.name}` }), " ",
        button("Delete", () => deleteTarget(target, again), { "aria-label": `Delete the target ${target.name}` }),
      ],
    },
  ], ({ name }) => name);
  const refresh = watch({ read: () => everyItem("webhooks"), draw: (targets) => rows.fill(targets, "There are none, so alerts show only here."), seconds: 5, onPush: false });
  return toolCard("Targets", button("Add a target", () => addTarget(again)), rows.element);
}
