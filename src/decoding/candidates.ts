// Fits a linear learner at every point of the grid. This is where a decoder spends its time.
import { groupBy, indicesWhere, pick, type FloatArray, type Precision } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import type { Fold } from '../cv/splitter.js';
import type { Targets } from '../cv/targets.js';
import { Matrix, type MatrixData } from '../linalg/matrix.js';
import { mixRows } from '../linalg/row-picker.js';
import { subsetGrams } from '../linalg/subset-grams.js';
import { inWorkspace, type Workspace } from '../linalg/workspace.js';
import { GramFeatures } from '../solvers/gram-features.js';
import { DenseFeatures } from '../solvers/dense-features.js';
import type { FeatureMatrix } from '../solvers/formulation.js';
import { trainingSetOf, type ClassWeight } from '../models/class-weights.js';
import type { LinearLearner, Solution } from './learners/learner.js';
import { linearLearnerOf, type Recipe } from './learners/recipe.js';

/** One class against the rest, or a regression, in one fold, on that fold's features. */
export interface Problem extends Fold {
  /** The class; `null` for a regression. */
  readonly positive: number | null;
  readonly features: Int32Array;
}

/** What all problems of a fit have in common. */
export interface Study {
  readonly samples: MatrixData;
  readonly targets: Targets;
  readonly recipe: Recipe;
}

/** The solution of a problem at one point of the grid. Only the best one's weights are ever worked out. */
export interface Candidate extends Solution {
  readonly testOutputs: Float64Array;
  /** What there is one coefficient for. */
  readonly per: 'sample' | 'feature';
}

/** The side of the largest system that is solved, in samples or in features. */
const MAX_SYSTEM_SIZE = 10_000;
const MAX_REMEMBERED_SAMPLES = 2048;

export function solvesOnSamples({ samplesPerFeature }: LinearLearner, samples: number, features: number): boolean {
  return samples <= Math.min(samplesPerFeature * features, MAX_SYSTEM_SIZE);
}

export function checkProblemSize(samples: number, features: number): void {
  if (Math.min(samples, features) <= MAX_SYSTEM_SIZE) return;
  throw new DataError(
    `There are ${samples} samples and ${features} features after screening, and one of the two must be at most ${MAX_SYSTEM_SIZE}. Lower screeningPercentile, use a smaller mask, or average samples.`,
  );
}

/** By problem, then by point of the grid. The problems have the same fold and features. Points that differ only in C share a path. */
function solveAlike(featureMatrix: FeatureMatrix, problems: Problem[], { targets, recipe }: Study): Candidate[][] {
  const { points, isDefaultGrid } = recipe;
  const [{ train, test }, per] = [problems[0], featureMatrix instanceof GramFeatures ? 'sample' : 'feature'] as const;
  const candidates = problems.map((): Candidate[] => []);
  for (const indices of groupBy([...points.keys()], (index) =>
    JSON.stringify({ ...points[index], C: 'C' in points[index] || index }),
  )) {
    const args = points[indices[0]];
    const trainingSets = problems.map(({ positive }) =>
      trainingSetOf(targets, positive, train, args.classWeight as ClassWeight),
    );
    const path = {
      Cs: indices.map((index) => points[index].C as number),
      isRelative: isDefaultGrid,
      isJoint: false,
    };
    (linearLearnerOf(recipe) as LinearLearner)
      .solve(featureMatrix, trainingSets, args, path)
      .forEach((solutions, problem) => {
        solutions.forEach((solution, step) => {
          candidates[problem][indices[step]] = {
            ...solution,
            testOutputs: featureMatrix.outputs(solution, train, test),
            per,
          };
        });
      });
  }
  return candidates;
}

type Solved = Map<Problem, Candidate[]>;

function solveOn(featureMatrix: FeatureMatrix, problems: Problem[], study: Study, solved: Solved): void {
  for (const alike of groupBy(problems, ({ train }) => train)) {
    solveAlike(featureMatrix, alike, study).forEach((candidates, index) => solved.set(alike[index], candidates));
  }
}

/** A Gram matrix of all features does not depend on the targets, so a permutation test needs it only once. */
const wholeGrams = new WeakMap<FloatArray, Partial<Record<Precision, FloatArray>>>();

function gramsOf(workspace: Workspace, samples: MatrixData, subsets: Int32Array[], precision: Precision): MatrixData[] {
  const { rows, columns, data } = samples;
  if (subsets[0].length < columns || rows > MAX_REMEMBERED_SAMPLES)
    return subsetGrams(workspace, samples, subsets, precision);
  const known = wholeGrams.get(data) ?? {};
  wholeGrams.set(data, known);
  known[precision] ??= workspace.scope(() => subsetGrams(workspace, samples, [subsets[0]], precision)[0].data.slice());
  const gram = { rows, columns: rows, data: workspace.copy(precision, known[precision]) };
  return subsets.map(() => gram);
}

/** Leaves out of `solved` the problems that float32 was too coarse for. */
function solveOnSamples(problems: Problem[], study: Study, precision: Precision, solved: Solved): void {
  inWorkspace((workspace) => {
    const groups = groupBy(problems, ({ features }) => features);
    const grams = gramsOf(
      workspace,
      study.samples,
      groups.map(([{ features }]) => features),
      precision,
    );
    groups.forEach((group, index) => {
      const featureMatrix = new GramFeatures(workspace, grams[index]);
      solveOn(featureMatrix, group, study, solved);
      for (const problem of precision === 'float32' ? group : []) {
        const trainingSet = trainingSetOf(study.targets, problem.positive, problem.train);
        if (!solved.get(problem)?.every((candidate) => featureMatrix.survivesFloat32(candidate, trainingSet)))
          solved.delete(problem);
      }
    });
  });
}

function solveOnFeatures(problems: Problem[], study: Study, solved: Solved): void {
  for (const group of groupBy(problems, ({ features }) => features)) {
    inWorkspace((workspace) =>
      solveOn(new DenseFeatures(workspace, study.samples, group[0].features), group, study, solved),
    );
  }
}

/** For each problem, one candidate per point of the grid. The problems have at most `MAX_SUBSETS` sets of features. */
export function solveProblems(problems: Problem[], study: Study): Candidate[][] {
  const samples = study.samples.rows;
  const features = problems[0].features.length;
  const solved: Solved = new Map();
  const unsolved = (): Problem[] => problems.filter((problem) => !solved.has(problem));
  if (solvesOnSamples(linearLearnerOf(study.recipe) as LinearLearner, samples, features)) {
    // With few features to a sample the Gram matrix is close to singular, and float32 is not worth a try.
    if (features > 2 * samples) solveOnSamples(problems, study, 'float32', solved);
    if (solved.size < problems.length) solveOnSamples(unsolved(), study, 'float64', solved);
    // Large raw values can drown the penalty, which is all that keeps a Gram matrix of few features invertible.
    if (features < samples && [...solved.values()].flat().some(({ converged }) => !converged)) solved.clear();
  }
  solveOnFeatures(unsolved(), study, solved);
  return problems.map((problem) => solved.get(problem) as Candidate[]);
}

/** Each candidate's weight for every feature of its problem. One pass over the samples serves them all. */
export function weightsOf(samples: MatrixData, chosen: { problem: Problem; candidate: Candidate }[]): Float64Array[] {
  if (chosen[0].candidate.per === 'feature') return chosen.map(({ candidate }) => candidate.coefficients);
  const mixtures = new Matrix(chosen.length, samples.rows);
  const isUsed = new Uint8Array(samples.columns);
  chosen.forEach(({ problem: { train, features }, candidate: { coefficients } }, index) => {
    train.forEach((sample, place) => (mixtures.data[index * samples.rows + sample] += coefficients[place]));
    for (const feature of features) isUsed[feature] = 1;
  });
  const used = indicesWhere(samples.columns, (feature) => isUsed[feature] === 1);
  const placeOf = new Int32Array(samples.columns);
  used.forEach((feature, place) => (placeOf[feature] = place));
  return mixRows(mixtures, samples, used).map((weights, index) => {
    const { features } = chosen[index].problem;
    return pick(weights, pick(placeOf, features));
  });
}
