// Fits linear models to many folds and classes at once, which is where a decoder spends its time. The problems share
// their Gram matrices, and models that differ only in C are solved as one path, each starting from the last.
import { groupBy, indicesWhere, pick, type FloatArray, type Precision } from '../../core/arrays.js';
import { isSameValue } from '../../core/configurable.js';
import { isBuiltIn } from '../../core/registry.js';
import type { Dataset } from '../../cv/dataset.js';
import type { Params } from '../../cv/parameter-grid.js';
import type { Fold } from '../../cv/splitter.js';
import { Matrix, type MatrixData } from '../../linalg/matrix.js';
import { mixRows } from '../../linalg/row-picker.js';
import { subsetGrams } from '../../linalg/subset-grams.js';
import { inWorkspace, type Workspace } from '../../linalg/workspace.js';
import { DenseFeatures } from '../../solvers/dense-features.js';
import type { FeatureMatrix, PathSolver, Solution } from '../../solvers/formulation.js';
import { GramFeatures } from '../../solvers/gram-features.js';
import { BaseModel, type AnyModel } from '../base.js';
import { trainingSetOf, type ClassWeight } from '../class-weights.js';
import { prefersDual } from './solve.js';

/** One class against the rest, or a regression, in one fold, on that fold's features. */
export interface BinaryProblem extends Fold {
  /** The class; `null` for a regression. */
  readonly positive: number | null;
  readonly features: Int32Array;
}

/** The models of a grid that differ only in C. */
export interface ModelPath {
  readonly solver: PathSolver;
  readonly classWeight: ClassWeight;
  readonly Cs: readonly number[];
  readonly isRelative: boolean;
  /** For each C, the index of its model in the grid. */
  readonly gridPoints: readonly number[];
}

/** The solution of a problem at one point of the grid. Only the best one's weights are ever worked out. */
export interface Candidate extends Solution {
  readonly testOutputs: Float64Array;
  /** Whether there is one coefficient for each training sample, and not for each feature. */
  readonly isDual: boolean;
}

/**
 * The paths that cover some models, or `null` unless all have a fast path of one kind for so many classes.
 * A user's subclass may have changed `fit`, so it has none.
 */
export function pathsOf(models: readonly object[], nClasses: number, isRelative = false): ModelPath[] | null {
  const paths: (ModelPath & { Cs: number[]; gridPoints: number[]; others: Params; type: object })[] = [];
  for (const [gridPoint, candidate] of models.entries()) {
    const model = candidate instanceof BaseModel && isBuiltIn(candidate.constructor) ? (candidate as AnyModel) : null;
    const solver = model?.pathSolver?.(nClasses);
    if (!model || !solver || solver.samplesPerFeature !== (paths.at(0)?.solver ?? solver).samplesPerFeature)
      return null;
    const { C, ...others } = model.getParams();
    let path = paths.find(
      (known) => C !== undefined && known.type === model.constructor && isSameValue(known.others, others),
    );
    if (path === undefined) {
      path = {
        solver,
        classWeight: (others.classWeight ?? null) as ClassWeight,
        Cs: [],
        gridPoints: [],
        isRelative,
        others,
        type: model.constructor,
      };
      paths.push(path);
    }
    path.Cs.push(C as number);
    path.gridPoints.push(gridPoint);
  }
  return paths;
}

/** By problem, then by point of the grid. The problems have the same fold and features. */
function solveAlike(
  features: FeatureMatrix,
  problems: BinaryProblem[],
  { y }: Dataset,
  paths: readonly ModelPath[],
): Candidate[][] {
  const [{ train, test }] = problems;
  const isDual = features instanceof GramFeatures;
  const candidates = problems.map((): Candidate[] => []);
  for (const { solver, classWeight, Cs, isRelative, gridPoints } of paths) {
    const trainingSets = problems.map(({ positive }) => trainingSetOf(y, positive, train, classWeight));
    solver.solve(features, trainingSets, { Cs, isRelative, isJoint: false }).forEach((solutions, problem) => {
      solutions.forEach((solution, step) => {
        candidates[problem][gridPoints[step]] = {
          ...solution,
          testOutputs: features.outputs(solution, train, test),
          isDual,
        };
      });
    });
  }
  return candidates;
}

const MAX_REMEMBERED_SAMPLES = 2048;

/** A Gram matrix of all features does not depend on the targets, so a permutation test needs it only once. */
const wholeGrams = new WeakMap<FloatArray, Partial<Record<Precision, FloatArray>>>();

function gramsOf(workspace: Workspace, X: MatrixData, subsets: Int32Array[], precision: Precision): MatrixData[] {
  const { rows, columns, data } = X;
  if (subsets[0].length < columns || rows > MAX_REMEMBERED_SAMPLES)
    return subsetGrams(workspace, X, subsets, precision);
  const known = wholeGrams.get(data) ?? {};
  wholeGrams.set(data, known);
  known[precision] ??= workspace.scope(() => subsetGrams(workspace, X, [subsets[0]], precision)[0].data.slice());
  const gram = { rows, columns: rows, data: workspace.copy(precision, known[precision]) };
  return subsets.map(() => gram);
}

/** For each problem, one candidate per point of the grid. The problems have at most `MAX_SUBSETS` sets of features. */
export function solveProblems(problems: BinaryProblem[], dataset: Dataset, paths: readonly ModelPath[]): Candidate[][] {
  const { X, y } = dataset;
  const nFeatures = problems[0].features.length;
  const solved = new Map<BinaryProblem, Candidate[]>();
  const unsolvedByFeatures = (): BinaryProblem[][] =>
    groupBy(
      problems.filter((problem) => !solved.has(problem)),
      ({ features }) => features,
    );

  function solveOn(features: FeatureMatrix, group: BinaryProblem[]): void {
    for (const alike of groupBy(group, ({ train }) => train)) {
      solveAlike(features, alike, dataset, paths).forEach((candidates, index) => solved.set(alike[index], candidates));
    }
  }

  /** Leaves unsolved the problems that float32 was too coarse for. */
  function solveDuals(precision: Precision): void {
    inWorkspace((workspace) => {
      const groups = unsolvedByFeatures();
      const grams = gramsOf(
        workspace,
        X,
        groups.map(([{ features }]) => features),
        precision,
      );
      groups.forEach((group, index) => {
        const features = new GramFeatures(workspace, grams[index]);
        solveOn(features, group);
        for (const problem of precision === 'float32' ? group : []) {
          const trainingSet = trainingSetOf(y, problem.positive, problem.train);
          if (!solved.get(problem)?.every((candidate) => features.survivesFloat32(candidate, trainingSet)))
            solved.delete(problem);
        }
      });
    });
  }

  if (prefersDual(paths[0].solver, X.rows, nFeatures)) {
    // With few features to a sample the Gram matrix is close to singular, and float32 is not worth a try.
    if (nFeatures > 2 * X.rows) solveDuals('float32');
    if (solved.size < problems.length) solveDuals('float64');
    // Large raw values can drown the penalty, which is all that keeps a Gram matrix of few features invertible.
    if (nFeatures < X.rows && [...solved.values()].flat().some(({ converged }) => !converged)) solved.clear();
  }
  for (const group of unsolvedByFeatures())
    inWorkspace((workspace) => solveOn(new DenseFeatures(workspace, X, group[0].features), group));
  return problems.map((problem) => solved.get(problem) as Candidate[]);
}

/** Each candidate's weight for every feature of its problem: w = Xᵀ α, for all of them in one pass over the samples. */
export function primalWeights(
  X: MatrixData,
  chosen: { problem: BinaryProblem; candidate: Candidate }[],
): Float64Array[] {
  if (!chosen[0].candidate.isDual) return chosen.map(({ candidate }) => candidate.coefficients);
  const dualCoef = new Matrix(chosen.length, X.rows);
  const isUsed = new Uint8Array(X.columns);
  chosen.forEach(({ problem: { train, features }, candidate: { coefficients } }, row) => {
    train.forEach((sample, index) => (dualCoef.data[row * X.rows + sample] += coefficients[index]));
    for (const feature of features) isUsed[feature] = 1;
  });
  const used = indicesWhere(X.columns, (feature) => isUsed[feature] === 1);
  const indexOf = new Int32Array(X.columns);
  used.forEach((feature, index) => (indexOf[feature] = index));
  return mixRows(dualCoef, X, used).map((weights, row) => pick(weights, pick(indexOf, chosen[row].problem.features)));
}
