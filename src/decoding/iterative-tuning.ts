// The tuning of a decoder's folds when there are too many samples and features for a Gram matrix. The problems of a task are
// solved side by side on the shared samples, so one pass through memory serves them all, and no fold is copied.
import { groupBy, indicesWhere, pick, range } from '../core/arrays.js';
import type { Monitor } from '../core/monitor.js';
import type { Dataset } from '../cv/dataset.js';
import type { ScoreName } from '../cv/scores.js';
import { evenParts, type Fold } from '../cv/splitter.js';
import type { Targets } from '../cv/targets.js';
import { plainMatrix } from '../linalg/matrix.js';
import { LinearOperator, runPasses, together, type Steps } from '../linalg/passes.js';
import { trainingSetOf } from '../models/class-weights.js';
import type { BinaryProblem, ModelPath } from '../models/linear/paths.js';
import { positiveClasses } from '../models/linear/solve.js';
import type { ModelGrid } from '../models/model-grid.js';
import type { Task } from '../parallel/executor.js';
import { mapTasks, parallelFor, type Parallel } from '../parallel/map-tasks.js';
import { outputsOf, type IterativeSolve, type Solution } from '../solvers/formulation.js';
import { screen } from './screening.js';
import {
  bestOf,
  binaryPathsOf,
  scoreHeldOut,
  screenAndTune,
  selectModel,
  type FoldModel,
  type ScreenedModel,
  type Tuning,
} from './tuning.js';

/** With so many to a pass, the arithmetic costs about twice the reading, and ten folds still make two tasks. */
const MAX_PROBLEMS_PER_TASK = 5;
/** Picking out a larger share of the columns than this costs more than multiplying the rest by 0. */
const MAX_PICKED_SHARE = 0.7;
/** About how many products one path of models takes. */
const PRODUCTS_PER_PROBLEM = 600;

/** The problem's best model; or, without a score to choose by, its model at every point of the grid. */
function* tuneProblem(
  X: LinearOperator,
  problem: BinaryProblem,
  y: Targets,
  paths: readonly ModelPath[],
  scoring: ScoreName | null,
): Steps<FoldModel[]> {
  const solutions: Solution[] = [];
  for (const { solver, classWeight, Cs, isRelative, gridPoints } of paths) {
    const trainingSet = trainingSetOf(y, problem.positive, problem.train, classWeight);
    const [path] = yield* (solver.iterate as IterativeSolve)(X, [trainingSet], { Cs, isRelative, isJoint: false });
    path.forEach((solution, step) => (solutions[gridPoints[step]] = solution));
  }
  const converged = solutions.every((solution) => solution.converged);
  const models = solutions.map(({ coefficients: weights, intercept, chosen = {} }, gridPoint) => {
    return { fitted: { weights, intercept }, gridPoint, chosen, score: NaN, converged };
  });
  if (scoring === null) return models;
  const outputs = yield* together(solutions.map((solution) => outputsOf(X, solution, problem.test)));
  const scores = outputs.map((heldOut) => scoreHeldOut(problem, y, scoring, heldOut));
  return [{ ...models[bestOf(scores)], score: scores[bestOf(scores)] }];
}

export const iterativeTuneTask: Task<
  { dataset: Dataset; grid: ModelGrid; scoring: ScoreName | null },
  BinaryProblem[],
  FoldModel[][]
> = {
  name: 'tuneIteratively',
  run({ dataset: { X, y }, grid, scoring }, problems) {
    const isUsed = new Uint8Array(X.columns);
    for (const { features } of problems) for (const feature of features) isUsed[feature] = 1;
    const used = indicesWhere(X.columns, (feature) => isUsed[feature] === 1);
    const columns = used.length > MAX_PICKED_SHARE * X.columns ? range(X.columns) : used;
    const positionOf = new Int32Array(X.columns);
    columns.forEach((feature, position) => (positionOf[feature] = position));
    const paths = binaryPathsOf(grid, y) as ModelPath[];
    const tunings = problems.map((problem) => {
      const operator = new LinearOperator(X.rows, columns.length, pick(positionOf, problem.features));
      return tuneProblem(operator, problem, y, paths, scoring);
    });
    return runPasses(X, columns, together(tunings));
  },
};

/** What `screenAndTune` gives, for a grid whose models all have an iterative solver. */
async function screenAndIterate(
  dataset: Dataset,
  folds: readonly Fold[],
  { grid, screening, scoring }: Tuning,
  parallel: Parallel,
  monitor: Monitor,
): Promise<ScreenedModel[][]> {
  const { X, y } = dataset;
  const screened = await screen(X, y, folds, screening, monitor);
  const problems = positiveClasses(y).flatMap((positive, output) =>
    folds.map((fold, index) => ({ ...fold, positive, features: screened[output][index] })),
  );
  // The tasks depend on the data alone, never on the number of threads, because their columns decide the order of sums.
  const taskOf = evenParts(
    problems.length,
    Math.max(Math.min(2, problems.length), Math.ceil(problems.length / MAX_PROBLEMS_PER_TASK)),
  );
  const tuned = await mapTasks(iterativeTuneTask, {
    ...parallelFor(parallel, grid),
    shared: { dataset: { ...dataset, X: plainMatrix(X) }, grid, scoring: typeof scoring === 'string' ? scoring : null },
    inputs: groupBy(problems, (_, index) => taskOf[index]),
    operations: problems.length * PRODUCTS_PER_PROBLEM * 2 * X.rows * screening.nSelected,
    stage: 'fitting',
    monitor,
  });

  const best: ScreenedModel[] = [];
  for (const [index, models] of tuned.flat().entries()) {
    const problem = problems[index];
    // A user's scoring function can be called only on this thread.
    const model = typeof scoring === 'string' ? models[0] : await selectModel(models, problem, dataset, scoring);
    best.push({ ...model, features: problem.features });
  }
  return groupBy(best, (_, index) => problems[index].positive);
}

export interface SizedTuning extends Tuning {
  /** Whether the models are solved by products with the samples, and not on a Gram matrix. */
  readonly iterates: boolean;
}

/** The best model of each class against the rest, in each fold, by the solvers that the size calls for. */
export function tuneFolds(
  dataset: Dataset,
  folds: readonly Fold[],
  tuning: SizedTuning,
  parallel: Parallel,
  monitor: Monitor,
): Promise<ScreenedModel[][]> {
  return (tuning.iterates ? screenAndIterate : screenAndTune)(dataset, folds, tuning, parallel, monitor);
}
