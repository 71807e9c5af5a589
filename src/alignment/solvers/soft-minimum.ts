// One half of a step of Sinkhorn's iteration: a log-sum-exp for each voxel, over its pairs.
import type { FloatArray } from '../../core/arrays.js';
import type { Kernels } from '../../linalg/kernels.js';
import { addressOf, type Workspace } from '../../linalg/workspace.js';

/** Voxel i has the `values` from `starts[i]` to before `starts[i + 1]`. All three arrays are in the workspace. */
export interface Costs {
  readonly starts: Int32Array;
  /** `null` if each voxel is paired with every voxel, in order. */
  readonly partners: Int32Array | null;
  /** In float64: float32's rounding would stall the accelerated iteration. */
  readonly values: FloatArray;
}

/** How far potentials may move against one another before the terms are computed again. */
const MAX_DRIFT = 25;
/** A weight under this share of its voxel's total is dropped. */
const NEGLIGIBLE = 1e-13;

/**
 * The exponentials are cached for potentials near the present ones, each voxel's scaled to a maximum of 1. A step is then
 * one product, and no sum overflows or underflows (Schmitzer 2019, SIAM J. Sci. Comput. 41:A1443).
 */
export class SoftMinimum {
  readonly #kernels: Kernels;
  readonly #terms: Float64Array;
  /** The potentials that the terms were computed for, and the logarithm of each voxel's largest term. */
  readonly #references: Float64Array;
  readonly #maxima: Float64Array;
  readonly #factors: Float64Array;
  readonly #sums: Float64Array;
  #reg = NaN;

  constructor(
    workspace: Workspace,
    private readonly costs: Costs,
  ) {
    const voxels = costs.starts.length - 1;
    this.#kernels = workspace.kernels('float64');
    this.#terms = workspace.floats('float64', costs.values.length);
    [this.#references, this.#factors, this.#sums] = [0, 1, 2].map(() => workspace.zeros('float64', voxels));
    this.#maxima = new Float64Array(voxels);
  }

  /** out[i] = −damping · log(Σ exp(potentials[j] − cost[i, j] / reg) / voxels). Potentials are in units of `reg`. */
  apply(potentials: Float64Array, reg: number, damping: number, out: Float64Array): void {
    const { starts, partners } = this.costs;
    const voxels = out.length;
    const references = this.#references;
    const factors = this.#factors;
    const sums = this.#sums;
    const maxima = this.#maxima;
    let low = Infinity;
    let high = -Infinity;
    for (let voxel = 0; voxel < voxels; voxel++) {
      const drift = potentials[voxel] - references[voxel];
      if (drift < low) low = drift;
      if (drift > high) high = drift;
    }
    if (reg !== this.#reg || high - low > MAX_DRIFT) {
      this.#recompute(potentials, reg);
      high = 0;
    }
    for (let voxel = 0; voxel < voxels; voxel++)
      factors[voxel] = Math.exp(potentials[voxel] - references[voxel] - high);
    const terms = this.#terms.byteOffset;
    const x = factors.byteOffset;
    const totals = sums.byteOffset;
    if (partners === null) this.#kernels.rowDots(voxels, voxels, starts.byteOffset, terms, x, totals);
    else this.#kernels.sparseDots(voxels, starts.byteOffset, partners.byteOffset, terms, x, totals);
    for (let voxel = 0; voxel < voxels; voxel++)
      out[voxel] = -damping * (maxima[voxel] + high + Math.log(sums[voxel] / voxels));
  }

  /** The terms of the last sums, scaled so that voxel i's add up to `totals[i]`. They are overwritten, so `apply` cannot be called again. */
  weights(totals: Float64Array): FloatArray {
    const { starts, partners } = this.costs;
    const terms = this.#terms;
    const factors = this.#factors;
    for (let voxel = 0; voxel < totals.length; voxel++) {
      const start = starts[voxel];
      const end = starts[voxel + 1];
      const min = NEGLIGIBLE * this.#sums[voxel];
      const scale = totals[voxel] / this.#sums[voxel];
      for (let pair = start; pair < end; pair++) {
        const term = terms[pair] * factors[partners === null ? pair - start : partners[pair]];
        terms[pair] = term > min ? term * scale : 0;
      }
    }
    return terms;
  }

  #recompute(potentials: Float64Array, reg: number): void {
    const { starts, partners, values } = this.costs;
    const references = this.#references;
    const terms = this.#terms;
    references.set(potentials);
    this.#reg = reg;
    if (partners !== null) for (let pair = 0; pair < terms.length; pair++) terms[pair] = references[partners[pair]];
    for (let voxel = 0; voxel < references.length; voxel++) {
      const start = starts[voxel];
      const out = addressOf(terms, starts[voxel]);
      const pairPotentials = partners === null ? references.byteOffset : out;
      this.#maxima[voxel] = this.#kernels.softmaxTerms(
        starts[voxel + 1] - start,
        1 / reg,
        addressOf(values, start),
        pairPotentials,
        out,
      );
    }
  }
}
