// The changes of unit that are too small to tell by size alone.

/** As a scale and an offset: pounds, inches, feet, km/h, gallons and degrees Fahrenheit. */
export const CONVERSIONS = [[2.2046226], [2.54], [3.2808399], [3.6], [3.7854118], [1.8, 32]];

/** Miles to kilometres is too like a change of level to tell by the values' shape. */
const MILES = [1.609344];
/** Whoever converts may have cut the factor to any of these numbers of digits. */
const DIGITS = [4, 5, 6, 7, 8];
const MAX_DECIMALS = 4;
const FEWEST_VALUES = 10;
/** A converted value has kept about eight digits. One with more steps than this could be a multiple of anything. */
const PRECISION = { relative: 1e-7, mostSteps: 1e6 };
const NEARLY_ALL = 0.9;

function isWhole(steps: number): boolean {
  const size = Math.abs(steps);
  return size < PRECISION.mostSteps && Math.abs(steps - Math.round(steps)) <= PRECISION.relative * Math.max(100, size);
}

/**
 * The factor by which values were converted, if their digits give that away. Values that had two decimals, and are now
 * whole multiples of 0.022046, are pounds that were kilograms. No change in the world does that.
 */
export function conversionByDigits(earlier: number[], values: number[]): number | undefined {
  // A program may have written 1.7 as 1.7000000000000002.
  const hasDecimals = (decimals: number): boolean =>
    earlier.every((value) => Number(value.toFixed(decimals)) === Number(value.toPrecision(12)));
  const decimals = [...Array(MAX_DECIMALS + 1).keys()].find(hasDecimals);
  const distinct = [...new Set(values)];
  if (decimals === undefined || distinct.length < FEWEST_VALUES) return undefined;
  const fits = (convertBack: (value: number) => number): boolean =>
    distinct.filter((value) => isWhole(convertBack(value) * 10 ** decimals)).length >= NEARLY_ALL * distinct.length;
  if (fits((value) => value)) return undefined;
  for (const [scale, offset] of [MILES, ...CONVERSIONS]) {
    const factors = offset
      ? [scale]
      : DIGITS.flatMap((digits) => [scale, 1 / scale].map((each) => Number(each.toPrecision(digits))));
    const found = factors.find((factor) => fits((value) => (value - (offset ?? 0)) / factor));
    if (found) return found;
  }
  return undefined;
}
