// One-way ANOVA of every feature. It needs only sums, which add and subtract over sets of samples.
import { sum } from '../core/arrays.js';
import type { Monitor } from '../core/monitor.js';
import type { MatrixData } from '../linalg/matrix.js';
import { rowOf } from '../linalg/rearrange.js';

/** A variance this small beside the sum of squares that it came from is rounding error. */
const NEGLIGIBLE = 1e-12;

function accumulate(
  row: ArrayLike<number>,
  origin: ArrayLike<number>,
  weight: number,
  sums: Float64Array,
  squares: Float64Array,
): void {
  for (let feature = 0; feature < sums.length; feature++) {
    const value = row[feature] - origin[feature];
    sums[feature] += weight * value;
    squares[feature] += weight * value * value;
  }
}

function addUp(parts: Float64Array[]): Float64Array {
  const totals = new Float64Array(parts[0].length);
  for (const part of parts) for (let feature = 0; feature < totals.length; feature++) totals[feature] += part[feature];
  return totals;
}

/** Sums over a set of samples, in which each sample counts a whole number of times. */
export class ClassSums {
  #totals: Float64Array | undefined;

  private constructor(
    private readonly samples: MatrixData,
    private readonly codes: Int32Array,
    private readonly weights: Int32Array,
    /** For each class and feature. They are taken about the first sample, so a large mean costs no digits. */
    private readonly sums: Float64Array[],
    private readonly squares: Float64Array,
    /** The largest that `squares` has been, which bounds its rounding error. */
    private readonly peakSquares: Float64Array,
  ) {}

  static empty(samples: MatrixData, codes: Int32Array, classes: number): ClassSums {
    const zeros = (): Float64Array => new Float64Array(samples.columns);
    return new ClassSums(
      samples,
      codes,
      new Int32Array(samples.rows),
      Array.from({ length: classes }, zeros),
      zeros(),
      zeros(),
    );
  }

  /** The sums over `members`, at the cost of the samples in which that set differs from this one. */
  async over(members: Int32Array, monitor: Monitor): Promise<ClassSums> {
    const { samples, codes } = this;
    const weights = new Int32Array(samples.rows);
    for (const sample of members) weights[sample]++;
    const [sums, squares] = [this.sums.map((values) => values.slice()), this.squares.slice()];
    for (const [sample, weight] of weights.entries()) {
      const change = weight - this.weights[sample];
      if (change === 0) continue;
      accumulate(rowOf(samples, sample), rowOf(samples, 0), change, sums[codes[sample]], squares);
      await monitor.breathe();
    }
    const peakSquares = squares.map((value, feature) => Math.max(value, this.peakSquares[feature]));
    return new ClassSums(samples, codes, weights, sums, squares, peakSquares);
  }

  /** Each feature's F for one class against all others. A constant feature gives NaN. */
  againstRest(code: number): Float64Array {
    const { squares, peakSquares } = this;
    const size = sum(this.weights);
    const inside = sum(this.weights.filter((_, sample) => this.codes[sample] === code));
    const totals = (this.#totals ??= addUp(this.sums));
    const [own, scores] = [this.sums[code], new Float64Array(squares.length)];
    for (let feature = 0; feature < scores.length; feature++) {
      const mean = totals[feature] / size;
      const overall = squares[feature] - size * mean * mean;
      const between = ((own[feature] - inside * mean) ** 2 * size) / (inside * (size - inside));
      const noise = NEGLIGIBLE * peakSquares[feature];
      if (overall <= noise) scores[feature] = NaN;
      else scores[feature] = overall - between <= noise ? Infinity : (between * (size - 2)) / (overall - between);
    }
    return scores;
  }
}
