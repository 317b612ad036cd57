// Corrects many panels at once: an edit of one panel's model is carried over to all that the fleet's filters leave.

import { Outage, Refusal, everyItem, get, panelPath, queryOf } from "./api.js";
import { announce, h, pageTitle, progress } from "./dom.js";
import { filtersIn } from "./fleet_filters.js";
import { count, plural } from "./format.js";
import { dialog, field, option, whole } from "./forms.js";
import { modelEditor, sectionsFrom } from "./model/editor.js";
import { differences } from "./model/lines.js";
import { editedPaths, patched } from "./model/patches.js";
import { modelSchema, same } from "./model/schema.js";
import { changeTable, isLonger, lifeTable, longerNotice } from "./outcomes.js";
import { putModel } from "./panel_editor.js";

const MOST_PANELS = 1000;

/** Try or make the edit on one panel, from its model as it is at this moment. */
async function correct(id, { schema, base, model, sections }, settings, isDry) {
  const outcome = (status, more) => ({ panel_id: id, status, ...more });
  try {
    const own = (await get(panelPath(id))).model;
    const wanted = patched(own, editedPaths(schema, base, model), base, model);
    if (!wanted) return outcome("left out", { detail: "It has another value there, or another kind." });
    if (same(wanted, own)) return outcome("unchanged");
    const answer = await putModel(id, { model: sectionsFrom(schema, wanted, sections), ...settings }, isDry);
    return outcome("changed", { r95_before: answer.before.rul.r95, r95_after: answer.after.rul.r95, changes: differences(schema, own, answer.model), detail: answer.remarks?.map(({ message }) => message).join(" ") });
  } catch (error) {
    if (error instanceof Outage) throw error;
    return outcome("refused", { detail: error.message });
  }
}

async function correctEach(ids, bar, isWanted, ...settings) {
  const outcomes = [];
  for (const id of ids) {
    bar.set(outcomes.length, ids.length);
    if (!isWanted()) break;
    outcomes.push(await correct(id, ...settings));
  }
  bar.clear();
  return outcomes;
}

export function fleetEditorPage({ signal, once }, address) {
  const back = `#/?${queryOf({ ...Object.fromEntries(address), like: null })}`;
  const checking = progress("Tried");

  async function review(ids, edit) {
    if (!edit.sections.length) throw new Refusal("Nothing has been changed.");
    const trial = await correctEach(ids, checking, () => !signal.aborted, edit, {}, true).finally(checking.clear);
    if (signal.aborted) return;
    const [changed, others] = [true, false].map((wanted) => trial.filter(({ status }) => (status === "changed") === wanted));
    if (!changed.length) throw new Refusal(`No panel would change. ${others[0].detail ?? ""}`, 422);
    const changes = new Map(changed.flatMap((each) => each.changes).map((change) => [JSON.stringify(change), change]));
    const longer = changed.filter((each) => isLonger(each.r95_before, each.r95_after)).length;
    const saving = progress("Corrected");
    const form = dialog({
      title: "Review the change",
      intro: `${plural(changed.length, "panel")} would change${others.length ? `, and ${count(others.length)} would not` : ""}. Nothing is stored yet. Keep this page open while it is saved.`,
      action: `Correct ${plural(changed.length, "panel")}`,
      fields: [
        whole(changeTable([...changes.values()])),
        whole(lifeTable([...others, ...changed]), longer > 0 && longerNotice(`the life of ${plural(longer, "panel")}`)),
        whole(field({ name: "note", label: "Why" }), saving.element),
      ],
      async submit({ note }) {
        const done = await correctEach(changed.map((each) => each.panel_id), saving, () => form.isConnected, edit, { note }, false);
        const failed = done.filter(({ status }) => !["changed", "unchanged"].includes(status));
        const tally = `${count(done.length - failed.length)} of ${plural(changed.length, "panel")} are corrected.`;
        if (failed.length) throw new Refusal(`${tally} ${failed[0].panel_id} is not: ${failed[0].detail}`);
        announce(tally);
        if (done.length < changed.length) return;
        edit.saved();
        location.hash = back;
      },
    });
  }

  async function read() {
    const query = { ...filtersIn(address), sort: "panel_id" };
    const ids = (await everyItem("fleet", query, MOST_PANELS + 1)).map((item) => item.panel_id);
    if (!ids.length) throw new Refusal("No panel matches the fleet’s filters.");
    if (ids.length > MOST_PANELS) throw new Refusal(`Over ${count(MOST_PANELS)} panels match. Narrow the filters, or correct their template and apply it.`);
    return [await modelSchema(), ids, await get(panelPath(ids.includes(address.get("like")) ? address.get("like") : ids[0]))];
  }

  const onchange = ({ target }) => (location.hash = `#/correct?${queryOf({ ...Object.fromEntries(address), like: target.value })}`);
  return [
    pageTitle("Correct many panels", "Only what you change is carried over, and only to the panels that have the same value there now."),
    once(read, ([schema, ids, panel]) => [
      modelEditor({
        signal, schema, model: panel.model, key: `correct ${panel.id}`, action: `Review for ${plural(ids.length, "panel")}`, cancel: back,
        head: field({ label: "Show the model of", options: ids.map((id) => option(id)), value: panel.id, onchange, hint: `One of the ${plural(ids.length, "panel")} that the fleet’s filters leave` }),
        submit: (_, edit) => review(ids, { schema, ...edit }),
      }),
      h("div.floating", {}, checking.element),
    ]),
  ];
}
