// Uploads a measurement file in two steps: a dry run shows how it was understood, and only then is it stored.

import { Refusal, panelPath, request } from "./api.js";
import { remarkNotices } from "./conditions.js";
import { h } from "./dom.js";
import { plural } from "./format.js";
import { checkedDialog, field, option, whole } from "./forms.js";
import { acknowledgeReceipt } from "./records.js";
import { givenLength } from "./units.js";

// The labels are the options' own names, since the service's messages call them so.
const OPTIONS = {
  length_unit: ["mm", "cm", "m", "um", "in", "mil"],
  cycle_unit: ["cycles", "kilocycles", "megacycles"],
  decimal: ["point", "comma"],
  sizes: ["convert", "as_given"],
  sensor: null,
  delimiter: ["comma", "semicolon", "tab", "pipe", "space"],
  date_order: ["dmy", "mdy", "ymd"],
  time_zone: null,
  encoding: null,
  sheet: null,
  cycle_column: null,
  crack_column: null,
  panel_column: null,
  sensor_column: null,
  sd_column: null,
  time_column: null,
  id_column: null,
  fill_panels: ["true", "false"],
};
const COLUMNS = { cycle: "The cycle", crack_mm: "The size", panel: "The panel", sensor: "The sensor", sd_mm: "The standard deviation", observed_at: "The time", id: "The record’s id" };

const tally = ({ accepted, duplicates }) => plural(accepted, "new record") + (duplicates ? `, ${plural(duplicates, "duplicate")}` : "");

const remarksOf = ({ remarks = [], items = [] }) =>
  [...remarks, ...items.flatMap((item) => (item.remarks ?? []).map(({ code, message }) => ({ code, message: `${item.panel_id}: ${message}` })))];

function understanding(receipt) {
  const { file, items } = receipt;
  const first = (items?.[0] ?? receipt).preview;
  const lines = [
    ...Object.entries(file.columns).map(([name, header]) => `${COLUMNS[name] ?? name} is the column “${header}”.`),
    file.length_unit && `The file’s sizes are in ${file.length_unit === "in" ? "inches" : file.length_unit}.`,
    file.ignored_columns.length > 0 && `Ignored columns: ${file.ignored_columns.join(", ")}.`,
    file.skipped_rows.length > 0 && `${plural(file.skipped_rows.length, "row")} of titles or notes skipped.`,
    ...file.notes,
    `First records: ${first.map((each) => `cycle ${each.cycle}${"crack_mm" in each ? `, ${givenLength(each.crack_mm)}` : ""}`).join("; ")}.`,
  ];
  return [
    h("strong", {}, `${tally(receipt)}${items ? ` for ${plural(items.length, "panel")}` : ""}. Nothing is stored yet.`),
    h("ul", {}, lines.map((line) => line && h("li", {}, line))),
    remarkNotices(remarksOf(receipt)),
  ];
}

/** Without `panelId`, the file's column of panels says where each row goes. */
export function uploadFile({ panelId, ondone }) {
  const choices = Object.entries(panelId ? { ...OPTIONS, panel: null } : OPTIONS).map(([name, values]) =>
    field({ name, label: name, options: values && [option("", "from the file"), values.map((value) => option(value))] }));
  const more = h("details.whole", {}, h("summary", {}, "Options, for what the file leaves in doubt"), h("div.fields.dense", {}, choices));

  async function send(body, query) {
    try {
      return await request("POST", panelId ? `${panelPath(panelId)}/imports` : "imports", { body, query, seconds: 900 });
    } catch (error) {
      if (error instanceof Refusal && choices.some((each) => error.message.includes(each.firstChild.textContent))) more.open = true;
      throw error;
    }
  }

  async function check({ file, ...query }) {
    // The bytes are held, so that what is stored is what was checked even if the file changes meanwhile.
    const body = new Blob([await file.arrayBuffer()]);
    async function commit() {
      const receipt = await send(body, query);
      acknowledgeReceipt(`Imported ${tally(receipt)}.`, { remarks: remarksOf(receipt) });
      ondone();
    }
    return { report: understanding(await send(body, { ...query, dry_run: true })), commit };
  }

  checkedDialog({
    title: "Upload a file",
    intro: `CSV, TSV or xlsx, with columns of cycles and crack sizes${panelId ? "" : ", and one of registered panel ids"}.`,
    action: "Import",
    check,
    fields: [whole(field({ name: "file", label: "File", kind: "file", required: true })), more],
  });
}
