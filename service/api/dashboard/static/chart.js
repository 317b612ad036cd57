// A chart against cycles, over uPlot. Lines differ by dash and marks by shape, so that none depends on colour.

import { card, h, show, svg } from "./dom.js";
import { count } from "./format.js";
import uPlot from "./vendor/uplot/uPlot.esm.js";

export const COLOURS = { ink: "#17212e", blue: "#1b5fa8", violet: "#6b3fa0", red: "#b3261e", grey: "#566273" };
// SVG paths about the origin, for the canvas and the legend alike.
export const SHAPES = {
  dot: "M-2.2 0a2.2 2.2 0 1 0 4.4 0a2.2 2.2 0 1 0-4.4 0",
  cross: "M-4.5-4.5l9 9M4.5-4.5l-9 9",
  triangle: "M-4.5-4h9L0 4z",
};
const FONT = '12px -apple-system, "Segoe UI", Roboto, Arial, sans-serif';
const AXIS = { stroke: COLOURS.grey, font: FONT, labelFont: FONT, labelSize: 20, grid: { stroke: "#e9edf2", width: 1 }, ticks: { show: false } };
const tick = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 12 });
const shortTick = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 6 });
export const ticks = (_, values) => values.map((value) => (values.at(-1) >= 1e6 && value % 1000 === 0 ? shortTick : tick).format(value));

// A line of one point would not show.
const isLone = (plot, column) => plot.data[column].filter(Number.isFinite).length === 1;
const WHOLE_STEPS = Array.from({ length: 16 }, (_, power) => [1, 2, 5].map((step) => step * 10 ** power)).flat();
const DECADES = { incrs: [1, 2, 5], values: (_, powers) => powers.map((power) => (power ? `1e${power}` : "1")) };

export const tint = (colour) => `${colour}2b`;

function key({ label, colour, dash, shape, band }) {
  const sample = shape
    ? svg("path", { d: SHAPES[shape], stroke: colour, "stroke-width": 1.5, fill: shape === "dot" ? colour : "none" })
    : [band && svg("path", { d: "M-13-6h26v12h-26z", fill: tint(colour) }), svg("path", { d: "M-13 0h26", stroke: colour, "stroke-width": 2, "stroke-dasharray": dash?.join(" ") })];
  return h("li", {}, svg("svg", { viewBox: shape ? "-7 -7 14 14" : "-13 -7 26 14", height: 14, "aria-hidden": "true" }, sample), label);
}

export const legendOf = (lines, marks = []) => [...marks.filter(({ points }) => points.length), ...lines].map(key);

function paint(plot, { marks = [], rules = [] }) {
  const { ctx, bbox } = plot;
  const scale = uPlot.pxRatio;
  const top = plot.scales.y.max;
  ctx.save();
  ctx.font = FONT.replace("12px", `${12 * scale}px`);
  for (const { x, label, isHigh } of rules) {
    const left = plot.valToPos(x, "x", true);
    if (left > bbox.left + bbox.width + 1) continue;
    const isLate = left > bbox.left + bbox.width - ctx.measureText(label).width - 8 * scale;
    Object.assign(ctx, { fillStyle: COLOURS.grey, textAlign: isLate ? "right" : "left", textBaseline: "bottom" });
    ctx.fillRect(Math.round(left), bbox.top, scale, bbox.height);
    ctx.fillText(label, left + (isLate ? -5 : 5) * scale, isHigh ? bbox.top + 0.25 * bbox.height : bbox.top + bbox.height - 4 * scale);
  }
  ctx.setLineDash([]);
  for (const { shape, colour, points } of marks) {
    const path = new Path2D(SHAPES[shape]);
    Object.assign(ctx, { strokeStyle: colour, fillStyle: colour, lineWidth: shape === "cross" ? 2 : 1.3 });
    for (const [x, y] of points) {
      // A mark stays clear of the axis's labels.
      const height = Math.min(plot.valToPos(Math.min(y, top), "y", true), bbox.top + bbox.height - (y ? 0 : 6 * scale));
      ctx.setTransform(scale, 0, 0, scale, plot.valToPos(x, "x", true), height);
      if (shape === "dot") ctx.fill(path);
      else ctx.stroke(path);
    }
  }
  ctx.restore();
}

/**
 * A card with a chart. Each of `lines` is `{label, colour, dash, band}`; `format` writes a value under the pointer.
 * With `decades`, the values are powers of ten.
 *
 * `draw` takes `rows`, a list for each line of `[cycle, value]`, with `low, high` after them for a band; the axis's
 * `top`, and its `bottom` unless that is 0; `marks`, as `{label, shape, colour, points}`; upright `rules`, as
 * `{x, label, isHigh}`; and a `summary` in words.
 */
export function chart({ signal, title, unit, lines, format, height, decades }) {
  const legend = h("ul.legend");
  const readout = h("div.readout", { hidden: true });
  const area = h("div.plot", { role: "img", "aria-label": title });
  const caption = h("p.note", {}, "Loading…");
  const series = [{}];
  const bands = [];
  const columns = lines.map(({ colour, dash, band }) => {
    const column = series.push({ stroke: colour, dash: dash?.map((length) => length * devicePixelRatio), width: 2, points: { show: isLone, size: 6, fill: colour } }) - 1;
    if (band) {
      series.push(...[0, 1].map(() => ({ stroke: "transparent", points: { show: false } })));
      bands.push({ series: [column + 2, column + 1], fill: tint(colour) });
    }
    return column;
  });
  let drawn = null;

  function setCursor({ cursor: { idx, left }, data, over }) {
    readout.hidden = idx === null || !drawn;
    if (readout.hidden) return;
    readout.classList.toggle("left", left > over.clientWidth / 2);
    const values = lines.map(({ label, band }, index) => {
      const [value, low, high] = [0, 1, 2].map((step) => data[columns[index] + step]?.[idx]);
      const range = band && Number.isFinite(low) && `${format(low)} to ${format(high)}`;
      if (!Number.isFinite(value)) return range && h("div", {}, `${label}: ${range}`);
      return h("div", {}, `${label}: ${format(value)}`, range && ` (${range})`);
    });
    show(readout, h("strong", {}, `Cycle ${count(data[0][idx])}`), values);
  }

  const plot = new uPlot({
    width: 300,
    height,
    series,
    bands,
    padding: [12, 20, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false, y: false }, points: { show: false } },
    scales: { x: { time: false, range: (_, low, high) => [low ?? 0, Math.max(high ?? 0, (low ?? 0) + 1)] }, y: { range: () => [drawn?.bottom ?? 0, drawn?.top || 1] } },
    axes: [{ ...AXIS, label: "Cycle", size: 28, space: 80, incrs: WHOLE_STEPS, values: ticks }, { ...AXIS, label: unit, size: 56, values: ticks, ...(decades && DECADES) }],
    hooks: { draw: [(self) => drawn && paint(self, drawn)], setCursor: [setCursor] },
  }, series.map(() => []), area);
  plot.over.append(readout);
  const resizing = new ResizeObserver(() => area.clientWidth && plot.setSize({ width: area.clientWidth, height }));
  resizing.observe(area);
  signal.addEventListener("abort", () => {
    resizing.disconnect();
    plot.destroy();
  });

  function draw(content) {
    drawn = content;
    const tables = content.rows.map((rows, index) => {
      // Of several rows at one cycle, the last has seen them all.
      const distinct = [...new Map(rows.map((row) => [row[0], row])).values()].sort((one, other) => one[0] - other[0]);
      return Array.from({ length: lines[index].band ? 4 : 2 }, (_, column) => distinct.map((row) => row[column]));
    });
    plot.setData(uPlot.join(tables));
    show(legend, legendOf(lines, content.marks));
    show(caption, content.summary);
  }
  return { element: card(title, legend, area, caption), draw };
}
