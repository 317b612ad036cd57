// A sketch of each geometry, which shows what the crack's size and the other dimensions mean. It is not to scale.

import { h, svg } from "../dom.js";
import { typed, unitOf, withUnit } from "../units.js";
import { typical } from "./quantities.js";

const path = (name, d) => svg("path", { class: name, d });
export const label = (x, y, text, anchor = "middle", name = null) => svg("text", { x, y, "text-anchor": anchor, class: name }, text);

function head(x, y, angle, name) {
  return svg("path", { class: `head ${name}`, d: "M0 0l-7-2.6v5.2z", transform: `translate(${x} ${y}) rotate(${angle})` });
}

/** A dimension's line from one point to another, with a head at each end, or with `isArrow` at the second. */
export function span(x1, y1, x2, y2, name = "", isArrow = false) {
  const angle = (Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI;
  return [path(`rule ${name}`, `M${x1} ${y1}L${x2} ${y2}`), head(x2, y2, angle, name), !isArrow && head(x1, y1, angle + 180, name)];
}

/** "W = 100 mm", or the letter alone while there is no value. */
function valued(letter, quantity) {
  const [middle, unit] = [typical(quantity), unitOf("mm")];
  return Number.isFinite(middle) ? `${letter} ${typeof quantity === "number" ? "=" : "≈"} ${withUnit(typed(middle, unit, 4), unit)}` : letter;
}

const slit = (from, to, y = 110) => path("crack", `M${from} ${y - 2.5}L${to} ${y}L${from} ${y + 2.5}z`);
const size = (from, to, y, letter = "a") => [path("thin", `M${from} ${y - 4}V110M${to} ${y - 4}V110`), span(from, y, to, y, "size"), label((from + to) / 2, y - 7, letter, "middle", "size")];

/** A plate seen from its face, pulled up and down. */
function plate({ width_mm }, ...marks) {
  return [
    path("part", "M50 34h260v152H50z"),
    [90, 150, 210, 270].map((x) => [span(x, 32, x, 10, "load", true), span(x, 188, x, 210, "load", true)]),
    label(180, 22, "stress"),
    span(50, 174, 310, 174), label(180, 168, valued("W", width_mm)),
    marks,
  ];
}

const hole = (x, y, r) => svg("circle", { class: "hole", cx: x, cy: y, r });

/** A cut through the crack's plane. The face that a sensor sees is at the top. */
function cut({ width_mm, thickness_mm }, ...marks) {
  return [
    path("part", "M30 70h250v80H30z"),
    span(30, 186, 280, 186), path("thin", "M30 154v36M280 154v36"), label(155, 180, valued("W", width_mm)),
    span(290, 70, 290, 150), path("thin", "M283 70h11M283 150h11"), label(297, 106, "t", "start"),
    label(297, 122, valued("", thickness_mm).replace(/^ =? ?/, ""), "start"),
    label(155, 212, "A cut along the crack, across the stress"),
    label(280, 64, "face", "end"),
    marks,
  ];
}

const lengthOnFace = (from, to) => [path("thin", `M${from} 48v19M${to} 48v19`), span(from, 53, to, 53, "size"), label((from + to) / 2, 45, "c, the size", "middle", "size")];
const depth = (x, side = 1) => [span(x, 70, x, 118), label(x + 6 * side, 96, "a", side > 0 ? "start" : "end")];
const quarter = (x, reach) => path("front", `M${x} 70h${reach}a${Math.abs(reach)} 48 0 0 ${reach > 0 ? 1 : 0} ${-reach} 48z`);

const DRAWINGS = {
  center_crack: (geometry) => plate(geometry, slit(180, 240), slit(180, 120), size(180, 240, 88), span(120, 128, 240, 128), label(180, 144, "total length 2a")),
  edge_crack: (geometry) => plate(geometry, slit(50, 140), size(50, 140, 88)),
  hole_crack: (geometry) => plate(geometry,
    hole(180, 110, 30), slit(210, 268), geometry.cracks === 2 && slit(150, 92), size(210, 268, 88),
    span(180, 110, 159, 89, "", true), label(156, 78, valued("r", geometry.radius_mm), "end"),
    Boolean(geometry.edge_distance_mm) && [span(180, 148, 310, 148), path("thin", "M180 110v42"), label(258, 142, valued("edge", geometry.edge_distance_mm))]),
  compact_tension: ({ width_mm, thickness_mm }) => [
    path("part", "M70 26h210v160H70v-74h70l10-6l-10-6H70z"), hole(112, 64, 14), hole(112, 148, 14), slit(150, 204, 106),
    span(112, 64, 112, 8, "load", true), span(112, 148, 112, 204, "load", true), label(104, 18, "force", "end"),
    path("thin", "M112 64v84M204 84v22"), span(112, 89, 204, 89, "size"), label(162, 82, "a", "middle", "size"),
    span(112, 172, 280, 172), label(200, 166, valued("W", width_mm)), label(205, 46, valued("thickness B", thickness_mm)),
  ],
  surface_crack: (geometry) => cut(geometry, path("front", "M90 70h130a65 48 0 0 1-130 0z"), lengthOnFace(155, 220), depth(155)),
  corner_crack: (geometry) => cut(geometry, quarter(30, 76), lengthOnFace(30, 106), depth(20, -1), path("thin", "M16 70h12M16 118h12")),
  hole_corner_crack: (geometry) => cut(geometry,
    path("hole", "M125 70h60v80h-60z"), quarter(185, 62), geometry.cracks === 2 && quarter(125, -62), lengthOnFace(185, 247), depth(177, -1),
    path("thin", "M155 60v100M173 118h12"), span(155, 138, 185, 138, "", true), label(190, 142, valued("r", geometry.radius_mm), "start"), label(140, 64, "hole")),
  table: ({ crack_mm, k }) => curve(crack_mm ?? [], k ?? []),
};

/** A table has no shape to draw, but its curve shows a slip of the finger. */
function curve(sizes, values) {
  const points = sizes.map((each, index) => [each, values[index]]).filter((point) => point.every((each) => each > 0));
  const [right, top] = [0, 1].map((axis) => Math.max(...points.map((point) => point[axis])));
  return [
    path("rule", "M60 20v160h260"), label(190, 200, points.length ? `Crack size, from 0 to ${valued("", right).slice(3)}` : "Crack size"),
    label(54, 30, points.length ? typed(top, undefined, 3) : "", "end"), label(54, 104, "K", "end"),
    points.length > 1 && path("rule size", `M${points.map(([x, y]) => `${60 + (250 * x) / right} ${180 - (154 * y) / top}`).join("L")}`),
  ];
}

/** The sketch, or null for a geometry that has none. */
export function drawing(geometry) {
  if (!Object.hasOwn(DRAWINGS, geometry?.kind)) return null;
  return h("figure.drawing", {}, svg("svg", { viewBox: "0 0 370 220", role: "img", "aria-label": "A drawing of the geometry" }, DRAWINGS[geometry.kind](geometry)));
}
