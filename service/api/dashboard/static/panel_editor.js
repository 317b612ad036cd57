// Corrects a panel's model. Its records are kept, and the change is shown before it is made.

import { Refusal, get, panelPath, request } from "./api.js";
import { announce, h, pageTitle, panelHref } from "./dom.js";
import { count } from "./format.js";
import { dialog, field, whole } from "./forms.js";
import { modelEditor, sectionsFrom } from "./model/editor.js";
import { differences } from "./model/lines.js";
import { modelSchema, same } from "./model/schema.js";
import { beforeAndAfter, changeTable, lifeNow } from "./outcomes.js";

export const putModel = (id, body, isDry) => request("PUT", `${panelPath(id)}/model`, { body, query: { dry_run: isDry }, seconds: 900 });

export function panelEditorPage({ signal, once }, id) {
  async function review(schema, panel, { start_cycle }, { model, sections, saved }) {
    const isMoved = start_cycle !== undefined && start_cycle !== panel.start_cycle;
    if (!sections.length && !isMoved) throw new Refusal("Nothing has been changed.");
    const now = await get(panelPath(id));
    if (now.life !== panel.life || sections.some((name) => !same(now.model[name], panel.model[name]))) {
      throw new Refusal("Somebody has changed this model since you opened it. Reload the page, and make your change again.");
    }
    const body = { model: sectionsFrom(schema, model, sections), ...(isMoved && { start_cycle }) };
    const trial = await putModel(id, body, true);
    const moved = isMoved ? [{ title: "First cycle", before: count(panel.start_cycle), after: count(start_cycle) }] : [];
    dialog({
      title: "Review the change",
      intro: "Nothing is stored yet. The records stay, and so does the earlier model, on file.",
      action: "Save the model",
      fields: [
        whole(changeTable([...moved, ...differences(schema, now.model, trial.model)])),
        whole(beforeAndAfter(trial)),
        whole(field({ name: "note", label: "Why" })),
      ],
      async submit({ note }) {
        const { after } = await putModel(id, { ...body, note }, false);
        saved();
        location.hash = panelHref(id);
        announce(`The model is corrected. ${lifeNow(after)}`);
      },
    });
  }

  return [
    pageTitle(`The model of ${id}`, "The prognosis will be that of a panel which had this model from the start of its present life."),
    once(() => Promise.all([modelSchema(), get(panelPath(id))]), ([schema, panel]) => modelEditor({
      signal, schema, model: panel.model, key: panelHref(id), action: "Review the change", cancel: panelHref(id),
      startCycle: () => panel.start_cycle,
      head: [
        // After a repair the life starts at the repair, which is undone rather than moved.
        panel.life === 1
          ? field({ name: "start_cycle", label: "First cycle", kind: "number", value: panel.start_cycle, required: true, hint: "The count at which the initial crack holds" })
          : h("p.note.whole", {}, `This life began with the repair at cycle ${count(panel.start_cycle)}.`),
      ],
      submit: (values, edit) => review(schema, panel, values, edit),
    })),
  ];
}
