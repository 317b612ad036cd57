// A panel's three charts: the crack, the history of its remaining life, and its survival.

import { COLOURS, chart } from "./chart.js";
import { count, life, plural, significant, survival } from "./format.js";

const NEVER_CRITICAL_MM = 1e12;

const highest = (values) => values.reduce((most, value) => Math.max(most, value ?? 0), 0);
const banded = ({ cycle, crack_mm }) => [cycle, crack_mm.median, crack_mm.p05, crack_mm.p95];

/** A reading as the size a in mm: half of what a sensor of the total length gives. */
export const sizeOf = (record, sensors) => record.crack_mm / (sensors[record.sensor ?? "default"]?.measures === "total" ? 2 : 1);

/**
 * The forecast holds a failed crack at its critical size. Drawn on, that would look like a crack that has stopped,
 * so the median ends once half have failed, and the band once 95% have.
 */
function fanOf(points) {
  const standing = (share) => points.filter((_, index) => index === 0 || points[index - 1].survival >= share);
  const medians = standing(0.5).length;
  return standing(0.05).map(banded).map(([cycle, median, ...band], index) => [cycle, index < medians ? median : null, ...band]);
}

function marksOf(records, sensors) {
  const sized = records.filter((record) => Number.isFinite(record.crack_mm));
  const points = (list) => list.map((record) => [record.cycle, sizeOf(record, sensors)]);
  const misses = records.filter((record) => record.detected === false);
  return [
    { label: "Reading", shape: "dot", colour: COLOURS.ink, points: points(sized.filter((record) => !record.outlier)) },
    { label: "Outlier, set aside", shape: "cross", colour: COLOURS.red, points: points(sized.filter((record) => record.outlier)) },
    { label: "No crack found", shape: "triangle", colour: COLOURS.grey, points: misses.map((record) => [record.cycle, 0]) },
  ];
}

export function crackChart(signal) {
  const { element, draw } = chart({
    signal, title: "Crack size", unit: "Size a, mm", height: 330, format: significant,
    lines: [
      { label: "Estimate", colour: COLOURS.blue, band: true },
      { label: "Forecast", colour: COLOURS.violet, dash: [7, 4], band: true },
      { label: "Critical size", colour: COLOURS.red, dash: [2, 3], band: true },
    ],
  });

  function update({ panel: { model, start_cycle }, history, forecast, records, hasMore, prognosis }) {
    const [past, future] = [history.map(banded), fanOf(forecast.points)];
    const marks = marksOf(records, model.sensors);
    const critical = forecast.critical_crack_mm;
    const estimated = Math.min(highest([...past, ...future].map((row) => row[3])), 1.2 * critical.p95);
    const reach = highest([estimated, ...marks[0].points.map((point) => point[1])]);
    // A critical size that the crack never nears would flatten all else; the summary still gives it.
    const top = 1.1 * (critical.median < 10 * reach ? Math.max(reach, critical.median) : reach);
    const isHalved = records.some((record) => record.crack_mm && sizeOf(record, model.sensors) !== record.crack_mm);
    const tips = records.filter((record) => record.tip_mm && !Number.isFinite(record.crack_mm)).length;
    const cycles = new Set([start_cycle, ...[...past, ...future].map((row) => row[0])]);
    draw({
      rows: [past, future, [...cycles].map((cycle) => banded({ cycle, crack_mm: critical }))],
      top,
      marks,
      rules: [{ x: forecast.cycle, label: "now" }],
      summary: [
        `At cycle ${count(prognosis.cycle)} the crack is about ${significant(prognosis.crack_mm.median)} mm. `,
        critical.median >= NEVER_CRITICAL_MM ? "It has no critical size. " : `It is critical at about ${significant(critical.median)} mm. `,
        "Lines are medians, and bands run from 5% to 95%.",
        isHalved && " Readings of the total length 2a are halved.",
        marks[1].points.some((point) => point[1] > top) && " Outliers above the scale are drawn at its top.",
        tips > 0 && ` Not drawn: ${plural(tips, "reading")} of the tip’s position.`,
        hasMore && ` Only the last ${count(records.length)} records are drawn.`,
      ],
    });
  }
  return { element, update };
}

export function lifeChart(signal) {
  const { element, draw } = chart({
    signal, title: "Remaining life, record by record", unit: "Further cycles", height: 240, format: life,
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

export function survivalChart(signal) {
  const { element, draw } = chart({
    signal, title: "Survival", unit: "Probability, %", height: 240, format: (percent) => survival(percent / 100),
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
