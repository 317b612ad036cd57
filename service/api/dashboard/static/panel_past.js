// What has happened to a panel: its lives, each change of its model, and the restarts of its counter.

import { everyItem, get, panelPath, request, session } from "./api.js";
import { announce, button, h, stillTable } from "./dom.js";
import { count, dateAndTime, life } from "./format.js";
import { message } from "./forms.js";
import { differences } from "./model/lines.js";
import { modelSummary } from "./model/summary.js";
import { contentOf, exportButtons } from "./records.js";
import { undoRepair, undoRestart } from "./repairs.js";

const CAUSES = { registered: "Registered", repaired: "Repaired", corrected: "Model corrected", template_applied: "Template applied", repair_undone: "Repair undone" };
const MOST_CHANGES = 6;
const LISTED_RECORDS = 200;

export async function readPast(id) {
  const [lives, models, restarts] = await Promise.all([
    ...["lives", "models"].map((what) => everyItem(`${panelPath(id)}/${what}`, {}, Infinity, 100)),
    request("GET", `${panelPath(id)}/restarts`),
  ]);
  return { lives, models, restarts: restarts.items };
}

const who = (time, author) => [dateAndTime(time), h("small", {}, author && `by ${author}`)];

async function showLife(id, schema, { number, start_cycle, end_cycle, model }) {
  const newest = (what, limit) => request("GET", `${panelPath(id)}/${what}`, { query: { life: number, order: "desc", limit } });
  const [records, { items: [last] }] = await Promise.all([newest("measurements", LISTED_RECORDS), newest("history", 1)]);
  message({
    title: `Life ${number}: cycles ${count(start_cycle)} to ${count(end_cycle)}`,
    content: [
      h("p", {}, last ? `At its last record, at cycle ${count(last.cycle)}, the life at 95% was ${life(last.rul.r95)}.` : "It has no records."),
      last && h("div.scrolling", { tabindex: 0 }, stillTable("Records of the life", [
        { title: "Cycle", cell: (record) => count(record.cycle) },
        { title: "Record", cell: (record) => contentOf(record, model) },
        { title: "Time", cell: (record) => dateAndTime(record.observed_at ?? record.received_at) },
      ], records.items)),
      records.next && h("p.note", {}, `These are the last ${LISTED_RECORDS}. The export has them all.`),
      h("div.actions", {}, exportButtons(id, number)),
      modelSummary(schema, model),
    ],
  });
}

async function showModel(id, schema, { at, model }) {
  const said = await get(`${panelPath(id)}/rul`, { at });
  message({
    title: `The model as of ${dateAndTime(at)}`,
    content: [h("p", {}, `With it, at cycle ${count(said.cycle)}, the life at 95% was ${life(said.rul.r95)}.`), modelSummary(schema, model)],
  });
}

const opener = (label, open) => button("Show", () => open().catch((error) => announce(error.message)), { "aria-label": label });

/** Three tables. With `ondone` they have buttons, and without it they are for paper. */
export function pastTables({ panel: { id, status }, schema, lives, models, restarts }, ondone) {
  const mayUndo = session.may("admin") && status === "active";
  const undo = (noun, act, cycle) => mayUndo && button(`Undo the ${noun}`, () => act(id, cycle, ondone), { "aria-label": `Undo the ${noun} at cycle ${cycle}` });
  const tools = (cell) => ondone && { title: "More", kind: "number", cell };

  function changed(entry) {
    const earlier = models[models.indexOf(entry) - 1];
    const moved = earlier?.life === entry.life && earlier.start_cycle !== entry.start_cycle ? [{ title: "First cycle", before: count(earlier.start_cycle), after: count(entry.start_cycle) }] : [];
    const changes = earlier ? [...moved, ...differences(schema, earlier.model, entry.model)] : [];
    const lines = changes.length > MOST_CHANGES
      ? [`${changes.length} values in: ${[...new Set(changes.map(({ title }) => title.split(" › ")[0]))].join(", ")}`]
      : changes.map(({ title, before, after }) => `${title}: ${before} → ${after}`);
    return lines.map((line) => h("small", {}, line));
  }

  return [
    lives.length > 1 && [h("h3", {}, "Lives"), stillTable("Lives", [
      { title: "Life", cell: (each) => [`${each.number}: ${each.end_cycle === null ? `from cycle ${count(each.start_cycle)}` : `cycles ${count(each.start_cycle)} to ${count(each.end_cycle)}`}`, h("small", {}, each.note)] },
      { title: "Recorded", cell: (each) => who(each.created_at, each.created_by) },
      tools((each) => [each.number > 1 && undo("repair", undoRepair, each.start_cycle), " ", each.end_cycle !== null && opener(`Show life ${each.number}`, () => showLife(id, schema, each))]),
    ], lives.toReversed())],
    restarts.length > 0 && [h("h3", {}, "Counter restarts"), stillTable("Counter restarts", [
      { title: "Restart", cell: (each) => [`At cycle ${count(each.cycle)} the counter showed ${count(each.counter)}`, h("small", {}, each.note)] },
      { title: "Declared", cell: (each) => who(each.created_at, each.created_by) },
      tools((each) => undo("restart", undoRestart, each.cycle)),
    ], restarts.toReversed())],
    h("h3", {}, "Models"), stillTable("Models", [
      { title: "Change", cell: (entry) => [CAUSES[entry.cause] ?? entry.cause, entry.template && ["registered", "template_applied"].includes(entry.cause) && `, from ${entry.template}`, entry.note && h("div", {}, entry.note), changed(entry)] },
      { title: "When", kind: "time", cell: (entry) => who(entry.at, entry.author) },
      tools((entry) => opener(`Show the model as of ${entry.at}`, () => showModel(id, schema, entry))),
    ], models.toReversed()),
  ];
}
