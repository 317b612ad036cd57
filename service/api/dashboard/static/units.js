// The units that a person sees and types. The service's are those in its fields' names, and nothing else is sent.

import { significant } from "./format.js";

export const SYSTEMS = { mm: "mm, MPa", in: "inches, MPa", ksi: "inches, ksi" };
const KSI = 6.894757293168361;
// A field's name ends with its unit. Each row has that unit, and another with its size and the systems that use it.
const UNITS = [
  [/(^|_)mpa_sqrt_m$/, "MPa√m", "ksi√in", KSI * Math.sqrt(0.0254), ["ksi"]],
  [/pressure_mpa$/, "MPa", "psi", KSI / 1000, ["ksi"]],
  [/(^|_)mpa$/, "MPa", "ksi", KSI, ["ksi"]],
  [/(^|_)kn$/, "kN", "kip", 4.4482216152605, ["ksi"]],
  [/(^|_)mm$/, "mm", "in", 25.4, ["in", "ksi"]],
];

/** A choice among the keys of `offered` that outlasts the tab. The first is the default, and is not stored. */
export function preference(name, offered) {
  const [first] = Object.keys(offered);
  let chosen = first;
  try {
    if (Object.hasOwn(offered, localStorage.getItem(name))) chosen = localStorage.getItem(name);
  } catch {
    // Where storage is forbidden, a choice lasts until the page is reloaded.
  }
  return {
    offered,
    get value() {
      return chosen;
    },
    set value(value) {
      chosen = value;
      try {
        if (value === first) localStorage.removeItem(name);
        else localStorage.setItem(name, value);
      } catch {
        // As above.
      }
    },
  };
}

export const system = preference("striation-units", SYSTEMS);
export const NO_UNIT = { label: "", size: 1 };

/** How the field of this name is shown: the unit's `label`, and its `size` in the service's unit. */
export function unitOf(name) {
  const [, own, other, size, systems] = UNITS.find(([ending]) => ending.test(name)) ?? [];
  if (!own) return NO_UNIT;
  return systems.includes(system.value) ? { label: other, size } : { label: own, size: 1 };
}

export const lengthUnit = () => unitOf("mm");
export const labelled = (title, { label }) => (label ? `${title} (${label})` : title);
export const withUnit = (text, { label }) => (label ? `${text} ${label}` : text);

/** A typed number in the service's unit, without the binary dust of the product: 0.1 in is 2.54 mm. */
export const toService = (value, { size }) => (size === 1 ? value : Number((value * size).toPrecision(14)));

/** A stored number as it would be typed. A converted one is cut to `digits`. */
export function typed(value, { size } = NO_UNIT, digits = 6) {
  const number = size === 1 && digits === 6 ? value : Number((value / size).toPrecision(digits));
  return number !== 0 && (Math.abs(number) < 1e-4 || Math.abs(number) >= 1e9) ? number.toExponential().replace("e+", "e") : String(number);
}

/** An estimated length, given in mm, without and with its unit. */
export const bareLength = (mm) => significant(mm / lengthUnit().size);
export const length = (mm) => withUnit(bareLength(mm), lengthUnit());
export const lengthRange = ({ p05, p95 }) => `${bareLength(p05)} to ${length(p95)}`;

/** A length that somebody measured or typed, and so with more digits. */
export const givenLength = (mm) => withUnit(typed(mm, lengthUnit(), 5), lengthUnit());
