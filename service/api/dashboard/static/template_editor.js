// Writes a new template, or changes a saved one. Neither changes a panel.

import { Refusal, get, queryOf, request, templatePath } from "./api.js";
import { remarkNotices } from "./conditions.js";
import { announce, h, pageTitle, templateHref } from "./dom.js";
import { dialog, field, option, whole } from "./forms.js";
import { BLANK, modelEditor } from "./model/editor.js";
import { differences } from "./model/lines.js";
import { modelSchema, same } from "./model/schema.js";
import { changeTable } from "./outcomes.js";
import { describeReady, templateChoices } from "./register.js";

const save = (name, model) => request("PUT", templatePath(name), { body: { model } });
// A name outlasts a change of units, and of what the template starts from.
let typedName = "";

export async function savedTemplate(name) {
  try {
    return await get(templatePath(name));
  } catch (error) {
    if (error.status === 404) return null;
    throw error;
  }
}

export function newTemplatePage({ signal, once }, from) {
  async function read() {
    const [schema, choices] = await Promise.all([modelSchema(), templateChoices()]);
    const source = from && ((await savedTemplate(from)) ?? (await request("GET", `catalogue/${templatePath(from)}`)));
    return [schema, choices, source];
  }

  async function submit({ name = "" }, { model, saved }) {
    if (!/^[\p{L}\p{N}_][\p{L}\p{N}_.:@-]*$/u.test(name)) throw new Refusal(`“${name}” cannot be a template’s name. Use letters, digits and any of _ . : @ -, with no spaces.`);
    if (await savedTemplate(name)) throw new Refusal(`There is a template “${name}” already. Choose another name, or edit that one.`);
    await save(name, model);
    saved();
    typedName = "";
    location.hash = templateHref(name);
    announce(`The template ${name} is saved.`);
  }

  return [
    pageTitle("New template", "A template is the model of one kind of part. Panels are registered from it."),
    once(read, ([schema, { options }, source]) => modelEditor({
      signal, schema, model: source?.model ?? BLANK, key: `new ${from}`, action: "Save the template", cancel: "#/templates", submit,
      head: [
        field({ name: "name", label: "Template name", required: true, value: typedName, oninput: ({ target }) => (typedName = target.value), hint: "Letters, digits, and any of _ . : @ -" }),
        field({
          label: "Start from", options: [option("", "Nothing"), options], value: from ?? "", hint: "The ready-made ones hold published constants of some materials",
          onchange: ({ target }) => (location.hash = `#/new-template?${queryOf({ from: target.value })}`),
        }),
        source?.source && h("p.note.whole", {}, describeReady(source)),
      ],
    })),
  ];
}

export function templateEditorPage({ signal, once }, name) {
  async function review(schema, template, { model, sections, saved }) {
    if (!sections.length) throw new Refusal("Nothing has been changed.");
    if (!same((await get(templatePath(name))).model, template.model)) {
      throw new Refusal("Somebody has changed this template since you opened it. Reload the page, and make your change again.");
    }
    const tried = await request("POST", "preview", { body: { model }, query: { points: 2, explain: true } });
    dialog({
      title: "Review the change",
      intro: "Saving changes no panel. The template’s page then shows those that lag behind it, and applies it to them.",
      action: "Save the template",
      fields: whole(changeTable(differences(schema, template.model, tried.model)), remarkNotices(tried.remarks)),
      async submit() {
        await save(name, model);
        saved();
        location.hash = templateHref(name);
        announce(`The template ${name} is saved.`);
      },
    });
  }

  return [
    pageTitle(`The template ${name}`),
    once(() => Promise.all([modelSchema(), get(templatePath(name))]), ([schema, template]) => modelEditor({
      signal, schema, model: template.model, key: templateHref(name), action: "Review the change", cancel: templateHref(name),
      submit: (_, edit) => review(schema, template, edit),
    })),
  ];
}
