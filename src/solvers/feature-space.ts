import { indicesWhere, range } from '../core/arrays.js';
import { factorInPlace, solveInPlace } from '../linalg/cholesky.js';
import type { MatrixData } from '../linalg/matrix.js';
import { Panels } from '../linalg/panels.js';
import { rowPicker } from '../linalg/row-picker.js';
import { addressOf, type Workspace } from '../linalg/workspace.js';
import { dot, type Point, type Space } from './space.js';

const SAMPLES_PER_BLOCK = 256;

/** One weight per feature, and the intercept last: for many samples of a small region. */
export class FeatureSpace implements Space {
  readonly #width: number;
  /** The training samples, each with a constant feature of 1. */
  readonly #design: Float64Array;
  /** Xᵀ X over the samples that `#summed` marks. The active set changes little, so this is updated, not remade. */
  readonly #scatter: MatrixData;
  #summed: Uint8Array;

  /** Takes the `train` rows and the `features` columns of `samples`. Lives in the workspace's current scope. */
  constructor(
    private readonly workspace: Workspace,
    samples: MatrixData,
    { train, features }: { train: Int32Array; features: Int32Array },
    readonly targets: Float64Array,
  ) {
    const width = (this.#width = features.length + 1);
    const design = (this.#design = workspace.floats('float64', train.length * width));
    const pick = rowPicker(workspace, samples, features);
    train.forEach((sample, row) => {
      pick(sample, design, row * width);
      design[row * width + width - 1] = 1;
    });
    this.#scatter = { rows: width, columns: width, data: workspace.zeros('float64', width * width) };
    this.#summed = new Uint8Array(train.length);
  }

  origin(): Point {
    return { coefficients: new Float64Array(this.#width), residuals: this.targets };
  }

  inner(a: Point, b: Point): number {
    return dot(a.coefficients, b.coefficients);
  }

  guessSupport(): Int32Array {
    return range(this.targets.length);
  }

  ridge(active: Int32Array, penalty: number): Point | null {
    const { workspace, targets } = this;
    const [width, kernels] = [this.#width, workspace.kernels('float64')];
    const rowAt = (sample: number): number => addressOf(this.#design, sample * width);
    this.#updateScatter(active);
    return workspace.scope(() => {
      const system = { ...this.#scatter, data: workspace.copy('float64', this.#scatter.data) };
      for (let row = 0; row < width; row++) system.data[row * (width + 1)] += penalty;
      if (factorInPlace(workspace, system) < width) return null;

      // The second round solves for what rounding left in the first (iterative refinement).
      const weights = workspace.zeros('float64', width);
      let residuals = targets;
      for (let round = 0; round < 2; round++) {
        const step = workspace.copy(
          'float64',
          weights.map((weight) => -penalty * weight),
        );
        for (const sample of active) kernels.axpy(width, residuals[sample], rowAt(sample), step.byteOffset);
        solveInPlace(workspace, system, step);
        kernels.axpy(width, 1, step.byteOffset, weights.byteOffset);
        residuals = targets.map((target, sample) => target - kernels.dot(width, rowAt(sample), weights.byteOffset));
      }
      return { coefficients: weights.slice(), residuals };
    });
  }

  #updateScatter(active: Int32Array): void {
    const [before, after] = [this.#summed, new Uint8Array(this.#summed.length)];
    for (const sample of active) after[sample] = 1;
    const joined = indicesWhere(after.length, (sample) => after[sample] > before[sample]);
    const left = indicesWhere(after.length, (sample) => after[sample] < before[sample]);
    if (joined.length + left.length < active.length) {
      this.#addSamples(joined, 1);
      this.#addSamples(left, -1);
    } else {
      this.#scatter.data.fill(0);
      this.#addSamples(active, 1);
    }
    this.#summed = after;
  }

  #addSamples(samples: Int32Array, sign: 1 | -1): void {
    const [design, width] = [this.#design, this.#width];
    for (let first = 0; first < samples.length; first += SAMPLES_PER_BLOCK) {
      const block = samples.subarray(first, first + SAMPLES_PER_BLOCK);
      this.workspace.scope(() => {
        const panels = new Panels(this.workspace, 'float64', width, block.length);
        for (let feature = 0; feature < width; feature++) {
          const start = panels.startOf(feature);
          for (let step = 0; step < block.length; step++)
            panels.data[start + step * panels.width] = design[block[step] * width + feature];
        }
        panels.addGram(this.#scatter, { alpha: sign });
      });
    }
  }
}
