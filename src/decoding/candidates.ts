// Solves two-class problems along a grid of C. This is where a decoder spends its time.
import { indicesWhere, sum, type Precision } from '../core/arrays.js';
import type { Fold } from '../cv/splitter.js';
import { Matrix, type MatrixData } from '../linalg/matrix.js';
import { gather } from '../linalg/rearrange.js';
import { mixRows } from '../linalg/row-picker.js';
import { subsetGrams } from '../linalg/subset-grams.js';
import { inWorkspace } from '../linalg/workspace.js';
import { FeatureSpace } from '../solvers/feature-space.js';
import { SampleSpace } from '../solvers/sample-space.js';
import { solveSvcPath, type SvcSolution } from '../solvers/svc.js';

/** One class against the rest, in one fold, on that fold's features. */
export interface Problem extends Fold {
  /** +1 or −1 for every sample. */
  readonly signs: Int8Array;
  readonly features: Int32Array;
}

/** The solution of a problem at one point of the grid. */
export interface Candidate {
  readonly converged: boolean;
  readonly intercept: number;
  readonly testDecisions: Float64Array;
  /** Only the best candidate's weights are wanted, so the others stay in the terms that they were solved in. */
  readonly coefficients: Float64Array;
  readonly per: 'sample' | 'feature';
}

/** The side of the largest system that is solved, in samples or in features. */
export const MOST_SYSTEM_SIZE = 10_000;
const FLOAT32_ROUNDING = 2 ** -24;
/** How far float32 may move a decision value, on a scale where the margin is 1. */
const MOST_OUTPUT_ERROR = 1e-4;

export function solvesOnSamples(samples: number, features: number): boolean {
  return samples <= Math.min(3 * features, MOST_SYSTEM_SIZE);
}

const targetsOf = ({ train, signs }: Problem): Float64Array => Float64Array.from(train, (sample) => signs[sample]);

/** Σ values[row, picked[i]] · weights[i] */
function pickedDot({ columns, data }: MatrixData, row: number, picked: Int32Array, weights: Float64Array): number {
  let total = 0;
  for (let index = 0; index < picked.length; index++) total += data[row * columns + picked[index]] * weights[index];
  return total;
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
    return gather(
      weights,
      features.map((feature) => placeOf[feature]),
      new Float64Array(features.length),
    );
  });
}

/** Each entry of a Gram matrix is off by up to a rounding of its diagonal, and the coefficients scale those errors. */
function survivesFloat32(
  { columns, data }: MatrixData,
  train: Int32Array,
  { coefficients, converged }: SvcSolution,
): boolean {
  const largest = train.reduce((most, sample) => Math.max(most, data[sample * (columns + 1)]), 0);
  const length = Math.sqrt(sum(coefficients.map((coefficient) => coefficient ** 2)));
  return converged && FLOAT32_ROUNDING * largest * length <= MOST_OUTPUT_ERROR;
}

/** The candidates of each problem, or `null` for one that float32 was too coarse for. */
function solveOnSamples(
  samples: MatrixData,
  problems: Problem[],
  costs: number[],
  precision: Precision,
): (Candidate[] | null)[] {
  return inWorkspace((workspace) => {
    const subsets = [...new Set(problems.map(({ features }) => features))];
    const grams = subsetGrams(workspace, samples, subsets, precision);
    return problems.map((problem) => {
      const { train, test, features } = problem;
      const gram = grams[subsets.indexOf(features)];
      const path = workspace.scope(() =>
        solveSvcPath(new SampleSpace(workspace, gram, train, targetsOf(problem)), costs),
      );
      if (precision === 'float32' && !path.every((solution) => survivesFloat32(gram, train, solution))) return null;
      return path.map(({ coefficients, converged }) => {
        const intercept = sum(coefficients);
        const testDecisions = Float64Array.from(
          test,
          (sample) => pickedDot(gram, sample, train, coefficients) + intercept,
        );
        return { converged, intercept, testDecisions, coefficients, per: 'sample' as const };
      });
    });
  });
}

function solveOnFeatures(samples: MatrixData, problem: Problem, costs: number[]): Candidate[] {
  const { test, features } = problem;
  const path = inWorkspace((workspace) =>
    solveSvcPath(new FeatureSpace(workspace, samples, problem, targetsOf(problem)), costs),
  );
  return path.map(({ coefficients, converged }) => {
    const intercept = coefficients[features.length];
    const testDecisions = Float64Array.from(
      test,
      (sample) => pickedDot(samples, sample, features, coefficients) + intercept,
    );
    return { converged, intercept, testDecisions, coefficients: coefficients.slice(0, -1), per: 'feature' };
  });
}

/** For each problem, one candidate per value of C. The problems have at most `MOST_SUBSETS` sets of features. */
export function solveProblems(samples: MatrixData, problems: Problem[], costs: number[]): Candidate[][] {
  const features = problems[0].features.length;
  const onFeatures = (): Candidate[][] => problems.map((problem) => solveOnFeatures(samples, problem, costs));
  if (!solvesOnSamples(samples.rows, features)) return onFeatures();
  // With few features to a sample the Gram matrix is close to singular, and float32 is not worth a try.
  const quick =
    features > 2 * samples.rows ? solveOnSamples(samples, problems, costs, 'float32') : problems.map(() => null);
  const left = problems.filter((_, index) => quick[index] === null);
  const careful = left.length > 0 ? solveOnSamples(samples, left, costs, 'float64') : [];
  // Large raw values can drown the penalty, which is all that keeps a Gram matrix of few features invertible.
  if (features < samples.rows && careful.flat().some((candidate) => !candidate?.converged)) return onFeatures();
  return quick.map((candidates) => candidates ?? (careful.shift() as Candidate[]));
}
