// The one way to run a linear solver on a whole training matrix, in the dual, in the primal or iteratively.
import { indicesWhere, pick, range } from '../../core/arrays.js';
import { warn } from '../../core/warnings.js';
import type { Dataset } from '../../cv/dataset.js';
import type { Targets } from '../../cv/targets.js';
import { Matrix, type MatrixData } from '../../linalg/matrix.js';
import { gram, multiply } from '../../linalg/products.js';
import { runOnMatrix } from '../../linalg/passes.js';
import { stackRows } from '../../linalg/rearrange.js';
import { mixRows } from '../../linalg/row-picker.js';
import { inWorkspace } from '../../linalg/workspace.js';
import { DenseFeatures } from '../../solvers/dense-features.js';
import type { FeatureMatrix, PathSolver, Solution, TrainingSet } from '../../solvers/formulation.js';
import { GramFeatures } from '../../solvers/gram-features.js';
import { checkProblemSize, prefersDual, prefersIteration } from './formulation-choice.js';

export interface LinearState {
  /** Outputs × features. */
  readonly coef: Matrix;
  readonly intercept: Float64Array;
}

export { prefersDual };

/** Rows × outputs. */
export function linearOutputs({ coef, intercept }: LinearState, X: MatrixData): Matrix {
  const outputs = multiply(X, coef, { transposeB: true, precision: 'float64' });
  for (let index = 0; index < outputs.data.length; index++) outputs.data[index] += intercept[index % coef.rows];
  return outputs;
}

/** The classes that are each set against the rest: only the second of two. A regression has one `null`. */
export function positiveClasses({ classes }: Targets): (number | null)[] {
  return classes === null ? [null] : classes.length === 2 ? [1] : [...classes.keys()];
}

/**
 * One training set for each class against the rest, or for each target of a regression. Samples without weight are left out.
 * @param factorOf - multiplies the weight of a sample of the class `code` when `positive` is set against the rest
 */
export function trainingSetsOf(
  { X, y, sampleWeight }: Dataset,
  factorOf: (code: number, positive: number) => number = () => 1,
): TrainingSet[] {
  const train = indicesWhere(X.rows, (sample) => sampleWeight?.[sample] !== 0);
  const weights = sampleWeight ? pick(sampleWeight, train) : new Float64Array(train.length).fill(1);
  if (y.classes === null) {
    const { columns = 1 } = y;
    return Array.from(range(columns), (column) => ({
      train,
      targets: Float64Array.from(train, (sample) => y.values[sample * columns + column]),
      weights,
    }));
  }
  const codes = pick(y.values, train);
  return (positiveClasses(y) as number[]).map((positive) => ({
    train,
    targets: codes.map((code) => (code === positive ? 1 : -1)),
    weights: weights.map((weight, index) => weight * factorOf(codes[index], positive)),
  }));
}

export function warnOfNonConvergence(model: string): void {
  warn(
    'VOXLEARN_NOT_CONVERGED',
    `${model} did not converge. Standardize the features, use a stronger penalty such as a lower C, or raise maxIter if you set it.`,
  );
}

/** Solves in float64, and gives one row of weights for each training set. */
export function fitLinear(
  X: MatrixData,
  trainingSets: readonly TrainingSet[],
  solver: PathSolver,
  { model, C = 1, isJoint = true }: { model: string; C?: number; isJoint?: boolean },
): LinearState & { solutions: Solution[] } {
  const path = { Cs: [C], isRelative: false, isJoint };
  const solve = (features: FeatureMatrix): Solution[] => solver.solve(features, trainingSets, path).flat();
  const finish = (solutions: Solution[], weights: Float64Array[]): ReturnType<typeof fitLinear> => {
    if (solutions.some(({ converged }) => !converged)) warnOfNonConvergence(model);
    return {
      coef: stackRows(weights),
      intercept: Float64Array.from(solutions, ({ intercept }) => intercept),
      solutions,
    };
  };

  const { iterate } = solver;
  if (iterate && prefersIteration(solver, X.rows, X.columns)) {
    const solutions = runOnMatrix(X, (operator) => iterate(operator, trainingSets, path)).flat();
    return finish(
      solutions,
      solutions.map(({ coefficients }) => coefficients),
    );
  }
  checkProblemSize(
    X.rows,
    X.columns,
    { model: solver.samplesPerFeature === 0 ? `${model} with an L1 penalty` : model },
    solver,
  );
  if (prefersDual(solver, X.rows, X.columns)) {
    const { data } = gram(X, { precision: 'float64' });
    const solutions = inWorkspace((workspace) =>
      solve(new GramFeatures(workspace, { rows: X.rows, columns: X.rows, data: workspace.copy('float64', data) })),
    );
    // With fewer features than samples the Gram matrix is singular, and large raw values can drown the penalty in it.
    if (X.columns >= X.rows || solutions.every(({ converged }) => converged)) {
      const dualCoef = new Matrix(solutions.length, X.rows);
      solutions.forEach(({ coefficients }, output) => {
        trainingSets[output].train.forEach((sample, index) => dualCoef.set(output, sample, coefficients[index]));
      });
      return finish(solutions, mixRows(dualCoef, X, range(X.columns)));
    }
  }
  const solutions = inWorkspace((workspace) => solve(new DenseFeatures(workspace, X, range(X.columns))));
  return finish(
    solutions,
    solutions.map(({ coefficients }) => coefficients),
  );
}
