// Logistic regression with an L2 penalty, binary or multinomial, without a Gram matrix. Its loss is smooth, so L-BFGS
// minimises the primal as it is.
import { magnitude } from '../../core/arrays.js';
import type { LinearOperator, Steps } from '../../linalg/passes.js';
import { addScaled, ascendingOrder, type LinearFit, type TrainingSet } from '../formulation.js';
import { SoftmaxLoss } from '../softmax.js';
import { Lbfgs, REFINING_DISTANCE, STEPS_PER_ITERATION, type Duals, type Intercept } from './lbfgs.js';

/** How far the outputs may still move: in a final fit, and in one that only serves to compare values of C. */
const TOLERANCE = 1e-5;
const ROUGH_TOLERANCE = 3e-3;
/** The movement is measured over so many steps, or over this share of all steps so far if that is more. */
const MIN_STEPS = 4;
const STEP_SHARE = 0.2;

export interface LogisticSettings {
  readonly intercept: Intercept;
  /** For each value of C. */
  readonly maxIter: number;
  readonly isRough: boolean;
}

/** Returns whether it converged. */
function* minimise(solver: Lbfgs, loss: Duals, { maxIter, isRough }: LogisticSettings): Steps<boolean> {
  yield* solver.setLoss(loss);
  let isRefined = isRough;
  for (let steps = 0; ;) {
    const { outputs } = solver;
    const start = solver.point.slice();
    for (const end = steps + Math.max(MIN_STEPS, STEP_SHARE * steps); steps < end; steps++) {
      if (steps >= STEPS_PER_ITERATION * maxIter) return false;
      if ((yield* solver.step()) === 0) break;
    }
    const moved = outputs.map((before, k) => magnitude(addScaled(solver.outputs[k], -1, before)));
    const distance = Math.max(solver.distanceFrom(start), ...moved);
    if (isRefined && !(distance > (isRough ? ROUGH_TOLERANCE : TOLERANCE))) return distance >= 0;
    if (!isRefined && !(distance > REFINING_DISTANCE * TOLERANCE)) {
      yield* solver.refine();
      yield* solver.setLoss(loss);
      isRefined = true;
    }
  }
}

/** By C, and then by training set: one for two classes, or else one for each class of a multinomial model. */
export function* iterateLogistic(
  X: LinearOperator,
  trainingSets: readonly TrainingSet[],
  Cs: readonly number[],
  settings: LogisticSettings,
): Steps<LinearFit[][]> {
  const solver = yield* Lbfgs.of(X, trainingSets[0], settings.intercept, trainingSets.length);
  const fits: LinearFit[][] = [];
  for (const index of ascendingOrder(Cs)) {
    const loss = new SoftmaxLoss(trainingSets, Cs[index]);
    const duals: Duals = (outputs) => loss.derivatives(outputs).negativeGradient;
    fits[index] = solver.fits(yield* minimise(solver, duals, settings));
  }
  return fits;
}
