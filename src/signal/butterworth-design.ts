// A digital Butterworth filter as second-order sections: the analogue poles, moved by the bilinear transform.

/** b0, b1, b2, a1, a2, with a0 = 1. */
export type Section = [number, number, number, number, number];

/** The cut-offs, as fractions of the sampling rate. At least one is set. */
export interface Band {
  readonly low: number | null;
  readonly high: number | null;
}

type Complex = [re: number, im: number];

function squareRoot([re, im]: Complex): Complex {
  const radius = Math.sqrt(Math.hypot(re, im));
  const angle = Math.atan2(im, re) / 2;
  return [radius * Math.cos(angle), radius * Math.sin(angle)];
}

/** (n2 s² + n1 s + n0) / (s² + d1 s + d0), with s = (1 − z⁻¹) / (1 + z⁻¹). */
function bilinear([n2, n1, n0]: number[], [d1, d0]: number[]): Section {
  const terms = [n2 + n1 + n0, 2 * (n0 - n2), n2 - n1 + n0, 2 * (d0 - 1), 1 - d1 + d0];
  return terms.map((term) => term / (1 + d1 + d0)) as Section;
}

/** The quadratic that has this root and its conjugate. */
const quadratic = ([re, im]: Complex): number[] => [-2 * re, re * re + im * im];

function oneEdge(poles: Complex[], hasRealPole: boolean, edge: number, isLowPass: boolean): Section[] {
  const numerator = isLowPass ? [0, 0, edge * edge] : [1, 0, 0];
  const sections = poles.map(([re, im]) => bilinear(numerator, quadratic([edge * re, edge * im])));
  const gain = (isLowPass ? edge : 1) / (1 + edge);
  return hasRealPole ? [[gain, isLowPass ? gain : -gain, 0, (edge - 1) / (edge + 1), 0], ...sections] : sections;
}

function twoEdges(poles: Complex[], hasRealPole: boolean, low: number, high: number): Section[] {
  const width = high - low;
  const centreSquared = low * high;
  // Each pole p of the prototype becomes the two roots of s² − p · width · s + centre².
  const denominators = poles.flatMap((pole) => {
    const [re, im] = pole.map((part) => (part * width) / 2);
    const root = squareRoot([re * re - im * im - centreSquared, 2 * re * im]);
    return [1, -1].map((sign) => quadratic([re + sign * root[0], im + sign * root[1]]));
  });
  if (hasRealPole) denominators.unshift([width, centreSquared]);
  return denominators.map((denominator) => bilinear([0, width, 0], denominator));
}

/** Passes the frequencies above `low` and below `high`. */
export function designButterworth(order: number, { low, high }: Band): Section[] {
  const warp = (frequency: number): number => Math.tan(Math.PI * frequency);
  const upperPoles = Array.from({ length: Math.floor(order / 2) }, (_, pair): Complex => {
    const angle = (Math.PI * (2 * pair + 1)) / (2 * order);
    return [-Math.sin(angle), Math.cos(angle)];
  }).reverse();
  const hasRealPole = order % 2 === 1;
  if (low !== null && high !== null) return twoEdges(upperPoles, hasRealPole, warp(low), warp(high));
  return oneEdge(upperPoles, hasRealPole, warp(low ?? high ?? NaN), low === null);
}
