// Reads a model's load from a spectrum's file.

import { request } from "../api.js";
import { h } from "../dom.js";
import { plural } from "../format.js";
import { checkedDialog, field, option, whole } from "../forms.js";
import { typed, unitOf, withUnit } from "../units.js";

const LAYOUTS = {
  sub: "AFGROW’s .sub",
  turning_points: "Turning points, in time order",
  table: "Rows of max, min and cycles",
  range_matrix: "Rainflow matrix of ranges and means",
  amplitude_matrix: "Rainflow matrix of amplitudes and means",
};

/** `take` gets the model's `loading`. */
export function readSpectrum(take) {
  async function check({ file, ...query }) {
    const { loading, cycles, highest, lowest, skipped_rows, notes } = await request("POST", "spectra/read", { body: file, query });
    const unit = unitOf(query.scale_kn ? "kn" : "mpa");
    const lines = [skipped_rows.length > 0 && `${plural(skipped_rows.length, "row")} of titles or notes skipped.`, ...notes];
    return {
      report: [
        h("strong", {}, `${plural(cycles, "cycle")} in one pass, from ${typed(lowest, unit, 4)} to ${withUnit(typed(highest, unit, 4), unit)}.`),
        h("ul", {}, lines.map((line) => line && h("li", {}, line))),
      ],
      commit: () => void take(loading),
    };
  }

  checkedDialog({
    title: "Read a spectrum",
    intro: "From a text or xlsx file. Give the stress, or else the force, that a value of 1 in the file stands for.",
    action: "Use it",
    check,
    fields: [
      whole(field({ name: "file", label: "File", kind: "file", required: true })),
      whole(field({ name: "layout", label: "Layout", required: true, options: [option("", "Choose…"), Object.entries(LAYOUTS).map((each) => option(...each))] })),
      field({ name: "scale_mpa", label: "Stress for 1", kind: "number", unit: unitOf("mpa") }),
      field({ name: "scale_kn", label: "Or force for 1", kind: "number", unit: unitOf("kn") }),
      field({ name: "counter_per_pass", label: "Panel’s count in one pass", kind: "number", hint: "Such as the flights that the file holds. Empty: its cycles" }),
      field({ name: "column", label: "Column", hint: "For turning points beside other columns" }),
      field({ name: "decimal", label: "decimal", options: [option("", "from the file"), option("point"), option("comma")] }),
      field({ name: "sheet", label: "sheet" }),
    ],
  });
}
