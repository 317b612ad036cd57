// Plain words for a model's fields and kinds. What has none here is named from its schema, so it is never left out.

import { NO_UNIT, unitOf } from "../units.js";
import { tagOf } from "./schema.js";

const IN_K_UNIT = "In the law’s unit of K.";
const IN_LAW_UNITS = "In the law’s own units, whatever the page shows.";
const LIST = "Set apart by spaces or lines. A spreadsheet’s column can be pasted.";

// By the field's name, or by "Class.name" where that differs. Each has a title, and perhaps a hint.
const FIELDS = {
  geometry: ["Geometry", "The part’s shape, and where the crack is."],
  loading: ["Load", "What acts in each cycle, unless a record reports another load."],
  growth: ["Growth law", "How fast the material cracks."],
  initial_crack_mm: ["Initial crack", "The size at the panel’s first cycle, measured as in the drawing."],
  failure: ["Failure", "The part counts as failed at whichever comes first. Give at least one."],
  sensors: ["Sensors", "How a reading relates to the true size. The one named default serves records that name none."],
  retardation: ["Retardation", "Slower growth after an overload."],
  future: ["Future load", "The load that the life assumes from now on."],
  estimator: ["Method", "How the belief is worked out. The default suits nearly every panel."],

  width_mm: ["Full width W"],
  "SurfaceCrack.width_mm": ["Full width W", "Empty: a plate far wider than the crack."],
  "HoleCornerCrack.width_mm": ["Full width W", "Empty: a plate far wider than the hole and its crack."],
  "CenterCrack.width_mm": ["Full width W", "Empty: a plate far wider than the crack."],
  "HoleCrack.width_mm": ["Full width W", "Empty: a plate far wider than the hole and its crack."],
  "CompactTension.width_mm": ["Width W", "From the load line."],
  "CompactTension.thickness_mm": ["Thickness B"],
  thickness_mm: ["Thickness t"],
  radius_mm: ["Hole radius r", "Half of the hole’s diameter."],
  "Pressure.radius_mm": ["Cylinder radius r"],
  "PressureBlock.radius_mm": ["Cylinder radius r"],
  cracks: ["Number of cracks", "On one side of the hole, or on both."],
  aspect_ratio: ["Aspect ratio a/c", "Depth over length, at the start."],
  edge_distance_mm: ["Edge distance", "From the hole’s centre to the edge that the crack runs to. Empty: the hole is in the middle."],
  tension_ratio: ["Tension, as a multiple of the load", "At a loaded hole, the stress that bypasses it."],
  bending_ratio: ["Bending, as a multiple of the load", "The bending stress at the cracked face."],
  bearing_ratio: ["Pin’s bearing, as a multiple of the load", "The bearing stress P/(Dt). Empty: an open hole."],
  k: ["K at each size", LIST],
  k_factor: ["Factor on K", "A distribution here is the table’s uncertainty."],
  "Table.crack_mm": ["Crack sizes", LIST],
  "Table.stress_mpa": ["Stress that gives these K", "Give this or the force."],
  "Table.force_kn": ["Force that gives these K"],

  max_mpa: ["Maximum stress"],
  min_mpa: ["Minimum stress"],
  max_kn: ["Maximum force"],
  min_kn: ["Minimum force"],
  pressure_mpa: ["Pressure"],
  cycle: ["Each cycle"],
  blocks: ["Blocks"],
  "CountedLoad.max": ["Each row’s maximum, unscaled", LIST],
  "CountedLoad.min": ["Each row’s minimum, unscaled"],
  "CountedLoad.cycles": ["Each row’s cycles in one pass"],
  "CountedLoad.scale_mpa": ["Stress that 1 stands for", "Give this or the force."],
  "CountedLoad.scale_kn": ["Force that 1 stands for"],
  counter_per_pass: ["Panel’s count in one pass", "Such as the flights that it holds. Empty: its cycles."],
  in_order: ["The rows follow one another", "If not, they are evenly mixed."],

  rate_unit: ["Unit of da/dN", "As in the source of the constants."],
  k_unit: ["Unit of K", "As in the source of the constants."],
  c: ["Growth coefficient c", IN_LAW_UNITS],
  m: ["Growth exponent m"],
  n: ["Growth exponent n"],
  c_a: ["First stage’s coefficient", IN_LAW_UNITS],
  m_a: ["First stage’s exponent"],
  c_b: ["Second stage’s coefficient", IN_LAW_UNITS],
  m_b: ["Second stage’s exponent"],
  gamma: ["Walker’s exponent γ", "1 means that the stress ratio has no effect."],
  threshold: ["Threshold of ΔK", IN_K_UNIT],
  kc: ["Toughness Kc of the law", IN_K_UNIT],
  k1c: ["Plane-strain toughness KIc", IN_K_UNIT],
  dk0: ["Threshold ΔK0, at R = 0", `${IN_K_UNIT} Give this or ΔK1.`],
  dk1: ["Threshold ΔK1, as R nears 1", IN_K_UNIT],
  p: ["Exponent p, near the threshold"],
  q: ["Exponent q, near fracture"],
  cth_plus: ["Cth for R ≥ 0"],
  cth_minus: ["Cth for R < 0"],
  alpha: ["Constraint α", "From 1 in plane stress to 3 in plane strain."],
  smax_over_flow: ["Peak stress over flow stress"],
  ak: ["Thickness constant Ak"],
  bk: ["Thickness constant Bk"],
  rate: ["Rates da/dN", LIST],
  delta_k: ["ΔK at each rate, for R = 0", IN_K_UNIT],
  "TableLaw.gamma": ["Walker’s exponent γ at each rate", "1 means that the stress ratio has no effect."],
  r_low: ["Lowest stress ratio R", "A lower one is taken as this."],
  r_high: ["Highest stress ratio R", "A higher one is taken as this."],
  rate_factor: ["Factor on the rate", "A distribution here is the table’s uncertainty."],
  modulus_mpa: ["Young’s modulus E"],
  yield_mpa: ["Yield stress"],
  joint: ["Joint prior", "Several constants together, in place of their own fields. Learning from a fleet fills it in."],
  parameters: ["Parameters", "ln_c stands for the natural logarithm of c, and so on."],
  "JointNormal.mean": ["Means"],
  "JointNormal.sd": ["Standard deviations"],
  scatter: ["Scatter", "How far a real crack speeds up and slows down about the law."],
  "Scatter.log_sd": ["Spread of ln(da/dN)"],
  correlation_growth: ["Growth over which it persists", "In ln(size)."],
  dwell: ["Dwell", "A time in which the crack barely grows before it starts. It explains quiet readings, and never adds to the life."],
  "Dwell.probability": ["Probability of a dwell"],
  "Dwell.cycles": ["Its length in cycles", "Empty: from far shorter to far longer than the crack’s own growth."],
  law_error: ["Error of the law", "How far this crack may stray from the law. The bounds allow for it."],
  roughness_log_sd: ["Doubt about the scatter’s size", "0: the scatter is as stated."],
  "LawError.probability": ["Probability that it steepens", "Beyond the sizes that have been seen."],
  steepening: ["Mean rise of ln(da/dN) by failure"],
  beyond_mm: ["It steepens only beyond", "Learning from a fleet fills this in."],
  mean_curve: ["Mean curve", "A known departure from the law, against size. Learning from a fleet fills it in."],
  "MeanCurve.crack_mm": ["Crack sizes", LIST],
  log_factor: ["ln(factor on the rate) at each"],

  toughness_mpa_sqrt_m: ["Toughness", "The K at which the part breaks, for its thickness."],
  "Failure.crack_mm": ["Critical size", "Measured as in the drawing."],
  "Failure.depth_mm": ["Critical depth", "For a crack that is part of the way through."],

  measures: ["It measures"],
  sd_mm: ["Standard deviation of a reading", "If in doubt give a range: noise that is understated makes the bounds unsafe."],
  half_width_mm: ["Greatest error of a reading"],
  bias_mm: ["Bias", "What it reads too much. Negative if it reads low."],
  outlier_rate: ["Share of wild readings", "0 turns off the guards against a faulty sensor."],
  detection: ["Detection", "Lets a record say that no crack was found."],
  a50_mm: ["Size found half the time"],
  a90_mm: ["Size found nine times in ten"],
  b1_mm: ["Plateau below the reading"],
  b2_mm: ["Plateau above the reading"],
  reads: ["It only ever reads"],

  "FutureLoad.load": ["Load to come"],
  window_cycles: ["Cycles that count as recent"],
  min_load_ratio: ["Lightest load to believe", "As a share of the declared load. A lighter one is taken for a faulty gauge."],
  per_cycle: ["Overloads a cycle"],
  zone: ["Plastic zone"],
  x: ["x (mm)"],
  y: ["y (mm)"],
};

// The fields of distributions, and whether each is in the unit of the quantity.
const MOMENTS = {
  low: ["from", true],
  high: ["to", true],
  "Normal.low": ["cut off below", true],
  "Normal.high": ["cut off above", true],
  mean: ["mean", true],
  sd: ["standard deviation", true],
  median: ["median", true],
  log_sd: ["spread of ln", false],
  location: ["location", true],
  scale: ["scale", true],
  shape: ["shape", false],
};

// By the class's name.
const KINDS = {
  CenterCrack: "Through crack in the middle of a plate",
  EdgeCrack: "Through crack from an edge",
  HoleCrack: "Through crack at a fastener hole",
  SurfaceCrack: "Surface crack",
  CornerCrack: "Corner crack at an edge",
  HoleCornerCrack: "Corner crack at a fastener hole",
  CompactTension: "Compact-tension specimen",
  Table: "Your own table of K",
  Map: "A fitted map of K",
  Stress: "A stress cycle",
  Force: "A force cycle",
  Pressure: "Pressure in a cylinder",
  Blocks: "Blocks that repeat",
  RandomLoad: "A random spectrum",
  TwoStageParis: "Two-stage Paris",
  CountedLoad: "A counted spectrum",
  TableLaw: "Your own table of rates",
  McEvily: "McEvily",
  Nasgro: "NASGRO",
  GaussianSensor: "Normal error",
  UniformSensor: "Error within a limit",
  TriangularSensor: "Triangular error",
  OneSidedSensor: "Error to one side",
  SteppedSensor: "Error in nested bands",
  TabulatedSensor: "Your own table of errors",
  JointNormal: "Correlated normal",
  JointTable: "Table of weighted rows",
  Uniform: "Between two values",
  LogUniform: "Between two magnitudes",
  Normal: "About a mean (normal)",
  LogNormal: "Within a factor (lognormal)",
};

// What the class's own description says too tersely, or with formulas that do not help to choose.
const ABOUT = {
  CenterCrack: "The size a is half of the crack’s length from tip to tip.",
  EdgeCrack: "The size a runs from the edge to the tip.",
  HoleCrack: "The size a runs from the hole’s wall to the tip. It does not include the hole.",
  CompactTension: "The specimen of ASTM E647. The size a runs from the load line. It takes a force.",
  SurfaceCrack: "The size is c, half of the length seen on the face. The depth a grows with it.",
  CornerCrack: "The size is c, the length seen on the face. The depth a grows with it.",
  HoleCornerCrack: "The size is c, seen on the face from the hole’s wall. The depth a, along the bore, grows with it.",
  GaussianSensor: "A reading is the true size, plus a bias, plus a normal error.",
};

// The values of lists to choose from, by the field's name.
const CHOICES = {
  rate_unit: { m: "m/cycle", mm: "mm/cycle", in: "in/cycle" },
  k_unit: { mpa_sqrt_m: "MPa√m", mpa_sqrt_mm: "MPa√mm", ksi_sqrt_in: "ksi√in" },
  measures: { a: "The size, as in the drawing", total: "The total length, tip to tip", depth: "The depth" },
  load: { declared: "The declared load", recent: "The recent loads" },
};

/** Fields that come first in their section, since others are read against them. */
export const LEADING = new Set(["Table.crack_mm", "HoleCornerCrack.radius_mm", "HoleCornerCrack.cracks", "GaussianSensor.sd_mm"]);

/** Fields that have a default, yet that everybody should look at. */
export const PROMINENT = new Set(["measures", "rate_factor", "k_factor"]);

const own = (table, ...keys) => table[keys.find((key) => Object.hasOwn(table, key))];
const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const spelt = (name) => capital(String(name).replace(/_(mpa_sqrt_m|mpa|mm|kn)$/, "").replaceAll("_", " "));
const firstParagraph = (text = "") => text.split("\n\n")[0].replaceAll("`", "").replaceAll("\n", " ");

/** The `title` and `hint` of the field `name` of the form `owner`. */
export function fieldWords(owner, name) {
  const [title, hint] = own(FIELDS, `${owner.title}.${name}`, name) ?? [spelt(name)];
  return { title, hint: hint ?? firstParagraph(owner.properties?.[name]?.description) };
}

/** The `title` and `unit` of a distribution's field. One that is not known here stays in the service's unit, and says so. */
export function momentWords(form, name, quantityName) {
  const [title, isScaled] = own(MOMENTS, `${form.title}.${name}`, name) ?? [];
  if (title) return { title, unit: isScaled ? unitOf(quantityName) : NO_UNIT };
  return { title: `${name.replaceAll("_", " ")}${unitOf(quantityName).size === 1 ? "" : ", not converted"}`, unit: NO_UNIT };
}

export const kindTitle = (form) => own(KINDS, form.title) ?? (tagOf(form).length ? spelt(tagOf(form)[1]) : "Given here");
export const kindAbout = (form) => own(ABOUT, form.title) ?? firstParagraph(form.description);
export const choiceTitle = (name, value) => own(own(CHOICES, name) ?? {}, value) ?? (typeof value === "boolean" ? (value ? "Yes" : "No") : spelt(value));
export const sectionTitles = (names) => names.map((name) => fieldWords({}, name).title).join(", ");
