// Reads all that a panel's page and its report show.

import { Refusal, get, panelPath, request } from "./api.js";
import { modelSchema } from "./model/schema.js";
import { readPast } from "./panel_past.js";

const HISTORY_POINTS = 400;
const DRAWN_RECORDS = 2000;

/** The panel's line of the fleet, and its open alerts. They are stored rows, and so come quickly. */
export async function readStanding(id) {
  const [fleet, alerts] = await Promise.all([get("fleet", { panel_id: id, status: "all" }), get("alerts", { panel_id: id })]);
  if (!fleet.items.length) throw new Refusal(`There is no panel “${id}”. Look for it in the fleet.`);
  return [{ ...fleet.items[0], hasAlert: alerts.items.length > 0 }, alerts.items];
}

/** What the charts need of the engine. */
export async function readDetails(prognosis) {
  const read = (path, query) => request("GET", panelPath(prognosis.panel_id) + path, { query });
  const [panel, history, records, forecast, posterior] = await Promise.all([
    read(""),
    read("/history", { every: Math.ceil(prognosis.measurements / HISTORY_POINTS) || 1 }),
    read("/measurements", { order: "desc", limit: DRAWN_RECORDS }),
    read("/forecast", { points: 60 }),
    read("/posterior"),
  ]);
  // Thinning may have left out the last record.
  return { panel, prognosis, forecast, posterior, history: [...history.items, prognosis], records: records.items, hasMore: Boolean(records.next) };
}

/** What changes only when a person changes it, with the schema that puts it into words. */
export async function readPapers(id) {
  const [schema, panel, past] = await Promise.all([modelSchema(), get(panelPath(id)), readPast(id)]);
  return { schema, panel, ...past };
}
