// A penalised regressor draws its predictions towards the mean, so its errors depend on the true value. In brain-age
// studies that alone makes the young look old (de Lange and Cole 2020, NeuroImage: Clinical 26:102229).
import { warn } from '../core/warnings.js';

interface TestedFold {
  readonly test: Int32Array;
  readonly truth: Float64Array;
  readonly predictions: Float64Array;
}

export interface Bias {
  /** predicted = intercept + slope · true, over all folds; and the correlation of the two. */
  readonly line: { readonly slope: number; readonly intercept: number; readonly r: number };
  /** For each fold, (predicted − intercept) / slope by the line of the *other* folds; `null` if that does not rise. */
  readonly corrected: (Float64Array | null)[];
}

/** The slope must be this many of its standard errors above 0, or dividing by it would mostly magnify noise. */
const MIN_T = 2;

/** The correction does not use a sample's own true value, as one that subtracts the expected error would. */
export async function biasOf(folds: readonly TestedFold[]): Promise<Bias> {
  const { SimpleLinearRegression } = await import('ml-regression');
  const points = folds.flatMap(({ test, truth, predictions }) =>
    Array.from(test, (sample, index) => ({ sample, x: truth[index], y: predictions[index] })),
  );
  function lineWithout(heldOut: ReadonlySet<number>): Bias['line'] & { count: number } {
    const others = points.filter(({ sample }) => !heldOut.has(sample));
    const x = others.map((point) => point.x);
    const y = others.map((point) => point.y);
    const line = new SimpleLinearRegression(x, y);
    const r = Math.sign(line.slope) * Math.abs(line.score(x, y).r);
    return { slope: line.slope, intercept: line.intercept, r, count: new Set(others.map(({ sample }) => sample)).size };
  }
  const corrected = folds.map(({ test, predictions }) => {
    const { slope, intercept, r, count } = lineWithout(new Set(test));
    const rises = r * Math.sqrt((count - 2) / Math.max(0, 1 - r * r)) >= MIN_T;
    return rises ? predictions.map((predicted) => (predicted - intercept) / slope) : null;
  });
  const missing = corrected.filter((values) => values === null).length;
  // A single fold has no others to be corrected by, which is no fault of the model.
  if (missing > 0 && folds.length > 1) {
    warn(
      'VOXLEARN_UNDEFINED_SCORE',
      `${missing} of the ${folds.length} folds have no bias correction: in the other folds, the predictions do not clearly rise with y.`,
    );
  }
  const { slope, intercept, r } = lineWithout(new Set());
  return { line: { slope, intercept, r }, corrected };
}
