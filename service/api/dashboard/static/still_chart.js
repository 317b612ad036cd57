// A chart as a drawing, which stays sharp and whole on paper of any size. It takes what chart.js takes.

import { SHAPES, legendOf, ticks, tint } from "./chart.js";
import { card, h, show, svg } from "./dom.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [62, 22, 8, 38];
let chartCount = 0;

/** About `wanted` round values from `low` to `high`, at least `least` apart. */
function roundValues(low, high, wanted, least = 0) {
  const rough = (high - low) / wanted;
  const step = Math.max(least, [1, 2, 5, 10].map((each) => each * 10 ** Math.floor(Math.log10(rough))).find((each) => each >= rough));
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => Number(((first + index) * step).toPrecision(12)));
}

export function stillChart({ title, unit, lines, height: screenHeight, isHalf }) {
  const [width, height] = [isHalf ? 340 : 700, Math.round(0.72 * screenHeight)];
  const [legend, area, caption] = [h("ul.legend"), h("div"), h("p.note")];
  const clip = `clip-${++chartCount}`;

  function draw({ rows, top, bottom = 0, marks = [], rules = [], summary }) {
    const sorted = rows.map((each) => each.toSorted((one, other) => one[0] - other[0]));
    const cycles = sorted.flat().map((row) => row[0]);
    const [first, ceiling] = [cycles.length ? Math.min(...cycles) : 0, top || 1];
    const last = Math.max(...cycles, first + 1);
    const x = (cycle) => Number((LEFT + ((width - LEFT - RIGHT) * (cycle - first)) / (last - first)).toFixed(1));
    const y = (value) => Number((TOP + (height - TOP - BOTTOM) * Math.max((ceiling - value) / (ceiling - bottom), -20)).toFixed(1));
    const known = (each, column) => each.filter((row) => Number.isFinite(row[column]));
    const through = (each, column) => known(each, column).map((row) => `${x(row[0])},${y(row[column])}`).join(" ");
    const [across, up] = [roundValues(first, last, isHalf ? 4 : 8, 1), roundValues(bottom, ceiling, 7)];
    const isLate = (rule) => x(rule.x) > 0.8 * width;
    const floor = height - BOTTOM;

    const curves = lines.map(({ colour, dash, band }, index) => [
      band && svg("polygon", { points: `${through(sorted[index], 3)} ${through(sorted[index].toReversed(), 2)}`, fill: tint(colour) }),
      svg("polyline", { points: through(sorted[index], 1), fill: "none", stroke: colour, "stroke-width": 1.6, "stroke-dasharray": dash?.join(" ") }),
      new Set(known(sorted[index], 1).map((row) => row[0])).size === 1 && svg("circle", { cx: x(sorted[index][0][0]), cy: y(sorted[index][0][1]), r: 3, fill: colour }),
    ]);
    show(legend, legendOf(lines, marks));
    show(caption, summary);
    area.replaceChildren(svg("svg", { class: "still", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title },
      svg("clipPath", { id: clip }, svg("rect", { x: LEFT - 4, y: TOP, width: width - LEFT - RIGHT + 8, height: floor - TOP + 1 })),
      ticks(null, across).map((text, index) => [svg("path", { class: "grid", d: `M${x(across[index])} ${TOP}V${floor}` }), svg("text", { x: x(across[index]), y: floor + 15, "text-anchor": "middle" }, text)]),
      ticks(null, up).map((text, index) => [svg("path", { class: "grid", d: `M${LEFT} ${y(up[index])}H${width - RIGHT}` }), svg("text", { x: LEFT - 6, y: y(up[index]) + 4, "text-anchor": "end" }, text)]),
      svg("text", { x: (LEFT + width - RIGHT) / 2, y: height - 5, "text-anchor": "middle" }, "Cycle"),
      svg("text", { transform: `translate(10 ${floor / 2}) rotate(-90)`, "text-anchor": "middle" }, unit),
      svg("g", { "clip-path": `url(#${clip})` }, curves),
      rules.filter((rule) => rule.x <= last).map((rule) => [svg("path", { class: "rule", d: `M${x(rule.x)} ${TOP}V${floor}` }), svg("text", { x: x(rule.x) + (isLate(rule) ? -4 : 4), y: rule.isHigh ? 0.27 * floor : floor - 4, "text-anchor": isLate(rule) && "end" }, rule.label)]),
      marks.map(({ shape, colour, points }) => points.map(([cycle, value]) => svg("path", {
        d: SHAPES[shape], stroke: colour, fill: shape === "dot" ? colour : "none",
        transform: `translate(${x(cycle)} ${Math.min(y(Math.min(value, ceiling)), floor - (value ? 0 : 5))}) scale(0.8)`,
      })))));
  }
  return { element: card(title, legend, area, caption), draw };
}
