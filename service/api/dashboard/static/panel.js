// One panel's page. Its figures come from a stored row, and so come first; the charts need the engine.

import { alertTable } from "./alerts.js";
import { session } from "./api.js";
import { chart } from "./chart.js";
import { badges } from "./conditions.js";
import { frontCard } from "./crack_front.js";
import { questions } from "./decisions.js";
import { assetLink, button, card, h, linkButton, panelHref, show, tagList, templateHref, templateLink, toolCard } from "./dom.js";
import { count, date, fromNow, plural } from "./format.js";
import { connection, follow } from "./live.js";
import { same } from "./model/schema.js";
import { modelSummary } from "./model/summary.js";
import { crackChart, depthChart, lifeChart, readingsChart, sizeLetter, survivalChart } from "./panel_charts.js";
import { pastTables } from "./panel_past.js";
import { readDetails, readPapers, readStanding } from "./panel_reading.js";
import { posteriorCard } from "./posterior.js";
import { recordList, typeReading } from "./records.js";
import { changeStatus, editDetails } from "./register.js";
import { declareRestart, recordRepair, undoRepair } from "./repairs.js";
import { figures, hasFlownOn, notices, todayTable } from "./standing.js";
import { riskCard } from "./risk.js";
import { uploadFile } from "./upload.js";

export function panelPage(context, id) {
  const { signal, watch } = context;
  const isAdmin = session.may("admin");
  let [standing, details, papers] = [null, null, null];
  let isOutdated = false;

  function again() {
    isOutdated = true;
    refresh();
    reread();
  }

  const condition = h("span.badges");
  const about = h("p.note.about");
  const inService = [
    isAdmin && button("Record a repair", () => recordRepair(id, standing.cycle, again)),
    session.may("gateway") && button("Upload a file", () => uploadFile({ panelId: id, ondone: again })),
    session.may("gateway") && button("Add a reading", () => typeReading(details.panel, standing.cycle, again), { class: "primary" }),
    isAdmin && button("Declare a counter restart", () => declareRestart(id, again)),
    isAdmin && linkButton("Edit", `${panelHref(id)}/edit`),
    isAdmin && linkButton("Edit the model", `${panelHref(id)}/edit`, "roomy"),
  ];
  const [repair, upload, add, restart, edit, shortcut] = inService;
  const retire = button("Retire", () => changeStatus(papers.panel, again));
  const actions = h("div.actions", { hidden: true }, linkButton("Report", `${panelHref(id)}/report`), shortcut, repair, upload, add);
  const warnings = h("div", { role: "status", "aria-label": "Warnings" });
  const numbers = h("dl.figures");
  const today = h("section.card.flush", { "aria-label": "Today" });
  const alerts = alertTable(again, { withPanel: false });
  const alertCard = Object.assign(card("Open alerts", alerts.element), { hidden: true });
  const make = (settings) => chart({ signal, ...settings });
  const parts = [crackChart(make), readingsChart(make), frontCard(), depthChart(make), lifeChart(make), survivalChart(make)];
  const posterior = posteriorCard();
  const planning = riskCard(make, id);
  const [crack, readings, front, depth, lives, survival] = parts.map((part) => part.element);
  const records = recordList(context, id, () => details?.panel.model, again);
  const decisions = h("div.questions");
  const [model, past] = [h("div"), h("div.past")];
  const paperwork = h("div.stack", { hidden: true },
    toolCard("Model", [isAdmin && [retire, button("Edit the details", () => editDetails(papers.panel, again))], edit], model),
    toolCard("Lives and changes", restart, past));
  const body = h("div.stack.panel", { hidden: true },
    warnings, numbers, today, alertCard, crack, readings, h("div.pair", {}, front, depth), h("div.pair", {}, lives, survival),
    h("div.pair.uneven", {}, records.element, posterior.element), planning.element, card("Decisions", decisions), paperwork);

  // Its titles need the model's schema, for which the charts do not wait.
  const drawPosterior = () => papers && posterior.update({ ...details, schema: papers.schema });

  function mend(code) {
    if (code === "lagging") return linkButton("Open the template", templateHref(standing.template));
    if (isAdmin && code === "counter_restart") return button("Declare the restart", () => declareRestart(id, again));
    const isOfRepair = ["repair_beyond_counter", "reading_in_earlier_life"].includes(code);
    return isAdmin && isOfRepair && details && button("Undo the last repair", () => undoRepair(id, details.panel.start_cycle, again));
  }

  function draw() {
    if (!standing) return;
    const { asset, template, tags, cycle, measurements, last_reading_at, inspection_due_on, stale } = standing;
    const facts = [
      `Cycle ${count(cycle)}`,
      plural(measurements, "record"),
      last_reading_at && `last reading ${fromNow(last_reading_at)}`,
      inspection_due_on && !stale && `next inspection by ${date(inspection_due_on)}`,
      details?.panel.life > 1 && `repaired at cycle ${count(details.panel.start_cycle)}`,
    ];
    show(condition, badges(standing));
    show(about, asset && assetLink(asset), h("span", {}, facts.filter(Boolean).join(" · ")), template && h("span", {}, "template ", templateLink(template)), tagList(tags));
    show(warnings, notices(standing, mend));
    show(numbers, figures(standing, standing.depth_mm ? "c" : sizeLetter(details?.panel.model ?? {})));
    today.hidden = !hasFlownOn(standing);
    show(today, !today.hidden && todayTable(standing));
    body.hidden = false;
    actions.hidden = !details;
    for (const each of inService) if (each) each.hidden = standing.condition === "retired";
  }

  const refresh = watch({
    read: () => readStanding(id),
    draw([item, open]) {
      const isUrgent = !standing || isOutdated;
      const isNews = item.updated_at !== standing?.updated_at;
      standing = item;
      draw();
      alerts.fill(open);
      alertCard.hidden = !open.length;
      follow([id]);
      if (isUrgent) redraw();
      else if (isNews) redraw.soon();
      isOutdated = false;
    },
    refused() {
      standing = null;
      body.hidden = actions.hidden = true;
      show(condition);
    },
  });
  const redraw = watch({
    read: async () => (standing && (isOutdated || standing.updated_at !== details?.prognosis.updated_at) ? readDetails(standing) : null),
    draw(fresh) {
      if (!fresh) return;
      const isNewLife = fresh.panel.life !== details?.panel.life;
      const isNewModel = !same(fresh.panel.model, details?.panel.model);
      details = fresh;
      for (const part of [...parts, planning]) part.update(details);
      drawPosterior();
      if (isNewLife || isNewModel) decisions.replaceChildren(...questions(details.panel));
      if (!same(fresh.panel, papers?.panel)) (isNewLife ? reread : reread.soon)();
      (isNewLife ? records.rewind : records.refresh)();
      draw();
    },
    onPush: false,
  });
  const reread = watch({
    read: async () => details && readPapers(id),
    draw(fresh) {
      if (!fresh) return;
      papers = fresh;
      drawPosterior();
      show(retire, papers.panel.status === "active" ? "Retire" : "Return to service");
      show(model, modelSummary(papers.schema, papers.panel.model));
      show(past, pastTables(papers, again));
      paperwork.hidden = false;
    },
    seconds: 60,
    onPush: false,
  });
  connection.addEventListener("state", draw, { signal });

  return [h("div.title", {}, h("div", {}, h("div.heading", {}, h("h1", {}, id), condition), about), actions), body];
}
