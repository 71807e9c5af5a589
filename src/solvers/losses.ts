// The smooth losses of linear models, and the line search that Newton's method uses on them.

/** The loss of one sample, as a function of the model's output for it. */
export interface Loss {
  value(target: number, output: number): number;
  /** The first derivative by the output. */
  gradient(target: number, output: number): number;
  /** The second derivative by the output. */
  curvature(target: number, output: number): number;
}

export const LOGISTIC: Loss = {
  value: (target, output) => Math.max(0, -target * output) + Math.log1p(Math.exp(-Math.abs(output))),
  gradient: (target, output) => -target / (1 + Math.exp(target * output)),
  curvature(_, output) {
    // A curvature of exactly 0 could not be inverted.
    const odds = Math.max(Math.exp(-Math.abs(output)), 1e-20);
    return odds / (1 + odds) ** 2;
  },
};

export const SQUARED_HINGE: Loss = {
  value: (target, output) => Math.max(0, 1 - target * output) ** 2,
  gradient: (target, output) => -2 * target * Math.max(0, 1 - target * output),
  curvature: (target, output) => (target * output < 1 ? 2 : 0),
};

export const SQUARED: Loss = {
  value: (target, output) => (target - output) ** 2 / 2,
  gradient: (target, output) => output - target,
  curvature: () => 1,
};

/** C Σ weight · loss(target, output), as a function of the samples' outputs. */
export class TotalLoss {
  constructor(
    private readonly loss: Loss,
    private readonly targets: Float64Array,
    private readonly weights: Float64Array,
    private readonly C: number,
  ) {}

  /** Its value at outputs + size · change. */
  along(outputs: Float64Array, size: number, change: Float64Array): number {
    const { loss, targets, weights } = this;
    let total = 0;
    for (let sample = 0; sample < outputs.length; sample++) {
      total += weights[sample] * loss.value(targets[sample], outputs[sample] + size * change[sample]);
    }
    return this.C * total;
  }

  negativeGradient(outputs: Float64Array): Float64Array {
    return this.#scaled('gradient', -this.C, outputs);
  }

  /** The diagonal of the Hessian, which has no other entries. */
  curvatures(outputs: Float64Array): Float64Array {
    return this.#scaled('curvature', this.C, outputs);
  }

  #scaled(derivative: 'gradient' | 'curvature', scale: number, outputs: Float64Array): Float64Array {
    const { loss, targets, weights } = this;
    const values = new Float64Array(outputs.length);
    for (let sample = 0; sample < outputs.length; sample++) {
      values[sample] = scale * weights[sample] * loss[derivative](targets[sample], outputs[sample]);
    }
    return values;
  }
}

const MIN_STEP = 2 ** -40;

/** The first step size of 1, ½, ¼, … that meets Armijo's condition for the directional derivative `slope`, or else 0. */
export function backtrack(objective: (size: number) => number, slope: number): number {
  const start = objective(0);
  for (let size = 1; size >= MIN_STEP; size /= 2) if (objective(size) <= start + 0.01 * size * slope) return size;
  return 0;
}
