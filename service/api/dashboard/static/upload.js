// Uploads a measurement file in two steps: a dry run shows how it was understood, and only then is it stored.

import { Refusal, panelPath, request } from "./api.js";
import { announce, h, show } from "./dom.js";
import { plural } from "./format.js";
import { dialog, field, option } from "./forms.js";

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

const tally = ({ accepted, duplicates }) => plural(accepted, "new record") + (duplicates ? `, ${plural(duplicates, "duplicate")}` : "");

function understanding(receipt) {
  const { file, items } = receipt;
  const first = (items?.[0] ?? receipt).preview;
  const lines = [
    ...Object.entries(file.columns).map(([name, header]) => `${name} is the column “${header}”.`),
    file.length_unit && `Sizes are in ${file.length_unit}.`,
    file.ignored_columns.length > 0 && `Ignored columns: ${file.ignored_columns.join(", ")}.`,
    file.skipped_rows.length > 0 && `${plural(file.skipped_rows.length, "row")} of titles or notes skipped.`,
    ...file.notes,
    `First records: ${first.map((each) => `cycle ${each.cycle}${"crack_mm" in each ? `, ${Number(each.crack_mm.toPrecision(6))} mm` : ""}`).join("; ")}.`,
  ];
  return [
    h("strong", {}, `${tally(receipt)}${items ? ` for ${plural(items.length, "panel")}` : ""}. Nothing is stored yet.`),
    h("ul", {}, lines.map((line) => line && h("li", {}, line))),
  ];
}

/** Without `panelId`, the file's column of panels says where each row goes. */
export function uploadFile({ panelId, ondone }) {
  const report = h("div.whole.report", { role: "status" });
  const choices = Object.entries(panelId ? { ...OPTIONS, panel: null } : OPTIONS).map(([name, values]) =>
    field({ name, label: name, options: values && [option("", "from the file"), values.map((value) => option(value))] }));
  const more = h("details.whole", {}, h("summary", {}, "Options, for what the file leaves in doubt"), h("div.fields.dense", {}, choices));
  let checked = null;
  let edits = 0;

  function settle(upload, receipt) {
    checked = upload;
    show(report, receipt && understanding(receipt));
    show(form.querySelector(".primary"), upload ? "Import" : "Check");
  }

  async function send({ body, query }, isDry) {
    try {
      return await request("POST", panelId ? `${panelPath(panelId)}/imports` : "imports", { body, query: { ...query, dry_run: isDry }, seconds: 900 });
    } catch (error) {
      if (error instanceof Refusal && choices.some((each) => error.message.includes(each.firstChild.textContent))) more.open = true;
      throw error;
    }
  }

  async function submit({ file, ...query }) {
    if (checked) {
      announce(`Imported ${tally(await send(checked, false))}.`);
      return ondone();
    }
    const before = edits;
    // The bytes are held, so that what is stored is what was checked even if the file changes meanwhile.
    const upload = { body: new Blob([await file.arrayBuffer()]), query };
    const receipt = await send(upload, true);
    if (edits === before) settle(upload, receipt);
    return false;
  }

  const form = dialog({
    title: "Upload a file",
    intro: `CSV, TSV or xlsx, with columns of cycles and crack sizes${panelId ? "" : ", and one of registered panel ids"}.`,
    action: "Check",
    submit,
    fields: [h("div.whole", {}, field({ name: "file", label: "File", kind: "file", required: true })), more, report],
  });
  form.addEventListener("input", () => {
    edits += 1;
    settle(null);
  });
}
