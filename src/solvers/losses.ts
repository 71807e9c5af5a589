/** The cost of one sample's output, with what Newton's method needs to know of it. */
export interface Loss {
  value(target: number, output: number): number;
  /** The negative of the slope. */
  pull(target: number, output: number): number;
  curvature(target: number, output: number): number;
}

export const LOGISTIC: Loss = {
  value: (target, output) => Math.max(0, -target * output) + Math.log1p(Math.exp(-Math.abs(output))),
  pull: (target, output) => target / (1 + Math.exp(target * output)),
  curvature(_, output) {
    // A curvature of exactly 0 could not be inverted.
    const odds = Math.max(Math.exp(-Math.abs(output)), 1e-20);
    return odds / (1 + odds) ** 2;
  },
};

export const SQUARED_HINGE: Loss = {
  value: (target, output) => Math.max(0, 1 - target * output) ** 2,
  pull: (target, output) => 2 * target * Math.max(0, 1 - target * output),
  curvature: (target, output) => (target * output < 1 ? 2 : 0),
};

export const SQUARED: Loss = {
  value: (target, output) => (target - output) ** 2 / 2,
  pull: (target, output) => target - output,
  curvature: () => 1,
};

/** A loss over samples, each of which has a target and a cost. */
export class TotalLoss {
  constructor(
    private readonly loss: Loss,
    private readonly targets: Float64Array,
    private readonly weights: Float64Array,
    private readonly cost: number,
  ) {}

  /** At outputs + size · change. */
  along(outputs: Float64Array, size: number, change: Float64Array): number {
    const { loss, targets, weights } = this;
    let total = 0;
    for (let sample = 0; sample < outputs.length; sample++) {
      total += weights[sample] * loss.value(targets[sample], outputs[sample] + size * change[sample]);
    }
    return this.cost * total;
  }

  each(figure: 'pull' | 'curvature', outputs: Float64Array): Float64Array {
    const { loss, targets, weights, cost } = this;
    const figures = new Float64Array(outputs.length);
    for (let sample = 0; sample < outputs.length; sample++) {
      figures[sample] = cost * weights[sample] * loss[figure](targets[sample], outputs[sample]);
    }
    return figures;
  }
}

const MIN_STEP = 2 ** -40;

/** The first of 1, ½, ¼, … that gains a fair share of what `slope` promises (Armijo's rule), or 0 if none does. */
export function backtrack(objective: (size: number) => number, slope: number): number {
  const start = objective(0);
  for (let size = 1; size >= MIN_STEP; size /= 2) if (objective(size) <= start + 0.01 * size * slope) return size;
  return 0;
}
