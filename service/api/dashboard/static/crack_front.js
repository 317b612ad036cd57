// The front of a crack that is part of the way through, to scale, in a cut through its plane.

import { card, h, show, svg } from "./dom.js";
import { label, span } from "./model/drawings.js";
import { typical } from "./model/quantities.js";
import { length, lengthRange } from "./units.js";

const [WIDTH, MOST_HEIGHT, LEFT, TOP] = [300, 130, 44, 34];

function picture({ kind }, thickness, { crack_mm, depth_mm }) {
  const sides = kind === "surface_crack" ? 2 : 1;
  const scale = Math.min(MOST_HEIGHT / thickness, WIDTH / (1.2 * sides * crack_mm.p95));
  const [height, origin] = [thickness * scale, sides === 2 ? LEFT + WIDTH / 2 : LEFT];

  function front(point, name) {
    const [c, a] = [crack_mm[point] * scale, Math.min(depth_mm[point] * scale, height)];
    const start = origin - (sides - 1) * c;
    const rest = a >= 0.999 * height ? `v${height}H${start}` : `A${c} ${a} 0 0 1 ${start} ${TOP + (2 - sides) * a}`;
    return svg("path", { class: name, d: `M${start} ${TOP}H${origin + c}${rest}z` });
  }
  return svg("svg", { viewBox: `0 0 440 ${TOP + height + 14}`, role: "img", "aria-label": "The crack’s front" },
    svg("path", { class: "part", d: `M${LEFT} ${TOP}h${WIDTH}v${height}h${-WIDTH}z` }),
    front("p95", "likely"), front("median", "front"), front("p05", "likely"),
    label(origin, TOP - 9, `c = ${length(crack_mm.median)}`, "start", "size"), label(LEFT + WIDTH, TOP - 9, "face", "end"),
    sides === 1 && label(LEFT - 6, TOP + height / 2 + 4, kind === "hole_corner_crack" ? "hole" : "edge", "end"),
    span(LEFT + WIDTH + 10, TOP, LEFT + WIDTH + 10, TOP + height), label(LEFT + WIDTH + 16, TOP + height / 2 + 4, `t = ${length(thickness)}`, "start"));
}

export function frontCard() {
  const content = h("div.crack-front");
  const element = Object.assign(card("Crack front", content), { hidden: true });

  function update({ panel: { model: { geometry } }, prognosis, posterior }) {
    const { crack_mm, depth_mm } = prognosis;
    element.hidden = !depth_mm;
    if (!depth_mm) return;
    const thickness = posterior.parameters["geometry.thickness_mm"]?.median ?? typical(geometry.thickness_mm);
    const isThrough = (depth) => depth >= 0.999 * thickness;
    show(content,
      h("figure.drawing", {}, picture(geometry, thickness, prognosis)),
      h("p.note", {},
        `The crack is about ${length(depth_mm.median)} deep (${lengthRange(depth_mm)}), `,
        `which is ${Math.min(Math.ceil((100 * depth_mm.median) / thickness), 100)}% of the thickness. `,
        `Its length c on the face is about ${length(crack_mm.median)} (${lengthRange(crack_mm)}). `,
        isThrough(depth_mm.median) ? "It has probably broken through. " : isThrough(depth_mm.p95) && "It may have broken through. ",
        "The drawing is to scale. Dashed fronts join the 5% and the 95% sizes."));
  }
  return { element, update };
}
