import seedrandom from 'seedrandom';
import { integerFrom, optional } from './options.js';

/** The seed of the random numbers. The same seed gives the same result, and `null` a new one each time. */
export const randomStateOption = optional(integerFrom(0), 'a whole number, 0 or more');

/**
 * A stream of random numbers that belongs to one computation. Nothing is shared between streams.
 * @example const order = new Random(0).shuffle([0, 1, 2, 3]);
 */
export class Random {
  /** Uniform on [0, 1). */
  readonly uniform: () => number;
  #spareNormal: number | null = null;

  /** The same `seed` and `purpose` give the same stream anywhere. A `null` seed gives a new one each time. */
  constructor(seed: number | null, ...purpose: (string | number)[]) {
    this.uniform = seedrandom.alea([seed ?? crypto.getRandomValues(new Uint32Array(4)).join(), ...purpose].join('/'));
  }

  /** Uniform on the integers from 0 to `bound` − 1. */
  integer(bound: number): number {
    return Math.floor(this.uniform() * bound);
  }

  /** Standard normal, by Marsaglia's polar method. */
  normal(): number {
    const spare = this.#spareNormal;
    this.#spareNormal = null;
    if (spare !== null) return spare;
    for (;;) {
      const x = 2 * this.uniform() - 1;
      const y = 2 * this.uniform() - 1;
      const radiusSquared = x * x + y * y;
      if (radiusSquared >= 1 || radiusSquared === 0) continue;
      const stretch = Math.sqrt((-2 * Math.log(radiusSquared)) / radiusSquared);
      this.#spareNormal = y * stretch;
      return x * stretch;
    }
  }

  /** Shuffles in place. */
  shuffle<Values extends { length: number; [index: number]: unknown }>(values: Values): Values {
    for (let last = values.length - 1; last > 0; last--) {
      const other = this.integer(last + 1);
      [values[last], values[other]] = [values[other], values[last]];
    }
    return values;
  }
}
