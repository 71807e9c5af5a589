// Tails of the normal, t and F distributions. They are worked out as logarithms, so that a statistic whose p-value
// underflows still has its z score.

const LOG_ROOT_TWO_PI = 0.5 * Math.log(2 * Math.PI);
/** Under this, a power series gives the normal tail; over it, a continued fraction. */
const SERIES_LIMIT = 2.5;
const MAX_FRACTION_TERMS = 100_000;

const logDensity = (z: number): number => -0.5 * z * z - LOG_ROOT_TWO_PI;

/** The normal upper tail over the density, for z ≥ 0 (Abramowitz and Stegun 26.2.11 and 26.2.14). */
function millsRatio(z: number): number {
  if (z < SERIES_LIMIT) {
    let series = 0;
    for (let term = z, odd = 3; term > 1e-17 * series; term *= (z * z) / odd, odd += 2) series += term;
    return 0.5 * Math.exp(-logDensity(z)) - series;
  }
  let fraction = z;
  for (let depth = Math.ceil(10 + 420 / (z * z)); depth > 0; depth--) fraction = z + depth / fraction;
  return 1 / fraction;
}

/** The chance that a standard normal value exceeds `z`. */
export function normSf(z: number): number {
  const tail = Math.exp(logDensity(z)) * millsRatio(Math.abs(z));
  return z < 0 ? 1 - tail : tail;
}

/** The z ≥ 0 whose upper tail has this logarithm: the estimate of Abramowitz and Stegun 26.2.23, and Halley's method. */
function zOfLogTail(logTail: number): number {
  if (logTail >= -Math.LN2) return 0;
  if (logTail === -Infinity) return Infinity;
  const s = Math.sqrt(-2 * logTail);
  let z = s - (2.515517 + s * (0.802853 + s * 0.010328)) / (1 + s * (1.432788 + s * (0.189269 + s * 0.001308)));
  for (let step = 0; step < 2; step++) {
    z = Math.max(z, 0);
    const ratio = millsRatio(z);
    const newton = (logDensity(z) + Math.log(ratio) - logTail) * ratio;
    z += newton / (1 + 0.5 * newton * (1 / ratio - z));
  }
  return z;
}

/** The z that a standard normal value exceeds with chance `p`. */
export function normIsf(p: number): number {
  return p > 0.5 ? -zOfLogTail(Math.log1p(-p)) : zOfLogTail(Math.log(p));
}

/** log Γ(x), less the leading terms of Stirling's series: (x − ½) log x − x + log √(2π). */
function stirlingRemainder(x: number): number {
  if (x < 15) return stirlingRemainder(x + 1) + (x + 0.5) * Math.log1p(1 / x) - 1;
  const r = 1 / (x * x);
  return (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r / 1188)))) / x;
}

export function logGamma(x: number): number {
  return (x - 0.5) * Math.log(x) - x + LOG_ROOT_TWO_PI + stirlingRemainder(x);
}

/** The large terms of the three gamma functions are cancelled algebraically, which keeps the digits for any `a` and `b`. */
function logBeta(a: number, b: number): number {
  const leading = -(a - 0.5) * Math.log1p(b / a) - (b - 0.5) * Math.log1p(a / b) - 0.5 * Math.log(a + b);
  return leading + LOG_ROOT_TWO_PI + stirlingRemainder(a) + stirlingRemainder(b) - stirlingRemainder(a + b);
}

/** The continued fraction of the incomplete beta function (DLMF 8.17.22), by Lentz's method. */
function betaFraction(a: number, b: number, x: number): number {
  let value = 1;
  let above = 1;
  let below = 0;
  for (let step = 1; step < MAX_FRACTION_TERMS; step++) {
    const m = step >> 1;
    const term = (x * (step % 2 === 0 ? m * (b - m) : -(a + m) * (a + b + m))) / ((a + step - 1) * (a + step));
    below = 1 / (1 + term * below || 1e-300);
    above = 1 + term / above || 1e-300;
    value *= above * below;
    if (step % 2 === 1 && !(Math.abs(above * below - 1) > 1e-15)) break;
  }
  return value;
}

const logOnePlusExp = (x: number): number => Math.max(x, 0) + Math.log1p(Math.exp(-Math.abs(x)));
const logComplement = (logP: number): number => Math.log1p(-Math.exp(logP));

/** From the logarithm of an F statistic to those of its upper and lower tails. */
function logTailsOfF(numerator: number, denominator: number): (logF: number) => [upper: number, lower: number] {
  const a = denominator / 2;
  const b = numerator / 2;
  const logNorm = logBeta(a, b);
  const logRatio = Math.log(b / a);
  return (logF) => {
    const logX = -logOnePlusExp(logF + logRatio);
    const logY = -logOnePlusExp(-logF - logRatio);
    const front = a * logX + b * logY - logNorm;
    const x = Math.exp(logX);
    if (x < (a + 1) / (a + b + 2)) {
      const upper = front - Math.log(a * betaFraction(a, b, x));
      return [upper, logComplement(upper)];
    }
    const lower = front - Math.log(b * betaFraction(b, a, Math.exp(logY)));
    return [logComplement(lower), lower];
  };
}

export interface Distribution {
  /** The survival function: the chance of a larger statistic. */
  readonly sf: (stat: number) => number;
  /** The standard normal value with the same tail. It is finite for any finite statistic. */
  readonly z: (stat: number) => number;
}

export function tDistribution(dof: number): Distribution {
  const logTails = logTailsOfF(1, dof);
  const logOuterTail = (t: number): number => logTails(2 * Math.log(Math.abs(t)))[0] - Math.LN2;
  return {
    sf: (t) => (t < 0 ? -Math.expm1(logOuterTail(t)) : Math.exp(logOuterTail(t))),
    z: (t) => Math.sign(t) * zOfLogTail(logOuterTail(t)),
  };
}

/** The statistic, from 0 on, whose upper tail is `p`, by bisection. */
export function inverseSf(sf: (stat: number) => number, p: number): number {
  let low = 0;
  let high = 1;
  while (high < Infinity && sf(high) > p) {
    low = high;
    high = 2 * high;
  }
  for (let middle = (low + high) / 2; low < middle && middle < high; middle = (low + high) / 2) {
    if (sf(middle) > p) low = middle;
    else high = middle;
  }
  return high;
}

/** The t ≥ 0 that is exceeded with chance `p` ≤ ½, by bisection down to the last bit. NaN without a degree of freedom. */
export function tIsf(p: number, dof: number): number {
  return dof > 0 ? inverseSf(tDistribution(dof).sf, p) : NaN;
}

/** An F of 0 has no finite z, and is given that of this lower tail. */
const MIN_LOG_TAIL = Math.log(1e-300);

export function fDistribution(numerator: number, denominator: number): Distribution {
  const logTails = logTailsOfF(numerator, denominator);
  return {
    sf: (f) => Math.exp(logTails(Math.log(f))[0]),
    z(f) {
      const [upper, lower] = logTails(Math.log(f));
      return upper < lower ? zOfLogTail(upper) : -zOfLogTail(f === 0 ? MIN_LOG_TAIL : lower);
    },
  };
}
