/** A linear model, and for each sample its target less its output. */
export interface Point {
  readonly coefficients: Float64Array;
  readonly residuals: Float64Array;
}

/**
 * The terms in which a linear model with a penalised intercept is written:
 * one coefficient per sample when features outnumber samples, or else one per feature.
 */
export interface Space {
  /** +1 or −1 for each sample. */
  readonly targets: Float64Array;
  /** The model that is 0 everywhere. */
  origin(): Point;
  /** The ridge regression on the `active` samples, or `null` if rounding has made it singular. */
  ridge(active: Int32Array, penalty: number): Point | null;
  /** The inner product of two models' weights. */
  inner(a: Point, b: Point): number;
  /** A cheap guess at the samples that will lie inside the margin of a squared-hinge model. */
  guessSupport(penalty: number): Int32Array;
}

export function dot(a: Float64Array, b: Float64Array): number {
  let total = 0;
  for (let index = 0; index < a.length; index++) total += a[index] * b[index];
  return total;
}
