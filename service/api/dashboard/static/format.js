// Numbers and times as text. Rounding never makes a panel look safer than the service said.
// Dates are in UTC, so that two people in different time zones read the same one.

export const NONE = "–";
export const DAY_MS = 86_400_000;

const whole = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const day = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeZone: "UTC" });
const moment = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "short", timeZone: "UTC" });
const relative = new Intl.RelativeTimeFormat("en");
const UNITS = [["year", 365 * DAY_MS, 2], ["day", DAY_MS, 1], ["hour", 3_600_000, 1], ["minute", 60_000, 1]];

export const count = (value) => whole.format(Math.floor(value));
export const plural = (value, noun) => `${count(value)} ${noun}${Math.floor(value) === 1 ? "" : "s"}`;

/** A remaining life in cycles, rounded down. Null means that the crack does not become critical. */
export const life = (cycles) => (cycles === null ? "no limit" : count(cycles));

export function significant(value, digits = 3) {
  const size = Math.abs(value);
  if (size === 0) return "0";
  if (size < 1e-3 || size >= 1e7) return value.toExponential(digits - 1);
  return Math.abs(Number(value.toPrecision(digits))) >= 10 ** digits ? whole.format(value) : value.toPrecision(digits);
}

/** A probability of failure, rounded up. A finite sample cannot show that one is nil. */
export function risk(probability) {
  return probability < 0.001 ? "< 0.1%" : `${Math.ceil(probability * 1000 - 1e-9) / 10}%`;
}

/** A probability of survival, rounded down. */
export function survival(probability) {
  return probability > 0.999 ? "> 99.9%" : `${Math.floor(probability * 1000 + 1e-9) / 10}%`;
}

export const date = (time) => (time ? day.format(new Date(time)) : NONE);
export const dateAndTime = (time) => (time ? `${moment.format(new Date(time))} UTC` : NONE);

export function fromNow(time) {
  const ahead = new Date(time) - Date.now();
  const [unit, length] = UNITS.find(([, size, least]) => Math.abs(ahead) >= size * least) ?? [];
  return unit ? relative.format(Math.trunc(ahead / length), unit) : "just now";
}
