// What a decoder does in each fold, for each class against the rest: screen the features, fit the model at every point of
// the grid, and keep the one that scores best on the fold's held-out samples.
import { range } from '../core/arrays.js';
import type { Monitor } from '../core/monitor.js';
import { labelsAt, type Dataset } from '../cv/dataset.js';
import { SCORES, type ScoreName } from '../cv/scores.js';
import { callScorer } from '../cv/scoring.js';
import { evenParts, type Fold } from '../cv/splitter.js';
import type { Targets } from '../cv/targets.js';
import { typeOf, type Scoring } from '../cv/validation.js';
import { plainMatrix } from '../linalg/matrix.js';
import { submatrix } from '../linalg/rearrange.js';
import { MAX_SUBSETS } from '../linalg/subset-grams.js';
import { fitBinaryModel, type BinaryModel } from '../models/binary-model.js';
import { trainingSetOf, type ClassWeight } from '../models/class-weights.js';
import { decide, scoredModelOf, stackModels } from '../models/fitted-model.js';
import { positiveClasses, prefersDual } from '../models/linear/solve.js';
import { pathsOf, primalWeights, solveProblems, type BinaryProblem, type ModelPath } from '../models/linear/paths.js';
import { builtInParams, type ModelGrid } from '../models/model-grid.js';
import type { Task } from '../parallel/executor.js';
import { expectTasks, mapTasks, parallelFor, type Parallel } from '../parallel/map-tasks.js';
import { screen, type Screening } from './screening.js';

export interface Tuning {
  readonly grid: ModelGrid;
  readonly screening: Screening;
  readonly scoring: Scoring;
}

/** A problem's model at one point of the grid. */
export interface FoldModel {
  readonly fitted: BinaryModel;
  readonly gridPoint: number;
  /** The hyperparameters that the model chose by itself. */
  readonly chosen: Readonly<Partial<Record<string, number>>>;
  readonly score: number;
  /** Whether the solver converged at every point of the grid. */
  readonly converged: boolean;
}

export interface ScreenedModel extends FoldModel {
  /** Those that `fitted` takes. */
  readonly features: Int32Array;
}

/** The last of the best. A score that is NaN never wins, so if all are, the first point stays, as in nilearn. */
export function bestOf(scores: number[]): number {
  return scores.reduce(
    (best, score, index) =>
      score >= scores[best] || (Number.isNaN(scores[best]) && !Number.isNaN(score)) ? index : best,
    0,
  );
}

export function scoreHeldOut(
  { test, positive }: BinaryProblem,
  y: Targets,
  scoring: ScoreName,
  data: Float64Array,
): number {
  const truth = trainingSetOf(y, positive, test).targets;
  if (positive !== null)
    for (let sample = 0; sample < truth.length; sample++) truth[sample] = Number(truth[sample] > 0);
  return SCORES[scoring]({ truth, decisions: { rows: data.length, columns: 1, data } });
}

/** Scores the models of one problem on its held-out samples, and keeps the best. */
export async function selectModel(
  models: FoldModel[],
  problem: BinaryProblem,
  { X, y }: Dataset,
  scoring: Scoring,
): Promise<FoldModel> {
  const { test, features, positive } = problem;
  const heldOut = submatrix(X, test, features);
  const truth = Array.from(trainingSetOf(y, positive, test).targets);
  const scores: number[] = [];
  for (const { fitted } of models) {
    const model = stackModels([fitted], features.length);
    scores.push(
      typeof scoring === 'string'
        ? scoreHeldOut(problem, y, scoring, (await decide(model, heldOut)).data as Float64Array)
        : await callScorer(scoring, scoredModelOf(model, positive === null ? null : [-1, 1]), heldOut, truth),
    );
  }
  return { ...models[bestOf(scores)], score: scores[bestOf(scores)] };
}

/** The fast path. Each candidate's held-out outputs come from the Gram matrix, so only the best needs its weights. */
function tuneLinear(
  problems: BinaryProblem[],
  dataset: Dataset,
  paths: ModelPath[],
  scoring: ScoreName | null,
): FoldModel[][] {
  const selected = solveProblems(problems, dataset, paths).map((candidates, index) => {
    const problem = problems[index];
    const scores = candidates.map(({ testOutputs }) =>
      scoring ? scoreHeldOut(problem, dataset.y, scoring, testOutputs) : NaN,
    );
    const converged = candidates.every((candidate) => candidate.converged);
    const gridPoints = scoring ? [bestOf(scores)] : [...candidates.keys()];
    return gridPoints.map((gridPoint) => ({
      problem,
      candidate: candidates[gridPoint],
      gridPoint,
      score: scores[gridPoint],
      converged,
    }));
  });
  const weights = primalWeights(dataset.X, selected.flat());
  return selected.map((ofProblem) =>
    ofProblem.map(({ candidate: { intercept, chosen = {} }, gridPoint, score, converged }) => {
      return { fitted: { weights: weights.shift() as Float64Array, intercept }, gridPoint, chosen, score, converged };
    }),
  );
}

/** The way for any estimator: one fit for each point of the grid. */
async function tuneAny(
  problem: BinaryProblem,
  dataset: Dataset,
  grid: ModelGrid,
  scoring: ScoreName | null,
  monitor: Monitor,
): Promise<FoldModel[]> {
  const { X, y, groups = null } = dataset;
  const { train, features, positive } = problem;
  const models: FoldModel[] = [];
  for (const [gridPoint, model] of grid.models.entries()) {
    const trainingSet = trainingSetOf(y, positive, train, (builtInParams(model).classWeight ?? null) as ClassWeight);
    const fitted = await fitBinaryModel(
      model,
      submatrix(X, train, features),
      trainingSet,
      typeOf(y),
      labelsAt(groups, train),
      monitor,
    );
    models.push({ fitted, gridPoint, chosen: {}, score: NaN, converged: true });
  }
  return scoring ? [await selectModel(models, problem, dataset, scoring)] : models;
}

/** A permutation test tunes on one grid thousands of times. */
const pathsByGrid = new WeakMap<ModelGrid, ModelPath[] | null>();

export function binaryPathsOf(grid: ModelGrid, { classes }: Targets): ModelPath[] | null {
  if (!pathsByGrid.has(grid)) pathsByGrid.set(grid, pathsOf(grid.models, classes === null ? 0 : 2, grid.isRelative));
  return pathsByGrid.get(grid) ?? null;
}

/** For each problem its best model; or, without a score to choose by, its model at every point of the grid. */
export const tuneTask: Task<
  { dataset: Dataset; grid: ModelGrid; scoring: ScoreName | null },
  BinaryProblem[],
  FoldModel[][]
> = {
  name: 'tune',
  async run({ dataset, grid, scoring }, problems, monitor) {
    const paths = binaryPathsOf(grid, dataset.y);
    if (paths !== null) return tuneLinear(problems, dataset, paths, scoring);
    const models: FoldModel[][] = [];
    for (const problem of problems) models.push(await tuneAny(problem, dataset, grid, scoring, monitor));
    return models;
  },
};

/** Problems that use every feature share one Gram matrix, so more of them go into a task. */
const MAX_UNSCREENED_PROBLEMS = 24;
/** What the Gram matrices of one task may hold together. */
const MAX_GRAM_VALUES = 2 ** 25;
/** From this effort on, solving costs more than the Gram matrices that a batch would share. */
const HEAVY_EFFORT = 20;
/** Assumed of a model that has no fast path. */
const DEFAULT_EFFORT = 100;

const effortOf = (paths: ModelPath[] | null): number => paths?.[0].solver.effort ?? DEFAULT_EFFORT;
const minBatches = (paths: ModelPath[] | null): number => (effortOf(paths) < HEAVY_EFFORT ? 2 : 12);

function evenBatches<Item>(items: Item[], count: number): Item[][] {
  const partOf = evenParts(items.length, Math.min(items.length, Math.ceil(count)));
  return Array.from(new Set(partOf), (part) => items.filter((_, index) => partOf[index] === part));
}

/** Batches depend on the data alone, never on the number of threads, because they decide the order of sums. */
function batchesOf(byClass: BinaryProblem[][], { X }: Dataset, paths: ModelPath[] | null): BinaryProblem[][] {
  const nFolds = byClass[0].length;
  const nFeatures = byClass[0][0].features.length;
  const solver = paths?.[0].solver;
  if (solver && nFeatures === X.columns && solver.samplesPerFeature > 0) {
    // The classes of a fold stay together, since a ridge classifier's have the same equations.
    const byFold = Array.from(range(nFolds), (fold) => byClass.map((problems) => problems[fold]));
    const count = Math.max(minBatches(paths), (nFolds * byClass.length) / MAX_UNSCREENED_PROBLEMS);
    return evenBatches(byFold, count).map((batch) => batch.flat());
  }
  if (!solver || !prefersDual(solver, X.rows, nFeatures)) return byClass.flat().map((problem) => [problem]);
  // Screened problems share most of their features only within one class.
  const maxSize = Math.min(MAX_SUBSETS, Math.max(1, Math.floor(MAX_GRAM_VALUES / X.rows ** 2)));
  return byClass.flatMap((problems) =>
    evenBatches(problems, Math.max(minBatches(paths) / byClass.length, nFolds / maxSize)),
  );
}

/** About how many operations it takes to tune one problem. Gram matrices are shared, and mostly in float32. */
export function operationsPerProblem({ grid, screening }: Tuning, y: Targets, samples: number): number {
  const side = Math.min(samples, screening.nSelected);
  return (
    side * samples * (screening.nSelected / 4 + (effortOf(binaryPathsOf(grid, y)) * grid.models.length * side) / 2)
  );
}

/** Has the threads start while the samples are still being read, if the fits will need them. */
export function expectTuning(tuning: Tuning, y: Targets, nFolds: number, parallel: Parallel): void {
  const problems = nFolds * positiveClasses(y).length;
  const batches = Math.min(problems, Math.max(minBatches(binaryPathsOf(tuning.grid, y)), problems / MAX_SUBSETS));
  expectTasks(
    tuneTask,
    parallelFor(parallel, tuning.grid),
    problems * operationsPerProblem(tuning, y, y.values.length),
    batches,
  );
}

/** The best model of each class against the rest, in each fold. */
export async function screenAndTune(
  dataset: Dataset,
  folds: readonly Fold[],
  tuning: Tuning,
  parallel: Parallel,
  monitor: Monitor,
): Promise<ScreenedModel[][]> {
  const { X, y } = dataset;
  const { grid, screening, scoring } = tuning;
  const screened = await screen(X, y, folds, screening, monitor);
  const byClass = positiveClasses(y).map((positive, output) =>
    folds.map((fold, index) => ({ ...fold, positive, features: screened[output][index] })),
  );

  const paths = binaryPathsOf(grid, y);
  const batches = batchesOf(byClass, dataset, paths);
  const problems = batches.flat();
  const tuned = await mapTasks(tuneTask, {
    ...parallelFor(parallel, grid),
    shared: { dataset: { ...dataset, X: plainMatrix(X) }, grid, scoring: typeof scoring === 'string' ? scoring : null },
    inputs: batches,
    operations: problems.length * operationsPerProblem(tuning, y, X.rows),
    stage: 'fitting',
    monitor,
  });

  const best = new Map<BinaryProblem, FoldModel>();
  for (const [index, models] of tuned.flat().entries()) {
    // A user's scoring function can be called only on this thread.
    best.set(
      problems[index],
      typeof scoring === 'string' ? models[0] : await selectModel(models, problems[index], dataset, scoring),
    );
    if (typeof scoring !== 'string') await monitor.report('scoring', index + 1, problems.length);
  }
  return byClass.map((ofClass) =>
    ofClass.map((problem) => ({ ...(best.get(problem) as FoldModel), features: problem.features })),
  );
}
