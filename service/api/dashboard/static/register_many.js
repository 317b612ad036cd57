// Registers the panels of a spreadsheet. A dry run shows how it was understood, and only then are they stored.

import { request } from "./api.js";
import { warningTitle } from "./conditions.js";
import { announce, h, stillTable, tagList } from "./dom.js";
import { NONE, count, life, plural } from "./format.js";
import { checkedDialog, field, option, whole } from "./forms.js";
import { templateChoices } from "./register.js";

const tally = ({ registered, existing }) => plural(registered, "new panel") + (existing ? `, and ${count(existing)} already registered` : "");

function understanding(receipt) {
  return [
    h("strong", {}, `${tally(receipt)}. Nothing is stored yet.`),
    h("ul", {}, Object.entries(receipt.columns).map(([header, meaning]) => h("li", {}, `“${header}”: ${meaning}`))),
    h("div.scrolling", { tabindex: 0 }, stillTable("Panels in the file", [
      { title: "Panel", cell: (item) => [item.id, h("div", {}, tagList(item.tags ?? {})), item.remarks?.map((remark) => h("small.fault", {}, `${warningTitle(remark)}. ${remark.message}`))] },
      { title: "Asset", cell: (item) => item.asset ?? NONE },
      { title: "Template", cell: (item) => item.template ?? NONE },
      { title: "Life at 95%", kind: "number", cell: (item) => (item.status === "new" ? life(item.r95) : "exists") },
    ], receipt.items.toSorted((one, other) => Boolean(other.remarks) - Boolean(one.remarks)))),
  ];
}

export async function registerFromSheet(template, ondone) {
  let options;
  try {
    ({ options } = await templateChoices());
  } catch (error) {
    return announce(`The templates could not be read. ${error.message}`);
  }

  async function check({ file, ...query }) {
    // The bytes are held, so that what is stored is what was checked even if the file changes meanwhile.
    const body = new Blob([await file.arrayBuffer()]);
    const send = (isDry) => request("POST", "registrations", { body, query: { ...query, dry_run: isDry }, seconds: 900 });
    async function commit() {
      announce(`Registered ${tally(await send(false))}.`);
      ondone();
    }
    return { report: understanding(await send(true)), commit };
  }

  const choice = (name, values) => field({ name, label: name, options: [option("", "from the file"), values.map((value) => option(value))] });
  checkedDialog({
    title: "Register from a spreadsheet",
    intro: "CSV or xlsx, with one panel a row. It needs the column id, and may have asset, template, start_cycle, cycles_per_day, and tags such as tag:zone. A column such as geometry.radius (in) gives each panel its own value.",
    action: "Register",
    check,
    fields: [
      whole(field({ name: "file", label: "File", kind: "file", required: true })),
      field({ name: "template", label: "Template", options: [option("", "As the file says"), options], value: template ?? "", hint: "For rows that name none" }),
      field({ name: "other_columns", label: "Other columns", options: [option("", "Stop, and name them"), option("tags", "Keep as tags"), option("ignore", "Ignore")] }),
      h("details.whole", {}, h("summary", {}, "Options, for what the file leaves in doubt"), h("div.fields.dense", {},
        choice("length_unit", ["mm", "cm", "m", "um", "in", "mil"]), choice("decimal", ["point", "comma"]), choice("delimiter", ["comma", "semicolon", "tab", "pipe"]), field({ name: "sheet", label: "sheet" }), field({ name: "encoding", label: "encoding" }))),
    ],
  });
}
