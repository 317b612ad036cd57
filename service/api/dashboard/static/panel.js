// One panel's page. Its figures come from a stored row, and so come first; the charts need the engine.

import { alertTable } from "./alerts.js";
import { Refusal, get, panelPath, request, session } from "./api.js";
import { badges, notice, warningTitle } from "./conditions.js";
import { questions } from "./decisions.js";
import { assetLink, button, card, h, show, tagList } from "./dom.js";
import { NONE, count, date, dateAndTime, fromNow, life, plural, risk, significant } from "./format.js";
import { connection, follow } from "./live.js";
import { crackChart, lifeChart, survivalChart } from "./panel_charts.js";
import { posteriorCard } from "./posterior.js";
import { recordList, recordRepair, typeReading } from "./records.js";
import { uploadFile } from "./upload.js";

const HISTORY_POINTS = 400;
const DRAWN_RECORDS = 2000;

const figure = (title, value, note) => h("div.figure", {}, h("dt", {}, title), h("dd", {}, h("strong", {}, value), h("small", {}, note)));

function figures({ rul, crack_mm, due_at, cycles_per_day, cycles_per_day_source, probability_critical, future_load }) {
  const cycles = (value) => (value === null ? "does not become critical" : `more cycles, ${future_load} load`);
  const pace = cycles_per_day ? `${Number(cycles_per_day.toPrecision(3))} cycles a day, ${cycles_per_day_source}` : due_at ? "no life is left at 95%" : "needs cycles a day";
  return [
    figure("Life at 95%", life(rul.r95), cycles(rul.r95)),
    figure("Life at 99%", life(rul.r99), cycles(rul.r99)),
    figure("Median life", life(rul.median), cycles(rul.median)),
    figure("Due", due_at ? date(due_at) : NONE, pace),
    figure("Crack size a", `${significant(crack_mm.median)} mm`, `${significant(crack_mm.p05)} to ${significant(crack_mm.p95)} mm`),
    figure("Critical now", risk(probability_critical), "probability"),
  ];
}

function notices({ condition, stale, last_reading_at, due_at, warnings }) {
  const since = last_reading_at ? `since ${dateAndTime(last_reading_at)}` : "in this life";
  const isLate = condition !== "retired" && condition !== "critical" && due_at && (condition === "overdue" || new Date(due_at) < Date.now());
  return [
    condition === "retired" && notice("retired", "Retired", "This panel has left the fleet, and takes no new records."),
    warnings.map((warning) => notice(warning.code === "critical" ? "critical" : "warning", warningTitle(warning), warning.message)),
    stale && condition !== "retired" && notice("stale", "The sensor has gone quiet", `No reading has come ${since}. The crack may have grown beyond these figures.`),
    isLate && notice("overdue", "Overdue", `At this panel’s pace, its life at 95% ran out on ${date(due_at)}.`),
  ];
}

async function readStanding(id) {
  const [fleet, alerts] = await Promise.all([get("fleet", { panel_id: id, status: "all" }), get("alerts", { panel_id: id })]);
  if (!fleet.items.length) throw new Refusal(`There is no panel “${id}”. Look for it in the fleet.`);
  return [{ ...fleet.items[0], hasAlert: alerts.items.length > 0 }, alerts.items];
}

async function readDetails(prognosis) {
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

export function panelPage(context, id) {
  const { signal, watch } = context;
  const again = () => refresh();
  let standing = null;
  let details = null;

  const condition = h("span.badges");
  const about = h("p.note.about");
  const actions = h("div.actions", { hidden: true },
    session.may("admin") && button("Record a repair", () => recordRepair(id, standing.cycle, again)),
    session.may("gateway") && button("Upload a file", () => uploadFile({ panelId: id, ondone: again })),
    session.may("gateway") && button("Add a reading", () => typeReading(details.panel, standing.cycle, again), { class: "primary" }));
  const warnings = h("div", { role: "status", "aria-label": "Warnings" });
  const numbers = h("dl.figures");
  const alerts = alertTable(again, { withPanel: false });
  const alertCard = Object.assign(card("Open alerts", alerts.element), { hidden: true });
  const parts = [crackChart(signal), lifeChart(signal), survivalChart(signal), posteriorCard()];
  const [crack, lives, survival, posterior] = parts.map((part) => part.element);
  const records = recordList(context, id, () => details?.panel.model.sensors, again);
  const decisions = h("div.questions");
  const body = h("div.stack", { hidden: true },
    warnings, numbers, crack, h("div.pair", {}, lives, survival), alertCard, h("div.pair.uneven", {}, records.element, posterior), card("Decisions", decisions));

  function draw() {
    if (!standing) return;
    const { asset, tags, cycle, measurements, last_reading_at } = standing;
    const facts = [
      `Cycle ${count(cycle)}`,
      plural(measurements, "record"),
      last_reading_at && `last reading ${fromNow(last_reading_at)}`,
      details?.panel.life > 1 && `repaired at cycle ${count(details.panel.start_cycle)}`,
    ];
    show(condition, badges(standing));
    show(about, asset && assetLink(asset), h("span", {}, facts.filter(Boolean).join(" · ")), tagList(tags));
    show(warnings, notices(standing));
    show(numbers, figures(standing));
    body.hidden = false;
    actions.hidden = !details || standing.condition === "retired";
  }

  const refresh = watch({
    read: () => readStanding(id),
    draw([item, open]) {
      const isFirst = !standing;
      const isNews = item.updated_at !== standing?.updated_at;
      standing = item;
      draw();
      alerts.fill(open);
      alertCard.hidden = !open.length;
      follow([id]);
      if (isFirst) redraw();
      else if (isNews) redraw.soon();
    },
    refused() {
      standing = null;
      body.hidden = actions.hidden = true;
      show(condition);
    },
  });
  const redraw = watch({
    read: async () => (standing && standing.updated_at !== details?.prognosis.updated_at ? readDetails(standing) : null),
    draw(fresh) {
      if (!fresh) return;
      const isNewLife = fresh.panel.life !== details?.panel.life;
      details = fresh;
      for (const part of parts) part.update(details);
      if (isNewLife) decisions.replaceChildren(...questions(details.panel));
      (isNewLife ? records.rewind : records.refresh)();
      draw();
    },
    onPush: false,
  });
  connection.addEventListener("state", draw, { signal });

  return [h("div.title", {}, h("div", {}, h("div.heading", {}, h("h1", {}, id), condition), about), actions), body];
}
