import { DataError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import type { Resolved } from '../core/options.js';
import { CLASSIFICATION_SCORES, type ScoreName } from '../cv/scores.js';
import { evenParts } from '../cv/splitter.js';
import { Matrix, plainMatrix, type MatrixData } from '../linalg/matrix.js';
import { submatrix } from '../linalg/rearrange.js';
import { MOST_SUBSETS } from '../linalg/subset-grams.js';
import type { Task } from '../parallel/executor.js';
import { mapTasks, type parallelOptions } from '../parallel/map-tasks.js';
import {
  MOST_SYSTEM_SIZE,
  solveProblems,
  solvesOnSamples,
  weightsOf,
  type Candidate,
  type Problem,
} from './candidates.js';
import { LinearClassifier } from './linear-model.js';
import { callScorer, type Scorer } from './scoring.js';

/** A problem's model at one point of the grid. */
export interface FoldModel {
  readonly gridPoint: number;
  readonly weights: Float64Array;
  readonly intercept: number;
  readonly score: number;
  /** Whether the solver converged at every point of the grid. */
  readonly converged: boolean;
}

interface Shared {
  readonly samples: MatrixData;
  readonly costs: number[];
  /** `null` if the caller scores, and so needs the model at every point of the grid. */
  readonly scoring: ScoreName | null;
}

/** Problems that use every feature share one Gram matrix, so more of them go into a task. */
const MOST_UNSCREENED_PROBLEMS = 24;
/** What the Gram matrices of one task may hold together. */
const MOST_GRAM_VALUES = 2 ** 25;

/** The last of the best. A score that is NaN never wins, so if all are, the first point stays, as in nilearn. */
function bestOf(scores: number[]): number {
  return scores.reduce(
    (best, score, index) =>
      score >= scores[best] || (Number.isNaN(scores[best]) && !Number.isNaN(score)) ? index : best,
    0,
  );
}

function scoresOf({ test, signs }: Problem, candidates: Candidate[], scoring: ScoreName | null): number[] {
  const truth = test.map((sample) => Number(signs[sample] > 0));
  return candidates.map(({ testDecisions: data }) =>
    scoring === null
      ? NaN
      : CLASSIFICATION_SCORES[scoring]({ truth, decisions: { rows: data.length, columns: 1, data } }),
  );
}

/** Gives the best model of each problem; or, without a score to choose by, its model at every point of the grid. */
export const fitFoldsTask: Task<Shared, Problem[], FoldModel[]> = {
  name: 'fitFolds',
  run({ samples, costs, scoring }, problems) {
    const chosen = solveProblems(samples, problems, costs).flatMap((candidates, index) => {
      const problem = problems[index];
      const scores = scoresOf(problem, candidates, scoring);
      const converged = candidates.every((candidate) => candidate.converged);
      const gridPoints = scoring === null ? [...costs.keys()] : [bestOf(scores)];
      return gridPoints.map((gridPoint) => ({
        problem,
        candidate: candidates[gridPoint],
        gridPoint,
        score: scores[gridPoint],
        converged,
      }));
    });
    return weightsOf(samples, chosen).map((weights, index) => {
      const { candidate, gridPoint, score, converged } = chosen[index];
      return { gridPoint, weights, intercept: candidate.intercept, score, converged };
    });
  },
};

/** Batches depend on the data alone, never on the number of threads, because they decide the order of sums. */
function batchesOf(problems: Problem[], samples: MatrixData): Problem[][] {
  const isScreened = problems[0].features.length < samples.columns;
  const fitInMemory = Math.max(1, Math.floor(MOST_GRAM_VALUES / samples.rows ** 2));
  const largest = isScreened ? Math.min(MOST_SUBSETS, fitInMemory) : MOST_UNSCREENED_PROBLEMS;
  // Screened problems share most of their features only within one class.
  const families = isScreened ? new Set(problems.map(({ signs }) => signs)).size : 1;
  const perFamily = problems.length / families;
  const parts = Math.min(perFamily, Math.max(families === 1 ? 2 : 1, Math.ceil(perFamily / largest)));
  const partOf = evenParts(perFamily, parts);
  const batches = Array.from({ length: families * parts }, (): Problem[] => []);
  problems.forEach((problem, index) =>
    batches[Math.floor(index / perFamily) * parts + partOf[index % perFamily]].push(problem),
  );
  return batches;
}

async function chooseByFunction(
  samples: MatrixData,
  problem: Problem,
  models: FoldModel[],
  scorer: Scorer,
): Promise<FoldModel> {
  const X = submatrix(samples, problem.test, problem.features);
  const y = Array.from(problem.test, (sample) => problem.signs[sample]);
  const scores: number[] = [];
  for (const { weights, intercept } of models) {
    const classifier = new LinearClassifier(
      [-1, 1],
      new Matrix(1, weights.length, weights),
      Float64Array.of(intercept),
    );
    scores.push(await callScorer(scorer, classifier, X, y));
  }
  return { ...models[bestOf(scores)], score: scores[bestOf(scores)] };
}

export function checkProblemSize(samples: number, features: number): void {
  if (solvesOnSamples(samples, features) || features <= MOST_SYSTEM_SIZE) return;
  throw new DataError(
    `There are ${samples} samples and ${features} features after screening, and one of the two must be at most ${MOST_SYSTEM_SIZE}. Lower screeningPercentile, use a smaller mask, or average samples.`,
  );
}

interface Settings extends Resolved<typeof parallelOptions> {
  readonly costs: number[];
  readonly scoring: ScoreName | Scorer;
}

/** For each problem, the model that scores best on its held-out samples. The problems come class by class. */
export async function fitFolds(
  samples: MatrixData,
  problems: Problem[],
  settings: Settings,
  monitor: Monitor,
): Promise<FoldModel[]> {
  const { costs, scoring, nJobs, executor } = settings;
  const features = problems[0].features.length;
  const side = Math.min(samples.rows, features);
  const batches = await mapTasks(fitFoldsTask, {
    shared: { samples: plainMatrix(samples), costs, scoring: typeof scoring === 'string' ? scoring : null },
    inputs: batchesOf(problems, samples),
    operations: problems.length * side * samples.rows * (features + costs.length * side),
    stage: 'fitting',
    nJobs,
    executor,
    monitor,
  });
  const models = batches.flat();
  if (typeof scoring === 'string') return models;
  const chosen: FoldModel[] = [];
  for (const [index, problem] of problems.entries()) {
    const alongGrid = models.slice(index * costs.length, (index + 1) * costs.length);
    chosen.push(await chooseByFunction(samples, problem, alongGrid, scoring));
    await monitor.report('scoring', index + 1, problems.length);
  }
  return chosen;
}
