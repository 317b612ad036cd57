// Brings a template to running panels: applying it, learning it from them first, and following the work.

import { Outage, Refusal, everyItem, get, panelPath, request, templatePath } from "./api.js";
import { notice, remarkNotices } from "./conditions.js";
import { h, progress, show, templateHref } from "./dom.js";
import { count, plural } from "./format.js";
import { checkbox, checkedDialog, field, message, whole } from "./forms.js";
import { differences } from "./model/lines.js";
import { modelSchema } from "./model/schema.js";
import { sectionTitles } from "./model/words.js";
import { changeTable, isLonger, lifeTable, longerNotice } from "./outcomes.js";
import { savedTemplate } from "./template_editor.js";

const MOST_TRIED = 200;
const MOST_APPLIED = 1000;
const POLL_MS = 600;

const sum = (rollouts, name) => rollouts.reduce((total, rollout) => total + rollout[name], 0);

export const tallyOf = (rollouts) => ["changed", "unchanged", "refused"]
  .filter((name) => name === "changed" || sum(rollouts, name)).map((name) => `${count(sum(rollouts, name))} ${name}`).join(", ");

function outcomeOf(rollouts) {
  const items = rollouts.flatMap((rollout) => rollout.items).toSorted((one, other) => (other.status === "refused") - (one.status === "refused"));
  const remarks = new Map(rollouts.flatMap((rollout) => rollout.remarks ?? []).map((remark) => [remark.message, remark]));
  return { items, view: [lifeTable(items), remarkNotices([...remarks.values()])] };
}

/** Show the progress of rollouts that the service has taken on, and then what came of each panel. */
export async function followRollouts(title, started, { notes, onclose } = {}) {
  const [bar, result] = [progress("Done"), h("div.section", { role: "status" })];
  const box = message({ title, onclose, content: [notes, bar.element, result] });
  let rollouts = started;
  while (box.open && !rollouts.every(({ finished, items }) => finished && items)) {
    bar.set(sum(rollouts, "total") - sum(rollouts, "pending"), sum(rollouts, "total"));
    show(result, h("p.note", {}, "The service carries on if you close this. Records are still taken."));
    await new Promise((resume) => setTimeout(resume, POLL_MS));
    try {
      rollouts = await Promise.all(rollouts.map((each) => (each.finished && each.items ? each : get(`rollouts/${each.id}`))));
    } catch (error) {
      if (!(error instanceof Outage)) return show(result, h("p.problem", {}, error.message));
    }
  }
  if (!box.open) return;
  bar.clear();
  show(result, h("strong", {}, `Finished: ${tallyOf(rollouts)}.`), outcomeOf(rollouts).view);
}

/** A panel gets only the sections in which it lags, so one that it has its own values for is left alone. */
function batchesOf(panels, chosen, size) {
  const groups = Map.groupBy(panels, (panel) => panel.lagging_sections.filter((name) => chosen[name]).join());
  groups.delete("");
  return [...groups].flatMap(([names, members]) => Array.from({ length: Math.ceil(members.length / size) }, (_, index) => (
    { sections: names.split(","), panel_ids: members.slice(index * size, (index + 1) * size).map(({ id }) => id) })));
}

export function applyTemplate(name, sections, ondone) {
  async function send(batches, query, note) {
    const answers = [];
    for (const batch of batches) answers.push(await request("POST", `${templatePath(name)}/apply`, { body: { ...batch, note }, query, seconds: 900 }));
    return answers;
  }

  async function check({ note, ...chosen }) {
    const lagging = await everyItem("panels", { template: name, lagging: true });
    const panels = lagging.filter((panel) => panel.lagging_sections.some((each) => chosen[each]));
    if (!panels.length) throw new Refusal("No panel lags in the sections that are ticked.");
    const trial = await send(batchesOf(panels.slice(0, MOST_TRIED), chosen, MOST_TRIED), { dry_run: true }, note);
    const { items, view } = outcomeOf(trial);
    const longer = items.filter((item) => item.status === "changed" && isLonger(item.r95_before, item.r95_after)).length;
    const [schema, sample, template] = await Promise.all([modelSchema(), get(panelPath(panels[0].id)), get(templatePath(name))]);
    const taken = panels[0].lagging_sections.filter((each) => chosen[each]).map((each) => [each, template.model[each]]);
    const changes = differences(schema, sample.model, { ...sample.model, ...Object.fromEntries(taken) });
    const scope = panels.length > MOST_TRIED ? `The first ${MOST_TRIED} of ${plural(panels.length, "panel")}` : plural(panels.length, "panel");
    return {
      report: [
        h("strong", {}, `${scope} tried: ${tallyOf(trial).replace(" changed", " would change")}. Nothing is stored yet.`),
        h("p.note", {}, `How ${sample.id} differs from the template:`), changeTable(changes),
        view, longer > 0 && longerNotice(`the life of ${plural(longer, "panel")}`),
      ],
      commit: async () => void followRollouts(`Applying ${name}`, await send(batchesOf(panels, chosen, MOST_APPLIED), { wait_seconds: 0 }, note), { onclose: ondone }),
    };
  }

  checkedDialog({
    title: "Apply the template",
    intro: "Each lagging panel takes these sections from the template, and keeps its records. A section that a panel has of its own stays.",
    action: "Apply",
    check,
    fields: [sections.map((each) => checkbox({ name: each, label: sectionTitles([each]), checked: true })), whole(field({ name: "note", label: "Why" }))],
  });
}

export function learnTemplate(name) {
  const bar = progress("Learning from the records");

  async function check({ save_as, apply }) {
    // Panels that took an earlier lesson have moved to the learnt template, and still have records to teach with.
    const lists = await Promise.all([...new Set([name, save_as])].map((template) => everyItem("panels", { template, status: "all" })));
    const panels = lists.flat();
    if (!panels.length) throw new Refusal("No panel has this template, so there is nothing to learn from.");
    const active = panels.filter(({ status }) => status === "active").length;
    return {
      report: [
        h("strong", {}, `It will learn from ${plural(panels.length, "panel")}${apply ? `, and change the growth law of the ${count(active)} active` : ""}.`),
        (await savedTemplate(save_as)) && h("p", {}, `The template ${save_as} exists and will be replaced. Its own panels are among these.`),
      ],
      commit: () => learn({ panel_ids: panels.map(({ id }) => id), save_as, apply }),
    };
  }

  async function learn(body) {
    bar.set();
    const { rollout, unused_panel_ids: unused } = await request("POST", `${templatePath(name)}/learn`, { body, query: { wait_seconds: 0 }, seconds: 900 }).finally(bar.clear);
    const notes = [
      h("p", {}, `${body.save_as} is learnt from ${plural(body.panel_ids.length - unused.length, "panel")}.`),
      unused.length > 0 && notice("unknown", `${plural(unused.length, "panel")} taught nothing`, `${unused.slice(0, 20).join(", ")}${unused.length > 20 ? " and others" : ""}.`),
    ];
    const onclose = () => (location.hash = templateHref(body.save_as));
    if (rollout) followRollouts(`Applying ${body.save_as}`, [rollout], { notes, onclose });
    else message({ title: "The template is learnt", content: notes, onclose });
  }

  checkedDialog({
    title: "Learn from the fleet",
    intro: "The growth law’s prior is replaced by what this template’s panels have shown. Each panel gets one that is learnt without its own records, so that they do not count twice.",
    action: "Learn",
    check,
    fields: [
      whole(field({ name: "save_as", label: "Save as", required: true, value: name.endsWith("-learnt") ? name : `${name}-learnt` })),
      whole(checkbox({ name: "apply", label: "Apply it to the active panels", checked: true }), bar.element),
    ],
  });
}
