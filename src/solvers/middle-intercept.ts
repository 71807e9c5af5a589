// The free intercept of a support vector machine, where its weights leave a choice.
import { sum } from '../core/arrays.js';
import type { TrainingSet } from './formulation.js';

/** A slope under this share of the steepest is rounding error. */
const FLAT_SLOPE = 1e-11;

/**
 * The middle of the intercepts that give the least loss, as libsvm takes it. They are a whole interval if no sample lies
 * exactly on its margin, and then a solver may end anywhere in it. `null` if there is only one.
 * @param epsilon - the half-width of a regression's tube; `null` for a classifier
 * @param outputs - those of the training samples, without an intercept
 */
export function middleIntercept(
  { targets, weights }: TrainingSet,
  epsilon: number | null,
  outputs: Float64Array,
): number | null {
  const margins = epsilon === null ? [0] : [-epsilon, epsilon];
  // As the intercept passes a kink, the slope of the loss rises by that sample's weight.
  const kinks = [...targets]
    .flatMap((target, sample) =>
      margins.map((margin) => ({ intercept: target - outputs[sample] + margin, weight: weights[sample] })),
    )
    .sort((a, b) => a.intercept - b.intercept);
  const descent = sum(weights.filter((_, sample) => epsilon !== null || targets[sample] > 0));
  let slope = -descent;
  for (let kink = 0; kink + 1 < kinks.length; kink++) {
    slope += kinks[kink].weight;
    if (Math.abs(slope) <= FLAT_SLOPE * descent) return (kinks[kink].intercept + kinks[kink + 1].intercept) / 2;
  }
  return null;
}
