// Where a panel stands, in figures and notices: at its last record, and as estimated for today.

import { notice, warningTitle } from "./conditions.js";
import { h, stillTable } from "./dom.js";
import { NONE, count, date, dateAndTime, fromNow, life, plural, risk } from "./format.js";
import { sectionTitles } from "./model/words.js";
import { length, lengthRange } from "./units.js";

const figure = (title, value, ...notes) => h("div.figure", {}, h("dt", {}, title), h("dd", {}, h("strong", {}, value), notes.map((note) => note && h("small", {}, note))));

/** Whether the panel has probably worked since its last record, for a day or a hundredth of its life, so that its figures are behind. */
export const hasFlownOn = ({ today, condition, cycles_per_day, rul }) =>
  condition !== "retired" && today?.unreported_cycles > Math.max(1, Math.min(cycles_per_day, (rul.r95 ?? Infinity) / 100));

/** How far off a due date is, in whole days between UTC dates. */
export function dueIn({ due_on }) {
  const days = Math.round((new Date(due_on) - new Date(new Date().toISOString().slice(0, 10))) / 86_400_000);
  return days === 0 ? "today" : days < 0 ? `${plural(-days, "day")} overdue` : days > 730 ? fromNow(due_on) : `in ${plural(days, "day")}`;
}

export function figures(standing, letter = "a") {
  const { rul, rul_days, rul_flight_hours, crack_mm, depth_mm, due_on, cycles_per_day, cycles_per_day_source, probability_critical, future_load, today, last_record_at } = standing;
  const isBehind = hasFlownOn(standing);
  function lifeFigure(title, name) {
    if (rul[name] === null) return figure(title, life(null), "does not become critical");
    const others = [rul_flight_hours && plural(rul_flight_hours[name], "flight hour"), rul_days && plural(rul_days[name], "day")];
    const now = isBehind && name in today && h("b", {}, `today ≈ ${life(today[name])}`);
    return figure(title, life(rul[name]), isBehind ? "cycles from the last record" : `more cycles, ${future_load} load`, others.filter(Boolean).join(" · "), now);
  }
  const pace = cycles_per_day ? `${Number(cycles_per_day.toPrecision(3))} cycles a day, ${cycles_per_day_source}` : due_on ? "no life is left at 95%" : "needs cycles a day";
  return [
    lifeFigure("Life at 95%", "r95"),
    figure("Due", due_on ? date(due_on) : NONE, due_on && dueIn(standing), pace),
    lifeFigure("Life at 99%", "r99"),
    lifeFigure("Median life", "median"),
    figure(`Crack size ${letter}`, length(crack_mm.median), lengthRange(crack_mm), depth_mm && `${length(depth_mm.median)} deep`),
    today
      ? figure("Critical today", risk(today.probability_critical), "estimated probability", isBehind && `${risk(probability_critical)} at the last record`)
      : figure("Critical at the last record", risk(probability_critical), last_record_at && fromNow(last_record_at), "no pace to estimate today"),
  ];
}

/** The last record's figures beside today's. */
export function todayTable(standing) {
  const { today, rul, cycle, probability_critical, last_record_at } = standing;
  return stillTable("Today", [
    { title: "As of", cell: ({ title, note }) => [title, h("small", {}, note)] },
    { title: "Cycle", kind: "number wide", cell: (row) => count(row.cycle) },
    { title: "Life at 95%", kind: "number", cell: (row) => h("strong", {}, life(row.r95)) },
    { title: "At 99%", kind: "number", cell: (row) => life(row.r99) },
    { title: "Critical", kind: "number", cell: (row) => h("strong", {}, risk(row.probability_critical)) },
  ], [
    { title: "Today, estimated", note: `about ${plural(today.unreported_cycles, "cycle")} unreported, at the panel’s pace`, ...today },
    { title: last_record_at ? "The last record" : "The start of this life", note: last_record_at && `${date(last_record_at)}, ${fromNow(last_record_at)}`, cycle, ...rul, probability_critical },
  ]);
}

/** `mend` gives the button that mends what a warning's code, or "lagging", tells of. */
export function notices(standing, mend = () => null) {
  const { condition, stale, last_reading_at, due_at, due_on, warnings, inspection_interval_days, inspection_due_on, template, lagging_sections } = standing;
  if (condition === "retired") return [notice("retired", "Retired", "This panel has left the fleet, and takes no new records."), warnings.map((each) => notice("warning", warningTitle(each), each.message))];
  const since = last_reading_at ? `since ${dateAndTime(last_reading_at)}` : "in this life";
  const isLate = condition === "overdue" || (condition !== "critical" && due_at && new Date(due_at) < Date.now());
  return [
    isLate && notice("overdue", "Overdue", `At this panel’s pace, its life at 95% ran out on ${date(due_on)}.`),
    warnings.map((warning) => notice(warning.code === "critical" ? "critical" : "warning", warningTitle(warning), warning.message, mend(warning.code))),
    stale && (inspection_interval_days
      ? notice("inspection_due", "Inspection due", `It is inspected every ${plural(inspection_interval_days, "day")}, and the next was due on ${date(inspection_due_on)}.`)
      : notice("stale", "The sensor has gone quiet", `No reading has come ${since}. The crack may have grown beyond these figures.`)),
    lagging_sections?.length > 0 && notice("unknown", "Behind its template", `${template} has changed since this panel took it, in: ${sectionTitles(lagging_sections)}.`, mend("lagging")),
  ];
}
