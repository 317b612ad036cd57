// A panel's condition and warnings in plain words. Each condition has its own word and shape, besides a colour.

import { h, svg } from "./dom.js";
import { connection } from "./live.js";

const RING = "M8 1.5a6.5 6.5 0 1 0 0 13a6.5 6.5 0 0 0 0-13";
const CONDITIONS = {
  critical: ["Critical", "M5.3 1.5h5.4l3.8 3.8v5.4l-3.8 3.8H5.3l-3.8-3.8V5.3zM5.8 5.8l4.4 4.4M10.2 5.8l-4.4 4.4"],
  stale: ["Stale", `${RING}M8 4.5V8l2.5 1.5`],
  overdue: ["Overdue", "M2 3.5h12V14H2zM5 1.5v3M11 1.5v3M8 6.5v3M8 11.7v.1"],
  inspection_due: ["Inspection due", "M7 2a5 5 0 1 0 0 10a5 5 0 0 0 0-10M10.6 10.6l3.9 3.9"],
  warning: ["Warning", "M8 2l6.8 12H1.2zM8 6.5v3.2M8 11.8v.1"],
  alert: ["Alert", "M2.5 12h11L12 9.5V6.5a4 4 0 0 0-8 0v3zM6.5 14.3h3"],
  ok: ["OK", "M2.5 8.5l3.5 3.5l7.5-8"],
  retired: ["Retired", `${RING}M5 8h6`],
  unknown: ["Unknown", "M5 5.5a3 3 0 1 1 4.5 2.6C8.5 8.7 8 9.2 8 10.5M8 13.5v.1"],
};

const WARNINGS = {
  critical: "May already be critical",
  unexplained_high_reading: "A reading is far too high",
  unexplained_low_reading: "A reading is far too low",
  belief_restarted: "The crack left the model",
  sensor_stalled: "Sensor has stalled",
  readings_set_aside: "Readings set aside",
  ahead_of_law: "Faster than its law",
  poor_fit: "The readings fit poorly",
  prior_edge: "The prior is too narrow",
  weights_collapsed: "Too few samples to trust",
  reliability_unsupported: "Too few samples for this reliability",
  geometry_range: "Life ends at the geometry’s range",
  load_above_declared: "Loads are above those declared",
  overloads_unreported: "Overloads are not reported",
  extrapolation: "Beyond the fitted range",
  tip_off_path: "The tip has left its path",
  flat_fit: "The readings show no growth",
  poor_mixing: "The sampler has not settled",
  counter_restart: "The counter may have restarted",
  clock_suspect: "A record’s time looks wrong",
  repair_beyond_counter: "Repair far beyond the counter",
  reading_in_earlier_life: "A reading landed before the last repair",
  load_implausible: "Loads are too light to believe",
  load_cut_short: "Some cycles have no reported load",
  lives_undefined: "Some lives could not be worked out",
  check_units: "Check the units",
  no_safe_plan: "No plan keeps the risk under the limit",
  peak_below_load: "The peak is below the usual load",
  risk_unresolved: "Beyond what the samples resolve",
  repair_after_r95: "Later than the life at 95%",
  inspection_after_repair: "The repair would come first",
};

export const warningTitle = ({ code }) => (Object.hasOwn(WARNINGS, code) ? WARNINGS[code] : code.replaceAll("_", " "));

export const icon = (condition) => svg("svg", { class: "icon", viewBox: "0 0 16 16", "aria-hidden": "true" }, svg("path", { d: CONDITIONS[condition][1] }));

const badge = (condition) => h(`span.badge.${condition}`, {}, icon(condition), CONDITIONS[condition][0]);

/** A panel is not called well while it has an open alert, nor while offline. Being critical or overdue does not hide being stale. */
export function badges({ condition, stale, hasAlert, inspection_interval_days }) {
  if (condition === "ok") return [badge(hasAlert ? "alert" : connection.state === "offline" ? "unknown" : "ok")];
  return [badge(condition), stale && ["critical", "overdue"].includes(condition) && badge(inspection_interval_days ? "inspection_due" : "stale")];
}

export const notice = (condition, title, text, action) => h(`div.notice.${condition}`, {}, icon(condition), h("p", {}, h("strong", {}, `${title}. `), text), action);

export const remarkNotices = (remarks = []) => remarks.map((remark) => notice("warning", warningTitle(remark), remark.message));
