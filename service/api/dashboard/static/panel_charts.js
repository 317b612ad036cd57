// A panel's charts: the crack, its readings close up, the history of its remaining life, and its survival.
// Each is made by `make`, which is `chart` with a page's signal, or `stillChart`.

import { COLOURS } from "./chart.js";
import { count, life, plural, significant, survival } from "./format.js";
import { length, lengthUnit } from "./units.js";

const NEVER_CRITICAL_MM = 1e12;
// Below this share of the crack chart's height, the readings get a chart of their own.
const CRAMPED = 0.35;
const ESTIMATE = { label: "Estimate", colour: COLOURS.blue, band: true };

const highest = (values) => values.reduce((most, value) => Math.max(most, value ?? 0), 0);
const lowest = (values) => values.reduce((least, value) => Math.min(least, value), Infinity);
const shown = (mm) => mm / lengthUnit().size;
const banded = ({ cycle, crack_mm }) => [cycle, ...[crack_mm.median, crack_mm.p05, crack_mm.p95].map(shown)];

/** What a record's sensor measures: "a", "total" or "depth". */
export const measureOf = (record, sensors) => sensors?.[record.sensor ?? "default"]?.measures ?? "a";

/** The letter for the size: a crack that is part of the way through has the length c, and the depth a. */
export const sizeLetter = ({ geometry }) => (geometry && "aspect_ratio" in geometry ? "c" : "a");
const sizeAxis = () => `Size, ${lengthUnit().label}`;

/**
 * The forecast holds a failed crack at its critical size. Drawn on, that would look like a crack that has stopped,
 * so the median ends once half have failed, and the band once 95% have.
 */
function fanOf(points) {
  const standing = (share) => points.filter((_, index) => index === 0 || points[index - 1].survival >= share);
  const medians = standing(0.5).length;
  return standing(0.05).map(banded).map(([cycle, median, ...band], index) => [cycle, index < medians ? median : null, ...band]);
}

function marksOf(records, sensors, isDrawn = (measure) => measure !== "depth") {
  const own = records.filter((record) => isDrawn(measureOf(record, sensors)));
  const sized = own.filter((record) => Number.isFinite(record.crack_mm));
  const points = (list) => list.map((record) => [record.cycle, shown(record.crack_mm) / (measureOf(record, sensors) === "total" ? 2 : 1)]);
  const misses = own.filter((record) => record.detected === false);
  return [
    { label: "Reading", shape: "dot", colour: COLOURS.ink, points: points(sized.filter((record) => !record.outlier)) },
    { label: "Outlier, set aside", shape: "cross", colour: COLOURS.red, points: points(sized.filter((record) => record.outlier)) },
    { label: "No crack found", shape: "triangle", colour: COLOURS.grey, points: misses.map((record) => [record.cycle, 0]) },
  ];
}

/** The past, the future and the readings, with the top of an axis that holds them. */
function sceneOf({ panel: { model }, history, forecast, records }) {
  const [past, future, marks] = [history.map(banded), fanOf(forecast.points), marksOf(records, model.sensors)];
  const [, critical, , mostCritical] = banded({ crack_mm: forecast.critical_crack_mm });
  const estimated = Math.min(highest([...past, ...future].map((row) => row[3])), 1.2 * mostCritical);
  const reach = highest([estimated, ...marks[0].points.map((point) => point[1])]);
  // A critical size that the crack never nears would flatten all else; the summary still gives it.
  return { past, future, marks, top: 1.1 * (critical < 10 * reach ? Math.max(reach, critical) : reach) };
}

export function crackChart(make, height = 330) {
  const { element, draw } = make({
    title: "Crack size", unit: sizeAxis(), height, format: significant,
    lines: [ESTIMATE, { label: "Forecast", colour: COLOURS.violet, dash: [7, 4], band: true }, { label: "Critical size", colour: COLOURS.red, dash: [2, 3], band: true }],
  });

  function update(details) {
    const { panel: { model, start_cycle }, forecast, records, hasMore, prognosis } = details;
    const { past, future, marks, top } = sceneOf(details);
    const critical = forecast.critical_crack_mm;
    const measuring = (measure) => records.filter((record) => record.crack_mm && measureOf(record, model.sensors) === measure).length;
    const tips = records.filter((record) => record.tip_mm && !Number.isFinite(record.crack_mm)).length;
    const cycles = new Set([start_cycle, ...[...past, ...future].map((row) => row[0])]);
    draw({
      rows: [past, future, [...cycles].map((cycle) => banded({ cycle, crack_mm: critical }))],
      top,
      marks,
      rules: records.length ? [{ x: forecast.cycle, label: "last record", isHigh: true }] : [],
      summary: [
        `At cycle ${count(prognosis.cycle)} the crack is about ${length(prognosis.crack_mm.median)}. `,
        critical.median >= NEVER_CRITICAL_MM ? "It has no critical size. " : `It is critical at about ${length(critical.median)}. `,
        "Lines are medians, and bands run from 5% to 95%.",
        measuring("total") > 0 && ` Readings of the total length 2${sizeLetter(model)} are halved.`,
        marks[1].points.some((point) => point[1] > top) && " Outliers above the scale are drawn at its top.",
        measuring("depth") > 0 && " Readings of the depth have a chart of their own.",
        tips > 0 && ` Not drawn: ${plural(tips, "reading")} of the tip’s position.`,
        hasMore && ` Only the last ${count(records.length)} records are drawn.`,
      ],
    });
  }
  return { element, update };
}

/** The records alone, on axes of their own. It is hidden while the crack's chart shows them well. */
export function readingsChart(make) {
  const { element, draw } = make({ title: "The readings, close up", unit: sizeAxis(), height: 260, format: significant, lines: [ESTIMATE] });

  function update(details) {
    const { past, future, marks, top } = sceneOf(details);
    const sizes = marks[0].points.map((point) => point[1]);
    const [first, now, end] = [details.panel.start_cycle, details.prognosis.cycle, future.at(-1)[0]];
    element.hidden = sizes.length < 2 || (highest(sizes) > CRAMPED * top && now - first > 0.15 * (end - first));
    if (element.hidden) return;
    const [low, high] = [lowest([...sizes, ...past.map((row) => row[2])]), highest([...sizes, ...past.map((row) => row[3])])];
    const margin = 0.08 * (high - low || high);
    const bottom = marks[2].points.length ? 0 : Math.max(low - margin, 0);
    const isOff = marks[1].points.some(([, size]) => size < bottom || size > high + margin);
    draw({ rows: [past], marks, bottom, top: high + margin, summary: ["The same records, without the forecast.", isOff && " Outliers off the scale are drawn at its edge."] });
  }
  return { element: Object.assign(element, { hidden: true }), update };
}

/** The depth of a crack that is part of the way through. It is hidden for any other. */
export function depthChart(make) {
  const { element, draw } = make({
    title: "Crack depth", unit: `Depth a, ${lengthUnit().label}`, height: 240, format: significant, isHalf: true,
    lines: [ESTIMATE, { label: "Forecast", colour: COLOURS.violet, dash: [7, 4], band: true }],
  });

  function update({ panel: { model }, history, forecast, records, prognosis }) {
    element.hidden = !prognosis.depth_mm;
    if (element.hidden) return;
    const depths = (rows) => rows.filter((row) => row.depth_mm).map((row) => ({ ...row, crack_mm: row.depth_mm }));
    const rows = [depths(history).map(banded), fanOf(depths(forecast.points))];
    const marks = marksOf(records, model.sensors, (measure) => measure === "depth");
    const top = 1.1 * highest([...rows.flat().map((row) => row[3]), ...marks[0].points.map((point) => point[1])]);
    draw({ rows, marks, top, summary: "The depth ends at the thickness, where the crack breaks through." });
  }
  return { element: Object.assign(element, { hidden: true }), update };
}

export function lifeChart(make) {
  const { element, draw } = make({
    title: "Remaining life, record by record", unit: "Further cycles", height: 240, format: life, isHalf: true,
    lines: [
      { label: "Median", colour: COLOURS.grey, dash: [7, 4] },
      { label: "At 95%", colour: COLOURS.blue },
      { label: "At 99%", colour: COLOURS.violet, dash: [2, 3] },
    ],
  });

  function update({ history }) {
    const rows = ["median", "r95", "r99"].map((name) => history.map(({ cycle, rul }) => [cycle, rul[name]]));
    const [first, last] = [history[0], history.at(-1)].map(({ cycle, rul }) => `${life(rul.r95)} at cycle ${count(cycle)}`);
    draw({
      rows,
      top: 1.05 * highest(rows.flat().map((row) => row[1])),
      summary: first === last ? `Life at 95%: ${last}. Its history grows with each record.` : `Life at 95% went from ${first} to ${last}.`,
    });
  }
  return { element, update };
}

export function survivalChart(make) {
  const { element, draw } = make({
    title: "Survival", unit: "Probability, %", height: 240, format: (percent) => survival(percent / 100), isHalf: true,
    lines: [{ label: "Not yet critical", colour: COLOURS.blue }],
  });

  function update({ forecast, prognosis: { cycle, rul } }) {
    const until = (cycles) => (cycles === null ? "without limit" : `to cycle ${count(cycle + cycles)}`);
    draw({
      rows: [forecast.points.map((point) => [point.cycle, 100 * point.survival])],
      top: 102,
      rules: rul.r95 === null ? [] : [{ x: cycle + rul.r95, label: "95%" }],
      summary: rul.r95 === 0
        ? "The panel’s probability of survival is already below 95%."
        : `The panel survives ${until(rul.r95)} with probability 95%, and ${until(rul.median)} with 50%.`,
    });
  }
  return { element, update };
}
