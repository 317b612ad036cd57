// The fleet's templates, and one template's page with its model and the panels that lag behind it.

import { Refusal, everyItem, get, queryOf, request, session, templatePath } from "./api.js";
import { notice } from "./conditions.js";
import { announce, button, card, h, linkButton, pageTitle, show, table, templateHref, templateLink } from "./dom.js";
import { count, dateAndTime, plural } from "./format.js";
import { dialog } from "./forms.js";
import { modelSchema } from "./model/schema.js";
import { modelSummary } from "./model/summary.js";
import { sectionTitles } from "./model/words.js";
import { describeReady, registerPanel } from "./register.js";
import { registerFromSheet } from "./register_many.js";
import { applyTemplate, followRollouts, learnTemplate, tallyOf } from "./rollouts.js";
import { savedTemplate } from "./template_editor.js";

const COUNTED = 1000;
const COUNTED_IN_LIST = 100;

const panelsOf = (template, limit, lagging) => get("panels", { template, lagging, limit });
const howMany = ({ items, next }) => count(items.length) + (next ? "+" : "");
const fleetLink = (text, query) => h("a", { href: `#/?${queryOf(query)}` }, text);
const saved = ({ updated_at, updated_by }) => `${dateAndTime(updated_at)}${updated_by ? ` by ${updated_by}` : ""}`;

export function templatesPage({ watch }) {
  const rows = table("Templates", [
    { title: "Template", kind: "name", cell: ({ name }) => templateLink(name) },
    { title: "Panels", kind: "number", cell: ({ name, panels }) => fleetLink(howMany(panels), { template: name }) },
    { title: "Lagging", kind: "number", cell: ({ name, lagging }) => (lagging.items.length ? fleetLink(howMany(lagging), { template: name, show: "lagging" }) : "0") },
    { title: "Saved", cell: saved },
  ], ({ name }) => name);

  async function read() {
    const templates = await everyItem("templates");
    for (const each of templates) [each.panels, each.lagging] = await Promise.all([undefined, true].map((lagging) => panelsOf(each.name, COUNTED_IN_LIST, lagging)));
    return templates;
  }
  watch({ read, draw: (templates) => rows.fill(templates, "There are none yet. A new one can start from a ready-made material."), seconds: 15, onPush: false });
  return [
    pageTitle("Templates", "A template is the model of one kind of part. A panel keeps its own copy, and lags when its template has changed since.",
      session.mayShapeFleet && linkButton("New template", "#/new-template", "primary")),
    h("section.card.flush", {}, rows.element),
  ];
}

function deleteTemplate(name) {
  dialog({
    title: "Delete the template",
    intro: `The panels of ${name} keep their own models. No more can be registered from it.`,
    action: "Delete",
    async submit() {
      await request("DELETE", templatePath(name));
      location.hash = "#/templates";
      announce(`The template ${name} is deleted.`);
    },
  });
}

/** One of the catalogue's, with its defaults filled in as a saved one has them. */
async function readyTemplate(name) {
  const ready = (await get("catalogue")).templates.find((each) => each.name === name);
  if (!ready) throw new Refusal(`There is no template “${name}”. A panel keeps its own model after its template is deleted.`);
  return { ...ready, model: (await request("POST", "preview", { body: { template: name }, query: { points: 2, explain: true } })).model };
}

export function templatePage({ watch }, name) {
  const again = () => refresh();
  const [about, lag, model] = [h("span"), h("div", { role: "status" }), h("div")];
  const rollouts = table("Rollouts", [
    { title: "Applied", cell: (each) => [dateAndTime(each.created_at), h("small", {}, [each.created_by, each.note].filter(Boolean).join(": "))] },
    { title: "Sections", cell: (each) => sectionTitles(each.sections) },
    { title: "Progress", cell: (each) => (each.finished ? `Finished: ${tallyOf([each])}` : [h("progress", { max: each.total, value: each.total - each.pending }), h("small", {}, `${count(each.total - each.pending)} of ${count(each.total)}`)]) },
    { title: "Panels", kind: "number", cell: (each) => button("Show", () => followRollouts(`Applying ${name}`, [each])) },
  ], ({ id }) => id);
  const rolloutCard = Object.assign(card("Applied to panels", rollouts.element), { hidden: true });
  const body = h("div.stack", { hidden: true }, lag, card("Model", model), rolloutCard);
  const ifSaved = [button("Delete", () => deleteTemplate(name)), linkButton("Edit", `${templateHref(name)}/edit`), button("Learn and apply", () => learnTemplate(name))];
  let ready = null;
  const readTemplate = async () => (await savedTemplate(name)) ?? (ready ??= await readyTemplate(name));
  const actions = h("div.actions", { hidden: true },
    session.mayShapeFleet && [linkButton("Copy", `#/new-template?${queryOf({ from: name })}`), ifSaved],
    session.may("admin") && [button("Register a panel", () => registerPanel(name)), button("Register from a spreadsheet", () => registerFromSheet(name, again), { class: "primary" })]);

  function lagNotice(lagging) {
    const sections = [...new Set(lagging.items.flatMap((panel) => panel.lagging_sections))];
    const isOne = lagging.items.length === 1;
    return notice("warning", `${howMany(lagging)} ${isOne ? "panel lags" : "panels lag"} behind this template`,
      [`${isOne ? "Its" : "Their"} lives still rest on an earlier version of: ${sectionTitles(sections)}. `, fleetLink("Show them", { template: name, show: "lagging" })],
      session.mayShapeFleet && button("Apply the template", () => applyTemplate(name, sections, again), { class: "primary" }));
  }

  const refresh = watch({
    read: () => Promise.all([modelSchema(), readTemplate(), panelsOf(name, COUNTED), panelsOf(name, COUNTED, true), get("rollouts", { limit: 50 })]),
    draw([schema, template, panels, lagging, recent]) {
      const own = recent.items.filter((each) => each.template === name).slice(0, 10);
      show(about, fleetLink(panels.next ? `${howMany(panels)} panels` : plural(panels.items.length, "panel"), { template: name }),
        template === ready ? ` · ready-made. ${describeReady(ready)} To edit it or learn from its panels, copy it under the same name.` : ` · saved ${saved(template)}`);
      for (const each of ifSaved) each.hidden = template === ready;
      show(lag, lagging.items.length > 0 && lagNotice(lagging));
      show(model, modelSummary(schema, template.model));
      rollouts.fill(own);
      rolloutCard.hidden = !own.length;
      body.hidden = actions.hidden = false;
    },
    refused: () => (body.hidden = actions.hidden = true),
    seconds: 4,
    onPush: false,
  });
  return [pageTitle(name, about, actions), body];
}
