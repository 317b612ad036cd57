// A number or a distribution, in words.

import { NO_UNIT, typed, unitOf, withUnit } from "../units.js";
import { fieldsOf } from "./schema.js";
import { kindTitle, momentWords } from "./words.js";

const Z95 = 1.6449;
const gumbel = (share) => -Math.log(-Math.log(share));
const inner = (low, high) => [0.05, 0.5, 0.95].map((share) => low + share * (high - low));
const isCut = ({ mean, sd, low, high }) => (low ?? -Infinity) > mean - 3 * sd || (high ?? Infinity) < mean + 3 * sd;

// Each gives the 5%, 50% and 95% points, or nothing where they are not simple.
const POINTS = {
  uniform: ({ low, high }) => inner(low, high),
  log_uniform: ({ low, high }) => inner(Math.log(low), Math.log(high)).map(Math.exp),
  normal: (normal) => (isCut(normal) ? undefined : [-Z95, 0, Z95].map((z) => normal.mean + z * normal.sd)),
  lognormal: ({ median, log_sd }) => [-Z95, 0, Z95].map((z) => median * Math.exp(z * log_sd)),
  weibull: ({ shape, scale, location }) => [0.05, 0.5, 0.95].map((share) => (location ?? 0) + scale * (-Math.log(1 - share)) ** (1 / shape)),
  gumbel: ({ location, scale }) => [0.05, 0.5, 0.95].map((share) => location + scale * gumbel(share)),
};

const MEANINGS = {
  uniform: "Every value between the two is as likely, and none outside them is possible.",
  log_uniform: "Each factor of ten between the two is as likely. For what is known only to its order of magnitude.",
  normal: "Likeliest at the mean, and within one standard deviation of it two times in three.",
  lognormal: "Always positive, and as likely twice the median as half of it. A spread of 0.1 is about ±10%.",
  weibull: "Always positive, and below the scale 63 times in 100. A smaller shape gives a longer upper tail.",
  gumbel: "The greatest of many: likeliest at the location, with a long upper tail.",
};

export function pointsOf(distribution) {
  const points = Object.hasOwn(POINTS, distribution?.kind) ? POINTS[distribution.kind](distribution) : undefined;
  return points?.every(Number.isFinite) ? points : undefined;
}

/** The middle of a quantity, or undefined while it is not whole. */
export const typical = (quantity) => (typeof quantity === "number" ? quantity : pointsOf(quantity)?.[1] ?? quantity?.mean);

/** What a kind of distribution means, and the range that this one gives. */
export function meaningOf(form, distribution, unit) {
  const points = pointsOf(distribution)?.map((point) => typed(point, unit, 3));
  const meaning = Object.hasOwn(MEANINGS, distribution.kind) ? MEANINGS[distribution.kind] : form.description?.replaceAll("`", "");
  return [meaning, points && `Nine in ten lie from ${points[0]} to ${withUnit(points[2], unit)}.`].filter(Boolean).join(" ");
}

/** The value of the field `name`, which has this form, for a table. */
export function quantityText(form, value, name) {
  const unit = unitOf(name);
  const text = (number, of = unit) => withUnit(typed(number, of, 5), of);
  if (typeof value === "number") return Number.isInteger(value) && unit === NO_UNIT && Math.abs(value) < 1e9 ? value.toLocaleString("en-US") : text(value);
  if (value.kind === "uniform" || value.kind === "log_uniform") {
    return `${typed(value.low, unit, 5)} to ${text(value.high)}, ${value.kind.replace("_", "-")}`;
  }
  const moments = fieldsOf(form).filter(([field]) => typeof value[field] === "number").map(([field]) => {
    const words = momentWords(form, field, name);
    return `${words.title} ${text(value[field], words.unit)}`;
  });
  return `${kindTitle(form).replace(/.*\((.*)\)/, "$1")}: ${moments.join(", ")}`;
}
