// In each fold, fits every point of the grid and keeps the one that scores best on the fold's held-out samples.
import { range } from '../core/arrays.js';
import type { Monitor } from '../core/monitor.js';
import { SCORES, type ScoreName } from '../cv/scores.js';
import { callScorer, type AnyScorer } from '../cv/scoring.js';
import { evenParts } from '../cv/splitter.js';
import { Matrix, plainMatrix } from '../linalg/matrix.js';
import { submatrix } from '../linalg/rearrange.js';
import { MAX_SUBSETS } from '../linalg/subset-grams.js';
import type { Task } from '../parallel/executor.js';
import { expectTasks, mapTasks, type Parallel } from '../parallel/map-tasks.js';
import { solveProblems, solvesOnSamples, weightsOf, type Problem, type Study } from './candidates.js';
import { trainingSetOf } from '../models/class-weights.js';
import type { Args, CustomModel, LinearLearner } from './learners/learner.js';
import { fitPlugIn, weightsOfModel } from './learners/plug-in.js';
import { linearLearnerOf } from './learners/recipe.js';
import { decide, modelOf, type Rule } from './models.js';

/** A problem's model at one point of the grid, on the problem's features. */
export interface FoldModel {
  readonly fitted: { readonly weights: Float64Array; readonly intercept: number } | { readonly model: CustomModel };
  readonly gridPoint: number;
  readonly chosen: Args;
  readonly score: number;
  /** Whether the solver converged at every point of the grid. */
  readonly converged: boolean;
}

interface Shared extends Study {
  /** `null` if the caller scores, and so needs the model at every point of the grid. */
  readonly scoring: ScoreName | null;
}

/** Problems that use every feature share one Gram matrix, so more of them go into a task. */
const MAX_UNSCREENED_PROBLEMS = 24;
/** What the Gram matrices of one task may hold together. */
const MAX_GRAM_VALUES = 2 ** 25;
/** From this effort on, solving costs more than the Gram matrices that a batch would share. */
const HEAVY_EFFORT = 20;

/** The last of the best. A score that is NaN never wins, so if all are, the first point stays, as in nilearn. */
function bestOf(scores: number[]): number {
  return scores.reduce(
    (best, score, index) =>
      score >= scores[best] || (Number.isNaN(scores[best]) && !Number.isNaN(score)) ? index : best,
    0,
  );
}

function scoreOn({ test, positive }: Problem, { targets }: Study, scoring: ScoreName, data: Float64Array): number {
  const truth = trainingSetOf(targets, positive, test).targets;
  if (positive !== null)
    for (let sample = 0; sample < truth.length; sample++) truth[sample] = Number(truth[sample] > 0);
  return SCORES[scoring]({ truth, decisions: { rows: data.length, columns: 1, data } });
}

/** For each problem its best model; or, without a score to choose by, its model at every point of the grid. */
export const fitFoldsTask: Task<Shared, Problem[], FoldModel[][]> = {
  name: 'fitFolds',
  run({ scoring, ...study }, problems) {
    const kept = solveProblems(problems, study).map((candidates, index) => {
      const problem = problems[index];
      const scores = candidates.map(({ testOutputs }) =>
        scoring ? scoreOn(problem, study, scoring, testOutputs) : NaN,
      );
      const converged = candidates.every((candidate) => candidate.converged);
      return (scoring ? [bestOf(scores)] : [...candidates.keys()]).map((gridPoint) => {
        return { problem, candidate: candidates[gridPoint], gridPoint, score: scores[gridPoint], converged };
      });
    });
    const weights = weightsOf(study.samples, kept.flat());
    return kept.map((ofProblem) =>
      ofProblem.map(({ candidate: { intercept, chosen = {} }, gridPoint, score, converged }) => {
        return { fitted: { weights: weights.shift() as Float64Array, intercept }, gridPoint, chosen, score, converged };
      }),
    );
  },
};

function evenBatches<Item>(items: Item[], count: number): Item[][] {
  const partOf = evenParts(items.length, Math.min(items.length, Math.ceil(count)));
  return Array.from(new Set(partOf), (part) => items.filter((_, index) => partOf[index] === part));
}

const fewestBatches = (learner: LinearLearner | null): number => (learner && learner.effort < HEAVY_EFFORT ? 2 : 12);

/** Batches depend on the data alone, never on the number of threads, because they decide the order of sums. */
function batchesOf(byClass: Problem[][], { samples }: Study, learner: LinearLearner): Problem[][] {
  const folds = byClass[0].length;
  const features = byClass[0][0].features.length;
  const fewest = fewestBatches(learner);
  if (features === samples.columns && learner.samplesPerFeature > 0) {
    // The classes of a fold stay together, since a ridge classifier's have the same equations.
    const byFold = Array.from(range(folds), (fold) => byClass.map((problems) => problems[fold]));
    return evenBatches(byFold, Math.max(fewest, (folds * byClass.length) / MAX_UNSCREENED_PROBLEMS)).map((batch) =>
      batch.flat(),
    );
  }
  if (!solvesOnSamples(learner, samples.rows, features)) return byClass.flat().map((problem) => [problem]);
  // Screened problems share most of their features only within one class.
  const largest = Math.min(MAX_SUBSETS, Math.max(1, Math.floor(MAX_GRAM_VALUES / samples.rows ** 2)));
  return byClass.flatMap((problems) => evenBatches(problems, Math.max(fewest / byClass.length, folds / largest)));
}

function ruleOf({ fitted }: FoldModel, columns: number): Rule {
  if ('model' in fitted) return { coef: null, columns, members: [[{ features: range(columns), model: fitted.model }]] };
  return { coef: new Matrix(1, columns, fitted.weights), intercept: Float64Array.of(fitted.intercept) };
}

/** Scores models on this thread, where a user's function can be called, and keeps the best. */
async function chooseHere(
  models: FoldModel[],
  problem: Problem,
  study: Study,
  scoring: ScoreName | AnyScorer,
): Promise<FoldModel> {
  const { test, features, positive } = problem;
  const X = submatrix(study.samples, test, features);
  const y = Array.from(trainingSetOf(study.targets, positive, test).targets);
  const scores: number[] = [];
  for (const model of models) {
    const rule = ruleOf(model, features.length);
    scores.push(
      typeof scoring === 'string'
        ? scoreOn(problem, study, scoring, decide(rule, X).data as Float64Array)
        : await callScorer(scoring, modelOf(rule, positive === null ? null : [-1, 1]), X, y),
    );
  }
  return { ...models[bestOf(scores)], score: scores[bestOf(scores)] };
}

async function fitPlugIns(
  { train, features, positive }: Problem,
  { samples, targets, recipe }: Study,
): Promise<FoldModel[]> {
  const models: FoldModel[] = [];
  for (const [gridPoint, args] of recipe.points.entries()) {
    const model = await fitPlugIn(
      recipe,
      submatrix(samples, train, features),
      trainingSetOf(targets, positive, train).targets,
      args,
    );
    models.push({
      fitted: weightsOfModel(model, features.length) ?? { model },
      gridPoint,
      chosen: {},
      score: NaN,
      converged: true,
    });
  }
  return models;
}

interface FoldSettings extends Parallel {
  readonly scoring: ScoreName | AnyScorer;
}

/** About how many operations it takes to fit one problem. Gram matrices are shared, and mostly in float32. */
export function operationsPerProblem({ recipe }: Pick<Study, 'recipe'>, samples: number, features: number): number {
  const side = Math.min(samples, features);
  const effort = linearLearnerOf(recipe)?.effort ?? 100;
  return side * samples * (features / 4 + (effort * recipe.points.length * side) / 2);
}

/** To be called before the samples are read, with the number of classes × folds. */
export function expectFolds(
  study: Pick<Study, 'recipe'>,
  problems: number,
  samples: number,
  features: number,
  parallel: Parallel,
): void {
  const batches = Math.min(problems, Math.max(fewestBatches(linearLearnerOf(study.recipe)), problems / MAX_SUBSETS));
  expectTasks(parallel, problems * operationsPerProblem(study, samples, features), batches);
}

async function fitLinear(
  byClass: Problem[][],
  study: Study,
  learner: LinearLearner,
  settings: FoldSettings,
  monitor: Monitor,
): Promise<Map<Problem, FoldModel[]>> {
  const { scoring, ...parallel } = settings;
  const batches = batchesOf(byClass, study, learner);
  const samples = plainMatrix(study.samples);
  const problems = batches.flat();
  const models = await mapTasks(fitFoldsTask, {
    shared: { ...study, samples, scoring: typeof scoring === 'string' ? scoring : null },
    inputs: batches,
    operations: problems.length * operationsPerProblem(study, samples.rows, problems[0].features.length),
    stage: 'fitting',
    ...parallel,
    monitor,
  });
  return new Map(models.flat().map((ofProblem, index) => [problems[index], ofProblem]));
}

/** The best model of each problem, by class and then by fold as the problems are. */
export async function fitFolds(
  byClass: Problem[][],
  study: Study,
  settings: FoldSettings,
  monitor: Monitor,
): Promise<FoldModel[][]> {
  const learner = linearLearnerOf(study.recipe);
  const solved = learner && (await fitLinear(byClass, study, learner, settings, monitor));
  const { scoring } = settings;
  if (solved && typeof scoring === 'string')
    return byClass.map((problems) => problems.flatMap((problem) => solved.get(problem) ?? []));
  const best = byClass.map((): FoldModel[] => []);
  for (const [place, problems] of byClass.entries()) {
    for (const problem of problems) {
      best[place].push(
        await chooseHere(solved?.get(problem) ?? (await fitPlugIns(problem, study)), problem, study, scoring),
      );
      await monitor.report(solved ? 'scoring' : 'fitting', best.flat().length, byClass.flat().length);
    }
  }
  return best;
}
